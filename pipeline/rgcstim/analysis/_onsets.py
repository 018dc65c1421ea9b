"""When stimuli start, from a trigger channel or from their artifacts."""

import numpy as np

from rgcstim._arrays import Floats
from rgcstim._settings import SpikeSettings
from rgcstim.analysis._spikes import find_peaks
from rgcstim.analysis._traces import noise_mv, windows


def trigger_spans_ms(
    sweeps: list[Floats], rate_hz: float, *, join_ms: float = 0.0
) -> list[tuple[Floats, Floats]]:
    """Each sweep's onsets and durations, from a TTL line or a monitor of the stimulus.

    An excursion within `join_ms` of an onset is part of the same stimulus.
    """
    idle = float(np.median(np.concatenate([sweep[:: 1 + len(sweep) // 5000] for sweep in sweeps])))
    away = [np.abs(sweep - idle) for sweep in sweeps]
    largest = max(float(excursion.max()) for excursion in away)
    noise = max(noise_mv(sweep, lag=3) for sweep in sweeps)
    # A line that is high for most of the time still starts low.
    if np.median([abs(sweep[0] - idle) for sweep in sweeps]) > 0.8 * largest > 0:
        idle = float(np.median([sweep[0] for sweep in sweeps]))
        away = [np.abs(sweep - idle) for sweep in sweeps]
    level = _trigger_level(away, largest, noise)
    spans = []
    for excursion in away:
        edges = np.flatnonzero(np.diff(excursion > level, prepend=False, append=False))
        starts, stops = edges[0::2] * 1e3 / rate_hz, edges[1::2] * 1e3 / rate_hz
        # A biphasic monitor passes through zero between its phases.
        first = _thinned(starts, join_ms) & (starts - np.r_[-np.inf, stops[:-1]] > 0.11)
        last = np.r_[first[1:], True][: len(first)]
        spans.append((starts[first], stops[last] - starts[first]))
    return spans


def _trigger_level(away: list[Floats], largest: float, noise: float) -> float:
    """Half way up a TTL pulse, or just clear of the noise where the pulses differ in size."""
    if largest <= 10 * noise:
        return np.inf
    low = max(8 * noise, 0.005 * largest)
    heights = []
    for excursion in away:
        starts = np.flatnonzero(np.diff(excursion > low, prepend=False))[0::2]
        heights += [np.maximum.reduceat(excursion, starts)] if len(starts) else []
    sizes = np.concatenate(heights) / largest
    # Crosstalk from spikes is small, so it does not make a TTL line look graded.
    graded = np.any((sizes > 0.15) & (sizes < 0.7))
    return low if graded else 0.5 * largest


def artifact_onsets_ms(sweep_mv: Floats, rate_hz: float, *, join_ms: float) -> Floats:
    """Where the trace bends more abruptly than a membrane can, other than at a spike's foot."""
    bend = np.abs(np.diff(sweep_mv, n=2))
    at = np.flatnonzero(bend > max(7 * np.sqrt(6) * noise_mv(sweep_mv), 0.5))
    before = windows(bend, at, -max(4, round(3e-4 * rate_hz)), -1).max(axis=1)
    at = at[windows(bend, at, 0, 3).max(axis=1) > 3.5 * before] + 2

    peaks = np.r_[find_peaks(sweep_mv, rate_hz, SpikeSettings()), np.iinfo(np.int32).max]
    to_peak = peaks[np.searchsorted(peaks, at - round(5e-4 * rate_hz))] - at
    steps = np.diff(windows(sweep_mv, at, -1, max(3, round(4e-4 * rate_hz))))
    # An artifact is steepest as it starts; a spike gathers speed.
    gathers = (steps[:, 0] > 0) & (steps.max(axis=1) > 1.5 * steps[:, 0])
    in_spike = (to_peak <= 1e-3 * rate_hz) & (gathers | (to_peak <= 1))
    onsets_ms = at[~in_spike] * 1e3 / rate_hz
    return onsets_ms[_thinned(onsets_ms, join_ms)]


def _thinned(times_ms: Floats, join_ms: float) -> np.ndarray:
    keep = np.zeros(len(times_ms), bool)
    last_ms = -np.inf
    for i, time_ms in enumerate(times_ms.tolist()):
        if time_ms - last_ms > join_ms:
            keep[i], last_ms = True, time_ms
    return keep
