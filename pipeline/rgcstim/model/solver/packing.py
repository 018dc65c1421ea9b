"""Turns up to `WIDTH` runs into the kernel's arrays. Their cells may differ in all but `kind`."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rgcstim.core.arrays import Floats, Ints
from rgcstim.core.errors import InputError
from rgcstim.model.cells import Cell
from rgcstim.model.channels import currents, gates
from rgcstim.model.channels.gates import ORIGIN_MV
from rgcstim.model.channels.lanes import WIDTH, lane_arrays
from rgcstim.model.channels.stepping import BLOCK, LEAK_DRIVEN, SCRATCH
from rgcstim.model.fields import Field, outside_mv_per_ua
from rgcstim.model.solver import kernel
from rgcstim.model.solver.initiation import Tracer
from rgcstim.model.solver.runs import Run, Site

# S/cm2 times µm2, and mA/cm2 times µm2
_TO_US = _TO_NA = 1e-2
_BATCHES_KEPT = 4
_Lanes = list[int] | slice

_steady_state = lru_cache(64)(currents.steady_state)


@dataclass(frozen=True)
class Layout:
    """What all the runs of one call have in common."""

    sample_ms: float
    spike_sites: Sequence[Site]
    until_fired: Sequence[Site]
    record: Sequence[Site]
    record_sodium: Sequence[Site]
    precision: str
    keep_state: bool


class Prepared:
    """What the solver derives from a cell. A search runs one cell many times, so it is kept."""

    def __init__(self, cell: Cell) -> None:
        self.shape, self._field_scale = cell.morphology, cell.field_scale
        self.site = cache(self.shape.site)
        self.constants = currents.constants(cell)
        self.gating = cell.gating
        # A mammal's gates are quicker, and so may those of a fitted cell be.
        self.slow_potassium = bool(not cell.gating.is_mammal and cell.rate_factor == 1)
        self.density = np.zeros((len(self.shape), LEAK_DRIVEN + 1))
        for name, given in cell.g_s_cm2.items():
            self.density[:, currents.CURRENTS.index(name)] = given
        self.density[:, LEAK_DRIVEN] = self.density[:, currents.LEAK] * (cell.el_mv - ORIGIN_MV)
        self._ra_ohm_cm, self.has_area = cell.ra_ohm_cm, self.shape.area_um2 > 0
        # A bit for each current that a compartment has. A fork has no membrane.
        has = (self.density[:, :LEAK_DRIVEN] > 0) & self.has_area[:, None]
        if cell.gating.is_guo:
            has[:, currents.CA] |= has[:, currents.IT]
        self.present: Ints = has @ (1 << np.arange(len(currents.CURRENTS)))
        self._series: tuple[Field | None, Floats] = None, np.zeros(len(self.shape))

    @cached_property
    def kind(self) -> Hashable:
        """Cells can share a batch if they branch alike, and have the same currents and sites."""
        axon = [self.site(name)[0] for name in self.shape.spike_sites]
        parts = (self.shape.parent, self.shape.region, self.present, self.has_area, *axon)
        return self.gating, self.slow_potassium, *(part.tobytes() for part in parts)

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.shape)

    def cable(self) -> Floats:
        cable = np.zeros((len(self.shape), 3))
        # A fork's equation may be divided by anything.
        us_per_s_cm2 = np.where(self.has_area, self.shape.area_um2 * _TO_US, 1.0)
        axial_us = 100 / (self._ra_ohm_cm * self.shape.axial_per_um[1:])
        cable[1:, kernel.AXIAL] = axial_us / us_per_s_cm2[1:]
        cable[1:, kernel.AXIAL_ABOVE] = axial_us / us_per_s_cm2[self.shape.parent[1:]]
        members, weights = self.site("soma")
        cable[members, kernel.SOMA_SHARE] = weights / us_per_s_cm2[members]
        return cable

    def series_mv_per_ua(self, field: Field | None) -> Floats:
        """The extracellular potential at each compartment's parent, less its own."""
        if (last := self._series)[0] is field:
            return last[1]
        shape = self.shape
        outside = np.zeros(len(shape)) if field is None else outside_mv_per_ua(field, shape)
        if not np.isfinite(outside).all():
            region = shape.region[np.isfinite(outside).argmin()]
            raise InputError(
                f"The field is not finite on the cell ({region}): the electrode lies inside it. "
                "Move the electrode outside."
            )
        series = self._field_scale * np.r_[0.0, outside[shape.parent[1:]] - outside[1:]]
        self._series = field, series
        return series


_PREPARED: WeakKeyDictionary[Cell, Prepared] = WeakKeyDictionary()


def prepared(cell: Cell) -> Prepared:
    return _PREPARED.get(cell) or _PREPARED.setdefault(cell, Prepared(cell))


def pack(
    runs: Sequence[Run], sites: Sequence[Site], layout: Layout
) -> tuple[kernel.Runs, kernel.Probes]:
    """Spikes are looked for at `sites`, whose probes come before those of what is recorded."""
    each = {cell: prepared(cell) for cell in {run.cell for run in runs}}
    cells, dtype = tuple(each[run.cell] for run in runs), layout.precision
    cells += cells[-1:] * (WIDTH - len(cells))
    tree, density, cable, given = _tables(cells, dtype)
    sizes = [(len(tree), slots) for slots in (currents.SLOTS, currents.SLOTS, 4)]
    sizes += [(1, currents.CONSTANTS), (BLOCK + 1, SCRATCH), (1, 1)]
    fast, slow, work, own, scratch, extreme = lane_arrays(dtype, *sizes)
    starts, lanes = _by_lane(
        [run.start or run.cell for run in runs], lambda k: _initial(runs[k], cells[0].present)
    )
    fast[:], slow[:] = starts.astype(dtype)[..., lanes]
    series, lanes = _by_lane(
        [(run.cell, id(run.field)) for run in runs],
        lambda k: cells[k].series_mv_per_ua(runs[k].field),
    )
    work[:, kernel.FIELD], work[:, kernel.FIRST_STEP] = series[..., lanes], np.inf
    # The kernel writes to its constants, so each batch has its own.
    own[:] = given

    detector = np.zeros((len(sites), WIDTH, 6))
    detector[..., kernel.HIGHEST_MV] = -np.inf
    detector[..., kernel.CROSSING_STEP] = np.nan
    detector[..., kernel.HAS_FIRED] = 1 if layout.until_fired else -np.inf
    for site in layout.until_fired:
        detector[sites.index(site), : len(runs), kernel.HAS_FIRED] = 0
    for lane, run in enumerate(runs):
        if run.start:
            detector[:, lane, kernel.IN_SPIKE] = [site in run.start.in_spike for site in sites]
    terms = _terms(cells[0].gating, dtype)
    arrays = kernel.Runs(
        tree, fast, slow, density, cable, own, scratch, terms, work, extreme, detector
    )
    return arrays, _probes(cells, (*sites, *layout.record), tuple(layout.record_sodium), dtype)


@cache
def _terms(gating: currents.Gating, dtype: str) -> Floats:
    return gates.terms_of(currents.fast_gates(gating)).astype(dtype)


@lru_cache(_BATCHES_KEPT)
def _tables(cells: tuple[Prepared, ...], dtype: str) -> tuple[Ints, Floats, Floats, Floats]:
    """The tree, the densities, the cable and the constants."""

    def rows(values: Callable[[Prepared], Floats]) -> tuple[Floats, Ints]:
        return _distinct_rows(*_by_lane(cells, lambda k: values(cells[k])), dtype)

    density, density_row = rows(lambda cell: cell.density)
    cable, cable_row = rows(Prepared.cable)
    parent, bits = cells[0].shape.parent, cells[0].present.copy()
    bits[cable[cable_row, kernel.SOMA_SHARE, 0] != 0] |= kernel.FED
    bits[cells[0].has_area] |= kernel.MEMBRANE
    bits[parent[parent != np.arange(len(parent)) - 1]] |= kernel.JOINED
    tree = np.column_stack([bits, density_row, parent, cable_row]).astype(np.int64)
    return tree, density, cable, rows(lambda cell: cell.constants[None])[0]


@lru_cache(_BATCHES_KEPT)
def _probes(
    cells: tuple[Prepared, ...], potentials: tuple[Site, ...], sodium: tuple[Site, ...], dtype: str
) -> kernel.Probes:
    def weights(k: int) -> Floats:
        areas = [cells[k].shape.area_um2[cells[k].site(site)[0]] * _TO_NA for site in sodium]
        return np.concatenate([*(cells[k].site(site)[1] for site in potentials), *areas])

    members = [cells[0].site(site)[0] for site in (*potentials, *sodium)]
    each, lanes = _by_lane(cells, weights)
    [weight] = lane_arrays(dtype, (len(each), 1))
    weight[:, 0] = each[..., lanes]
    return kernel.Probes(
        np.cumsum([0, *map(len, members)], dtype=np.int64),
        np.concatenate(members).astype(np.int64),
        weight,
        np.array([0] * len(potentials) + [1] * len(sodium), np.int64),
    )


def _by_lane(keys: Sequence[Hashable], values: Callable[[int], Any]) -> tuple[Floats, _Lanes]:
    """The values of each different key along a last axis, and each lane's place on that.

    Spare lanes repeat the last run, so that they hold a valid cell.
    """
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    if len(places) == 1:
        # One value is left to broadcast, which is far quicker than picking it for each lane.
        return values(0)[..., None], slice(None)
    lanes = [places[key] for key in keys]
    each = np.stack([values(lanes.index(place)) for place in range(len(places))], axis=-1)
    return each, lanes + lanes[-1:] * (WIDTH - len(lanes))


def _distinct_rows(each: Floats, lanes: _Lanes, dtype: str) -> tuple[Floats, Ints]:
    """The rows that differ from the one before, and which of them each compartment has."""
    each = each.astype(dtype)
    new = np.concatenate([[True], (each[1:] != each[:-1]).any(axis=(1, 2))])
    [rows] = lane_arrays(dtype, (int(new.sum()), each.shape[1]))
    rows[:] = each[new][..., lanes]
    return rows, new.cumsum() - 1


def _initial(run: Run, present: Ints) -> Floats:
    """Both state arrays, with the shape (2, compartment, slot)."""
    if run.start is None:
        settled = np.array(_steady_state(run.cell.initial_mv, run.cell.gating))
        return settled[:, None].repeat(len(present), axis=1)
    if len(run.start.present) != len(present) or (present & ~run.start.present).any():
        raise InputError(
            "The saved state is of a cell with other compartments or fewer currents. "
            "Continue with the cell that it came from."
        )
    return np.array([run.start.fast, run.start.slow])
