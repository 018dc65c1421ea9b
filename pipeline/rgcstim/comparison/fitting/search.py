"""Finds an ensemble of cells that fit the observations.

Many random cells are tried, after the current steps have shaped them, if there are any.
Each member of the ensemble starts from one of the best, and is fitted
to data that are shaken by their uncertainty. So the members differ in what the data leave open.
The slopes that the fits need come from all the cells tried so far.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear
from scipy.stats import qmc

from rgcstim.comparison.fitting.measures import Measures, fires_lower, measure
from rgcstim.comparison.fitting.observations import Observations
from rgcstim.comparison.fitting.position import placed, position_parameters
from rgcstim.comparison.fitting.starts import suited_to_steps
from rgcstim.comparison.fitting.steps import Steps, respond
from rgcstim.core.arrays import Floats
from rgcstim.model.cells import Fitted, parameters_for
from rgcstim.model.fields import Field
from rgcstim.model.geometry import Tree

_DRAWS, _MEMBERS, _FEWEST, _ROUNDS = 32, 10, 4, 11
# The rounds after which the best cell's slopes are probed, its quick runs are corrected, and the
# members that are stuck are moved.
_PROBED_ROUNDS, _CHECKED_ROUNDS, _RESCUE_ROUNDS = (1, 5), (2, 7), (3, 5, 7)
# As parts of a parameter's range: the SD of a uniform prior; how far from the best cell its slopes
# are probed, and a stuck member is put.
_PRIOR_SD, _PROBE, _RESCUE_SD = 0.29, 0.12, 0.05
# Likewise, a member's reach: at first, at least, and at least when stuck members have been moved.
_FIRST_REACH, _LEAST_REACH, _RENEWED_REACH = 0.3, 0.03, 0.1
# An error of more SD than this counts for less, since thresholds can jump.
_ROBUST_SD = 3.0
# Beyond this, a quick and a fine run differ by a jump of a threshold, and not by their steps.
_MOST_OFFSET_SD = 6.0
# An ensemble whose errors are this many SD, as a root mean square, is searched for once more.
_STUCK_SD = 2.0
_START_WEIGHT, _FAILED = 0.2, 40.0


@dataclass(frozen=True)
class Member:
    cell: Fitted
    places: Floats
    """Each value's place between its limits, from 0 to 1."""
    field: Field
    scale: float
    """The model's µA for each unit of the recorded amplitude."""
    measures: Measures
    """For every kind of pulse, held out or not."""
    steps: Floats
    """A value for each row of the current steps."""
    misfit: float
    """The sum of squared errors, in units of their SD."""


class Search:
    def __init__(
        self,
        observations: Observations,
        field: Field,
        free_axes: str,
        tree: Tree | None = None,
        steps: Steps | None = None,
    ) -> None:
        self._of_cell = parameters_for(tree, steps=steps is not None)
        self.parameters = self._of_cell | position_parameters(free_axes, tree)
        self._observations, self._field, self._tree, self._steps = observations, field, tree, steps
        self._rows = observations.rows[~observations.rows["held_out"]]
        self.count = len(self._rows) + len(observations.shape) + (len(steps.rows) if steps else 0)
        used = sorted(set(self._rows["kind"]))
        self._kinds = [observations.kinds[k] for k in used]
        self._fitting = Residuals(self._rows.assign(kind=self._rows["kind"].map(used.index)))
        self._judging = Residuals(self._rows)
        self._known: dict[bytes, Floats] = {}

    def ensemble(self, seed: int) -> list[Member]:
        """Best first. Empty if no cell within the limits even fires."""
        rng = np.random.default_rng(seed)
        typical, places = self._searched(rng)
        # A search can get stuck as a whole, and the cell must not be blamed for that.
        if typical > _STUCK_SD**2 * self.count:
            _, places = min((typical, places), self._searched(rng), key=lambda found: found[0])
        members = sorted(self._members(places), key=lambda member: member.misfit)
        members = list(filter(self._has_no_earlier_range, members)) or members
        good = sum(x.misfit < 2 * members[0].misfit + 3 * self.count for x in members)
        # The scale is fitted too, so in all but the best it is shaken by its own uncertainty.
        factors = np.exp(_in_pairs(rng.normal(0, self._judging.scale_sd, _MEMBERS // 2)))
        kept = zip(members[: max(good, _FEWEST)], factors, strict=False)
        return [replace(member, scale=member.scale * factor) for member, factor in kept]

    def _searched(self, rng: np.random.Generator) -> tuple[float, Floats]:
        """The members' median misfit, and their places."""
        draws = qmc.Sobol(len(self.parameters), seed=rng).random(_DRAWS).round(6)
        if self._steps:
            draws = suited_to_steps(
                draws, list(self.parameters), self._cell, self._observations, self._steps, rng
            )
        others = (0, self.count - len(self._rows))
        # A fit mends thresholds far more easily than latencies, which stick to the pulse's end.
        weights = np.where(np.pad(self._judging.of_threshold, others), _START_WEIGHT, 1.0)
        starts = draws[_cost(weights * self._errors(draws)).argsort(kind="stable")[:_MEMBERS]]
        exact = np.pad(self._judging.exact, others, constant_values=True)
        # The shakes come in opposite pairs, so that the ensemble's middle stays with the data.
        shakes = _in_pairs(rng.standard_normal((_MEMBERS // 2, self.count))) * exact
        places, offset, reach = starts, np.zeros(self.count), np.full(_MEMBERS, _FIRST_REACH)
        for number in range(_ROUNDS):
            places, reach = self._descended(places, starts, offset + shakes, reach)
            best = places[_cost(self._errors(places) + offset).argmin()]
            if number in _PROBED_ROUNDS:
                self._probe(best)
            # Quick runs are coarse, so from here on they are corrected to the fine ones.
            [fine] = self._tried([best], fine=True) if number in _CHECKED_ROUNDS else [None]
            if fine is not None:
                offset = (fine - self._errors([best])[0]).clip(-_MOST_OFFSET_SD, _MOST_OFFSET_SD)
            if number in _RESCUE_ROUNDS:
                places, reach = self._rescued(places, offset, rng), reach.clip(_RENEWED_REACH)
        return float(np.median(_cost(self._errors(places) + offset))), places

    def _descended(
        self, places: Floats, priors: Floats, offsets: Floats, reach: Floats
    ) -> tuple[Floats, Floats]:
        """One step of Gauss and Newton for each member, of at most its `reach` along any axis.
        A member for which it is no gain stays where it is, and will try a shorter one."""

        def misfits(places: Floats) -> Floats:
            squares = ((self._errors(places) + offsets) / _ROBUST_SD) ** 2
            robust = 2 * _ROBUST_SD**2 * (np.sqrt(1 + squares) - 1)
            return robust.sum(axis=1) + _cost((places - priors) / _PRIOR_SD)

        errors, moved = self._errors(places) + offsets, places.copy()
        weights = (1 + (errors / _ROBUST_SD) ** 2) ** -0.25
        for k, (x, slopes) in enumerate(zip(places, self._slopes(places), strict=True)):
            moved[k] += lsq_linear(
                np.vstack([weights[k, :, None] * slopes, np.eye(len(x)) / _PRIOR_SD]),
                np.concatenate([-weights[k] * errors[k], (priors[k] - x) / _PRIOR_SD]),
                bounds=(np.maximum(-x, -reach[k]), np.minimum(1 - x, reach[k])),
                method="bvls",
            ).x
        moved = moved.clip(0, 1).round(6)
        gains = misfits(moved) < misfits(places)
        reach = np.where(gains, reach, reach / 2).clip(_LEAST_REACH)
        return np.where(gains[:, None], moved, places), reach

    def _probe(self, places: Floats) -> None:
        """Tries a neighbour along each axis, so that the slopes are sure where it matters most."""
        self._errors((places + np.diag(np.where(places > 0.5, -_PROBE, _PROBE))).round(6))

    def _rescued(self, places: Floats, offset: Floats, rng: np.random.Generator) -> Floats:
        """A member that is stuck far from the data goes on from near a good one."""
        costs = _cost(self._errors(places) + offset)
        good = costs < 1.1 * costs.min() + 1.3 * self.count
        helpers = np.resize(costs.argsort()[: good.sum()], len(places))
        near = rng.normal(places[helpers[(~good).cumsum() - 1]], _RESCUE_SD).clip(0, 1).round(6)
        return np.where(good[:, None], places, near)

    def _members(self, places: Floats) -> Iterator[Member]:
        cells, observations = list(map(self._cell, places)), self._observations
        for x, cell, stepped in zip(places, cells, self._stepped(cells), strict=True):
            field = self._placed(x)
            found = measure(cell, field, observations.kinds, observations.multiple, fine=True)
            if found and not np.isnan(stepped).any():
                misfit = float(_cost(self._joined(self._judging, found, stepped)))
                yield Member(cell, x, field, self._judging.errors(found)[1], found, stepped, misfit)

    def _has_no_earlier_range(self, member: Member) -> bool:
        kinds = self._observations.kinds
        return not fires_lower(member.cell, member.field, kinds, member.measures.lower)

    def leeway(self, places: Floats) -> Floats:
        """The SD of each place that the data would leave, were the errors linear around here."""
        slopes = self._slopes(places[None])[0]
        precision = slopes.T @ slopes + np.eye(len(places)) / _PRIOR_SD**2
        return np.sqrt(np.diag(np.linalg.inv(precision)))

    def _values(self, places: Floats) -> dict[str, float]:
        return {name: x.at(p) for (name, x), p in zip(self.parameters.items(), places, strict=True)}

    def _cell(self, places: Floats) -> Fitted:
        values = self._values(places)
        own = {name: values[name] for name in self._of_cell}
        return Fitted(values=own, tree=self._tree, temperature_c=self._observations.temperature_c)

    def _placed(self, places: Floats) -> Field:
        return placed(self._field, self._values(places))

    def _stepped(self, cells: list[Fitted]) -> Floats:
        return respond(cells, self._steps)[0] if self._steps else np.empty((len(cells), 0))

    def _joined(self, comparison: "Residuals", found: Measures, stepped: Floats) -> Floats:
        shape = self._observations.shape_errors(found.peak_mv, found.half_width_ms)
        of_steps = self._steps.errors(stepped) if self._steps else stepped
        return np.r_[comparison.errors(found)[0], shape, of_steps]

    def _tried(self, places: list[Floats], *, fine: bool = False) -> list[Floats | None]:
        """The errors on what is fitted, or None for a cell that fails. Under current steps the
        cells run side by side."""
        cells, multiple = list(map(self._cell, places)), self._observations.multiple
        each: list[Floats | None] = []
        for x, cell, stepped in zip(places, cells, self._stepped(cells), strict=True):
            found = measure(cell, self._placed(x), self._kinds, multiple, fine=fine)
            errors = self._joined(self._fitting, found, stepped) if found else np.full(1, np.nan)
            each.append(errors if np.isfinite(errors).all() else None)
        return each

    def _errors(self, places: Floats | list[Floats]) -> Floats:
        """A row for each cell."""
        if new := {x.tobytes(): x for x in places if x.tobytes() not in self._known}:
            for key, errors in zip(new, self._tried(list(new.values())), strict=True):
                self._known[key] = np.full(self.count, _FAILED) if errors is None else errors
        return np.array([self._known[x.tobytes()] for x in places])

    def _slopes(self, places: Floats) -> Floats:
        """For each cell, of a plane through it and all others, in which the nearest count most."""
        own = self._errors(places)
        tried = np.array([np.frombuffer(x) for x in self._known])
        errors = np.array([*self._known.values()])
        sound = (errors != _FAILED).any(axis=1)
        apart, changes = tried[sound] - places[:, None], errors[sound] - own[:, None]
        # Far away a plane misses by jumps of the latency, and near by only by the runs' rounding.
        weighted = (apart / (0.05 + _cost(apart)[..., None]) ** 4).mT
        ridge = 0.05 * np.eye(places.shape[1])
        return np.linalg.solve(weighted @ apart + ridge, weighted @ changes).mT


class Residuals:
    """A cell's errors under pulses, in units of their SD."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._at = list(zip(rows["measure"], rows["kind"], strict=True))
        self._wanted = np.log(rows["recorded"].fillna(rows["bound"]).to_numpy(float))
        self._sd, self._status = rows["sd"].to_numpy(float), rows["status"].to_numpy(str)
        self.of_threshold = (rows["measure"] != "latency_ms").to_numpy()
        self.exact = self._status == "ok"
        self._weights = (self.of_threshold & self.exact) / self._sd**2
        self.scale_sd = float(self._weights.sum() ** -0.5)

    def errors(self, found: Measures) -> tuple[Floats, float]:
        """Also gives the scale of the field, which has a closed form."""
        values = np.array([getattr(found, name)[kind] for name, kind in self._at])
        top_ua = found.top_ua[[kind for _, kind in self._at]]
        apart = np.log(values.clip(0.02, top_ua + 1e3 * ~self.of_threshold)) - self._wanted
        scale = self._weights @ apart / self._weights.sum()
        errors = (apart - scale * self.of_threshold) / self._sd
        errors[self._status == "above_range"] = errors[self._status == "above_range"].clip(max=0)
        errors[self._status == "below_range"] = errors[self._status == "below_range"].clip(min=0)
        return errors, math.exp(scale)


def _in_pairs(values: Floats) -> Floats:
    """None for the first member, and then each of the `values` and its opposite."""
    both = np.stack([values, -values], axis=1).reshape(-1, *values.shape[1:])
    return np.concatenate([0 * values[:1], both])[:_MEMBERS]


def _cost(errors: Floats) -> Floats:
    """Along the last axis."""
    return (errors**2).sum(axis=-1)
