"""Spikes in sweeps from which a train's artifact has been removed."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from rgcstim.analysis.spikes.detection import detect_spikes
from rgcstim.analysis.traces import coarsen, gaps_to, windows
from rgcstim.analysis.trains.artifacts import LEAST_TEMPLATE_HZ, clean_trains
from rgcstim.analysis.trains.rates import train_spikes_ms
from rgcstim.core.arrays import Bools, Floats, Ints
from rgcstim.core.settings import SpikeSettings

# The part of a spike's prominence that survives the average over one period.
_KEPT = 0.75
_REACH_MS = 10.0


def detect_train_spikes(
    cleaned_mv: Sequence[Floats], rate_hz: float, trains: pd.DataFrame, settings: SpikeSettings
) -> pd.DataFrame:
    """As `detect_spikes`, but within a high-frequency train each spike must stand by itself.

    That detector's rule for shrinking bursts would count a blocked membrane's ringing, and it
    does not allow for the height that a spike loses as the artifact is averaged away.
    """
    found = detect_spikes(cleaned_mv, rate_hz, settings)
    found_sweep, found_ms = found["sweep"].to_numpy(), found["time_ms"].to_numpy()
    outside, parts, per_ms = np.ones(len(found), bool), [], rate_hz / 1e3
    fast = trains[trains["frequency_hz"] >= LEAST_TEMPLATE_HZ]
    for number, onset_ms, duration_ms in fast[["sweep", "onset_ms", "duration_ms"]].to_numpy():
        sweep, here, end_ms = cleaned_mv[int(number)], found_sweep == number, onset_ms + duration_ms
        first = max(round((onset_ms - _REACH_MS) * per_ms), 0)
        piece = sweep[first : round((end_ms + _REACH_MS) * per_ms)]
        peaks, brisk = _prominent(piece, rate_hz, settings)
        times_ms = (first + peaks) / per_ms
        known = np.minimum(*gaps_to(found_ms[here], times_ms)) < 0.5
        keep = (brisk | known) & (times_ms >= onset_ms) & (times_ms < end_ms)
        columns = {"time_ms": times_ms[keep], "peak": piece[peaks[keep]].astype(float)}
        parts.append(pd.DataFrame({"sweep": int(number)} | columns))
        outside &= ~here | (found_ms < onset_ms) | (found_ms >= end_ms)
    return pd.concat([found[outside], *parts]).sort_values(["sweep", "time_ms"], ignore_index=True)


def simulated_spikes_ms(
    traces_mv: Sequence[Floats], rate_hz: float, **train: float | str
) -> list[Floats]:
    """Each trace's spikes from the train's onset, found as in a recording with default settings.

    `train` has the columns that all the traces share: `onset_ms`, `duration_ms`, `frequency_hz`,
    `phase_ms` and `gap_ms`.
    """
    trains = pd.DataFrame({"sweep": range(len(traces_mv)), "amplitude": np.nan, **train})
    cleaned_mv = clean_trains(traces_mv, rate_hz, trains, checked=False).sweeps
    return train_spikes_ms(
        detect_train_spikes(cleaned_mv, rate_hz, trains, SpikeSettings()), trains
    )


def _prominent(trace_mv: Floats, rate_hz: float, settings: SpikeSettings) -> tuple[Ints, Bools]:
    """The prominent peaks, and whether each is steep on both sides."""
    per_ms = rate_hz / 1e3
    smooth, stride, _ = coarsen(trace_mv, rate_hz)
    step_ms = stride / per_ms
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "some peaks have a prominence of 0")
        at, _ = find_peaks(
            smooth,
            prominence=_KEPT * settings.prominence_mv,
            # Peaks lie on a coarse grid here, so an interval can seem a step shorter than it is.
            distance=max(1, int(settings.refractory_ms / step_ms) - 1),
            wlen=2 * round(_REACH_MS / step_ms) + 1,
        )
    side = max(2, round(2 / step_ms))
    slopes = np.diff(windows(smooth, at, -side, side + 1)) / step_ms
    brisk = np.minimum(slopes[:, :side].max(axis=1), -slopes[:, side:].min(axis=1))
    centres = at * stride + stride // 2
    near = windows(trace_mv, centres, -stride, stride + 1)
    peaks = np.clip(centres - stride + near.argmax(axis=1), 0, len(trace_mv) - 1)
    return peaks, brisk >= settings.slope_mv_per_ms
