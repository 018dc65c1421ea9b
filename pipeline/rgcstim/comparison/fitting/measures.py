"""What one candidate cell does under some kinds of pulse, found with few runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rgcstim.analysis.keys import PLACE, Stimulus
from rgcstim.comparison.fitting.position import at_place
from rgcstim.comparison.responses import ONSET_MS, waveform_of
from rgcstim.core.arrays import Bools, Floats
from rgcstim.core.errors import InputError
from rgcstim.model.cells import Fitted
from rgcstim.model.channels.lanes import WIDTH
from rgcstim.model.fields import Field
from rgcstim.model.solver import Result, Run, Stepping, solve, soma_fires

# The scan starts where the field differs by this much over the cell, and rises by this ratio.
_FAINT_MV, _SCAN_RATIO = 30.0, 1.42
# The parts of a lower threshold at which a range that the scan stepped over is looked for.
_BELOW = 0.85 / 1.08 ** np.arange(WIDTH)
# How many amplitudes each later round tries within a threshold's bracket.
_QUICK_ROUNDS, _FINE_ROUNDS = (5, 2), (7, 7)
_QUICK_CELL: dict[str, Any] = {"coarseness": 2.4, "distal_um": 400.0}
_waveform = lru_cache(64)(waveform_of)
# A fine run takes this many steps within a phase, as `window` does.
_FINE_STEPS = 100
# For a quick and a fine run: its longest step in the pulse, and how long it lasts after that.
# A briefer one would cut off the late spikes of slow cells, and so mislead the search.
_QUICK_MS, _QUICK_MAMMAL_MS, _FINE_MS = (0.025, 4.0), (0.01, 1.5), (0.01, 6.0)
# Each is a kind of pulse and an amplitude.
_Asked = Sequence[tuple[int, float]]


@dataclass(frozen=True)
class Measures:
    """A value for each kind of pulse, in the model's own µA."""

    lower: Floats
    upper: Floats
    """Infinite where the soma fires up to `top_ua`."""
    latency_ms: Floats
    top_ua: Floats
    peak_mv: float
    half_width_ms: float


def measure(
    cell: Fitted, field: Field, kinds: Sequence[Stimulus], multiple: float, *, fine: bool = False
) -> Measures | None:
    """Latency and shape are taken at `multiple` times the lower threshold. None for a cell that
    fires unprompted or not at all, or that the electrode touches. Each kind has its own place."""
    return _measured(cell, field, tuple(kinds), multiple, fine)


# The cells of a study mostly have the same pulses, and their searches start from the same draws.
@lru_cache(512)
def _measured(
    cell: Fitted, field: Field, kinds: tuple[Stimulus, ...], multiple: float, fine: bool
) -> Measures | None:
    places: dict[tuple[float | None, ...], list[int]] = {}
    for k, kind in enumerate(kinds):
        places.setdefault(tuple(getattr(kind, axis) for axis in PLACE), []).append(k)
    parts = []
    for own in places.values():
        moved = at_place(field, kinds[own[0]])
        if not (found := _at_one_place(cell, moved, [kinds[k] for k in own], multiple, fine)):
            return None
        parts.append(found)
    order = np.argsort(np.concatenate(list(places.values())))
    arrays: Any = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("lower", "upper", "latency_ms", "top_ua")
    }
    return replace(parts[0], **arrays)


def fires_lower(cell: Fitted, field: Field, kinds: Sequence[Stimulus], lower_ua: Floats) -> bool:
    """Whether the soma has a narrow range below one of these thresholds, which the scan missed."""
    trials: dict[Field, _Trial] = {}
    for k, kind in enumerate(kinds):
        if (moved := at_place(field, kind)) not in trials:
            trials[moved] = _Trial(cell, moved, kinds, fine=False)
        if trials[moved].run([(k, ua) for ua in lower_ua[k] * _BELOW])[0].any():
            return True
    return False


def _at_one_place(
    cell: Fitted, field: Field, kinds: Sequence[Stimulus], multiple: float, fine: bool
) -> Measures | None:
    try:
        trial = _Trial(cell, field, kinds, fine)
        if not (found := trial.thresholds(multiple)):
            return None
        found_ua, timed = found
    except InputError:
        return None
    lower, upper = found_ua.T
    latency_ms = np.array([_peak_ms(x) for x in timed]) - trial.onset_ms
    briefest = timed[int(np.argmin([x.end_ms for x in trial.waveforms]))]
    shape = spike_shape(briefest.traces_mv["soma"], briefest.sample_ms)
    return Measures(lower, upper, latency_ms, np.full(len(kinds), trial.scan_ua[-1]), *shape)


class _Trial:
    """A quick trial starts with the pulse, and its even steps let all pulses share a batch."""

    def __init__(self, cell: Fitted, field: Field, kinds: Sequence[Stimulus], fine: bool) -> None:
        built = (cell if fine else replace(cell, **_QUICK_CELL)).build(field)
        self._cell, self._field, self._fine = built, field, fine
        self.onset_ms = ONSET_MS if fine else 0.0
        self.waveforms = [_waveform(kind, self.onset_ms) for kind in kinds]
        quick_ms = _QUICK_MS if cell.temperature_c is None else _QUICK_MAMMAL_MS
        dt_ms, after_ms = _FINE_MS if fine else quick_ms
        phases_ms = np.array([min(kind.phase_ms, kind.second_phase_ms or np.inf) for kind in kinds])
        dts_ms = phases_ms / _FINE_STEPS if fine else np.full(len(kinds), phases_ms.min() / 5)
        self._dts_ms = dts_ms.clip(max=dt_ms).tolist()
        self._ends_ms = [x.end_ms + after_ms for x in self.waveforms]
        outside_mv = field.mv_per_ua(self._cell.morphology.xyz_um)
        self.scan_ua = _FAINT_MV / np.ptp(outside_mv) * _SCAN_RATIO ** np.arange(WIDTH)

    def thresholds(self, multiple: float) -> tuple[Floats, list[Result]] | None:
        """Both for each kind of pulse, and its run at `multiple` times the lower one."""
        kinds, scan_ua = range(len(self.waveforms)), self.scan_ua
        fired = self.run([(k, ua) for k in kinds for ua in scan_ua])[0].reshape(-1, WIDTH)
        if fired[:, 0].any() or not fired.any(axis=1).all():
            return None
        # For each kind and side, the amplitude below its edge, and the ratio to the one above.
        rises = fired.argmax(axis=1)
        falls = (~fired & (np.arange(WIDTH) > rises[:, None])).argmax(axis=1)
        edges = [(k, side) for k in kinds for side in (0, 1) if not side or falls[k]]
        below_ua = np.array([scan_ua[(falls if side else rises)[k] - 1] for k, side in edges])
        ratio, rising = _SCAN_RATIO, np.array([side == 0 for _, side in edges])
        rounds = _FINE_ROUNDS if self._fine else _QUICK_ROUNDS
        for number, count in enumerate(rounds, 1):
            last = number == len(rounds)
            timed = list(enumerate(multiple * below_ua[rising] * ratio**0.5)) if last else []
            ratio **= 1 / (count + 1)
            tried_ua = np.outer(below_ua, ratio ** np.arange(1, count + 1))
            asked = [(k, ua) for (k, _), row in zip(edges, tried_ua, strict=True) for ua in row]
            fired, results = self.run(asked, timed)
            passed = fired.reshape(-1, count) == rising[:, None]
            below_ua *= ratio ** np.where(passed.any(axis=1), passed.argmax(axis=1), count)
        found_ua = np.full((len(kinds), 2), np.inf)
        found_ua[tuple(np.transpose(edges))] = below_ua * ratio**0.5
        return found_ua, results

    def run(self, asked: _Asked, timed: _Asked = ()) -> tuple[Bools, list[Result]]:
        """Whether the soma fires in each that is `asked`, and the results of the `timed`."""
        every = [*asked, *timed]
        results: dict[int, Result] = {}
        fired = np.empty(len(every), bool)
        for dt_ms in set(self._dts_ms):
            own = {i: x for i, x in enumerate(every) if self._dts_ms[x[0]] == dt_ms}
            runs = [Run(self._cell, self._field, self.waveforms[k], ua) for k, ua in own.values()]
            end_ms = max(self._ends_ms[k] for k, _ in own.values())
            stepping = Stepping(dt_ms=dt_ms, graded=self._fine, threads=1)
            if timed:
                found = solve(runs, duration_ms=end_ms, record=["soma"], warn=False, **stepping)
                fired[list(own)] = [result.fired("soma") for result in found]
                results |= dict(zip(own, found, strict=True))
            else:
                fired[list(own)] = soma_fires(runs, duration_ms=end_ms, **stepping)
        return fired[: len(asked)], [results[i] for i in range(len(asked), len(every))]


def _peak_ms(result: Result) -> float:
    """Of the first spike, or else of the highest point."""
    peaks_ms = result.spikes["soma"].peak_ms
    return float(
        peaks_ms[0] if len(peaks_ms) else result.traces_mv["soma"].argmax() * result.sample_ms
    )


def spike_shape(trace_mv: Floats, dt_ms: float) -> tuple[float, float]:
    """The peak and the half-width, which is taken half way from a usual threshold to the peak."""
    peak = int(trace_mv.argmax())
    low = np.r_[-1, np.flatnonzero(trace_mv < (trace_mv[peak] - 52.0) / 2), len(trace_mv)]
    return float(trace_mv[peak]), float(low[low > peak][0] - low[low < peak][-1] - 1) * dt_ms
