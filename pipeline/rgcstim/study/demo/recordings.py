"""Draws a synthetic cell's sweeps, with the truth about every trial."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rgcstim.core.arrays import Floats
from rgcstim.study.demo.cell import SyntheticCell

RATE_HZ = 25_000.0
# Meng et al. 2018, section 2.1.3.
PHASES_MS = (0.25, 0.375, 0.5, 0.625, 0.75, 0.875)
AMPLITUDES_UA = tuple(range(0, 301, 5))
REPEATS, INTERVAL_MS = 16, 50.0

_PER_MS = RATE_HZ / 1e3
_REFRACTORY_MS = 4.0
_AMPLIFIER_MS = 0.03


@dataclass(frozen=True)
class SyntheticRecording:
    sweeps_mv: list[Floats]
    stimuli: pd.DataFrame
    truth: pd.DataFrame | None = None


def pulse_recording(
    cell: SyntheticCell,
    rng: np.random.Generator,
    *,
    phases_ms: tuple[float, ...] = PHASES_MS,
    amplitudes_ua: tuple[float, ...] = AMPLITUDES_UA,
    repeats: int = REPEATS,
    interval_ms: float = INTERVAL_MS,
    late_ms: Callable[[Floats, Floats], Floats] | None = None,
) -> SyntheticRecording:
    """`late_ms` gives the times of further spikes, from a sweep's onsets and amplitudes."""
    protocol = np.array([(a, p) for p in phases_ms for a in amplitudes_ua], float)
    onset_ms = interval_ms * (0.4 + np.arange(len(protocol)))
    length_ms = interval_ms * len(protocol)
    sweeps, tables = [], []
    for sweep in range(repeats):
        amplitude_ua, phase_ms = rng.permutation(protocol).T
        felt_ua = amplitude_ua / (1 + cell.drift * ((sweep + 0.5) / repeats - 0.5))
        short = rng.random(len(protocol)) < cell.short_probability(felt_ua, phase_ms)
        long = rng.random(len(protocol)) < cell.long_probability(felt_ua, phase_ms)
        short_ms = np.minimum(
            cell.latency_ms(felt_ua, phase_ms) * rng.lognormal(0, 0.03, len(short)), 3.8
        )
        long_ms = rng.normal(cell.long_latency_ms or 0.0, 0.3, len(long))
        evoked_ms = np.sort(np.r_[(onset_ms + short_ms)[short], (onset_ms + long_ms)[long]])
        if late_ms:
            evoked_ms = np.sort(np.r_[evoked_ms, late_ms(onset_ms, amplitude_ua)])
        spikes_ms = _with_spontaneous(evoked_ms, cell.spontaneous_hz, length_ms, rng)

        trace_mv = membrane_mv(cell, spikes_ms, length_ms, rng)
        trace_mv += 1.5 * np.sin(3 * (sweep + np.linspace(0, 1, len(trace_mv))) / repeats + 1.6)
        since_ms = np.arange(round(20 * _PER_MS)) / _PER_MS
        # Real electrodes are neither quite linear nor quite steady.
        size_mv = cell.artifact_mv_per_ua * amplitude_ua * (1 - 0.05 * amplitude_ua / 300)
        size_mv *= rng.normal(1, 0.005, len(size_mv))
        at = np.rint(onset_ms * _PER_MS).astype(int)[:, None] + np.arange(len(since_ms))
        each_ms, kind = np.unique(phase_ms, return_inverse=True)
        trace_mv[at] += size_mv[:, None] * _artifact(cell, since_ms, each_ms[:, None])[kind]
        sweeps.append(np.clip(trace_mv, -cell.rail_mv, cell.rail_mv))

        latency_ms = np.r_[spikes_ms, np.inf][np.searchsorted(spikes_ms, onset_ms)] - onset_ms
        tables.append(
            pd.DataFrame(
                {
                    "sweep": sweep,
                    "onset_ms": onset_ms,
                    "amplitude_ua": amplitude_ua,
                    "phase_ms": phase_ms,
                    "latency_ms": np.where(latency_ms < 10, latency_ms, np.nan),
                    "response": np.select(
                        [latency_ms < 4, latency_ms < 10], ["short", "long"], "none"
                    ),
                }
            )
        )
    truth = pd.concat(tables, ignore_index=True)
    return SyntheticRecording(sweeps, truth.drop(columns=["latency_ms", "response"]), truth)


def light_recording(cell: SyntheticCell, rng: np.random.Generator) -> SyntheticRecording:
    onset_ms, duration_ms, length_ms = 2000.0, 1000.0, 4500.0
    edges = {"ON": onset_ms, "OFF": onset_ms + duration_ms}
    edges_ms = [ms for kind, ms in edges.items() if kind in cell.type]
    sweeps = []
    for _ in range(3):
        bursts = [edge + 60 + np.cumsum(rng.gamma(8, np.geomspace(1, 7, 16))) for edge in edges_ms]
        evoked_ms = np.concatenate([np.empty(0), *bursts])
        spikes_ms = _with_spontaneous(evoked_ms, cell.spontaneous_hz, length_ms, rng)
        sweeps.append(membrane_mv(cell, spikes_ms, length_ms, rng))
    return SyntheticRecording(
        sweeps, pd.DataFrame({"onset_ms": [onset_ms], "duration_ms": duration_ms})
    )


def spontaneous_recording(cell: SyntheticCell, rng: np.random.Generator) -> SyntheticRecording:
    length_ms = 20_000.0
    spikes_ms = _with_spontaneous(np.empty(0), cell.spontaneous_hz, length_ms, rng)
    return SyntheticRecording([membrane_mv(cell, spikes_ms, length_ms, rng)], pd.DataFrame())


def membrane_mv(
    cell: SyntheticCell, spikes_ms: Floats, length_ms: float, rng: np.random.Generator
) -> Floats:
    """Rest, fast and slow noise, and a spike at each time."""
    from scipy.signal import lfilter

    count = round(length_ms * _PER_MS)
    trace_mv = cell.rest_mv + cell.noise_mv * rng.standard_normal(count)
    keep = np.exp(-1 / 15)
    slow_mv = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(int(length_ms) + 2))
    trace_mv += 0.5 * np.interp(np.arange(count) / _PER_MS, np.arange(len(slow_mv)), slow_mv)
    at = np.rint(spikes_ms * _PER_MS).astype(int)[:, None] + np.arange(
        -3 * _PER_MS, 25 * _PER_MS, dtype=int
    )
    inside = (at >= 0) & (at < count)
    np.add.at(trace_mv, at[inside], cell.spike_mv(at / _PER_MS - spikes_ms[:, None])[inside])
    return trace_mv


def _with_spontaneous(
    evoked_ms: Floats, rate_hz: float, length_ms: float, rng: np.random.Generator
) -> Floats:
    chance_ms = np.sort(rng.uniform(5, length_ms - 5, rng.poisson(rate_hz * length_ms / 1e3)))
    chance_ms = chance_ms[np.diff(chance_ms, prepend=-np.inf) > _REFRACTORY_MS]
    nearest_ms = np.abs(chance_ms[:, None] - evoked_ms).min(axis=1, initial=np.inf)
    return np.sort(np.r_[evoked_ms, chance_ms[nearest_ms > _REFRACTORY_MS]])


def _artifact(cell: SyntheticCell, since_ms: Floats, phase_ms: Floats) -> Floats:
    """A biphasic pulse of unit size through the amplifier's filter, and the electrode's tail."""

    def step(start_ms: Floats | float) -> Floats:
        return 1 - np.exp(-np.maximum(since_ms - start_ms, 0) / _AMPLIFIER_MS)

    end_ms = 2 * phase_ms
    tail = cell.tail * step(end_ms) * np.exp(-np.maximum(since_ms - end_ms, 0) / cell.tail_ms)
    return step(0.0) - 2 * step(phase_ms) + step(end_ms) - tail
