"""Spikes in sweeps from which a train's artifact has been removed."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from rgcstim._arrays import Floats, Ints
from rgcstim._settings import SpikeSettings
from rgcstim.analysis._spikes import detect_spikes
from rgcstim.analysis._traces import coarsen, gaps_to, windows
from rgcstim.analysis._train_artifacts import LEAST_TEMPLATE_HZ, clean_trains
from rgcstim.analysis._trains import train_spikes_ms

# The part of a spike's prominence that survives the average over one period.
_KEPT = 0.75
_REACH_MS = 5.0


def detect_train_spikes(
    cleaned_mv: Sequence[Floats], rate_hz: float, trains: pd.DataFrame, settings: SpikeSettings
) -> pd.DataFrame:
    """As `detect_spikes`, and also the unbroken firing that comes just before block.

    That detector measures noise between spikes. Near 300 Hz no such time is left, so it would
    take the firing for noise, and the cell for blocked.
    """
    found = detect_spikes(cleaned_mv, rate_hz, settings)
    parts, per_ms = [found], rate_hz / 1e3
    fast = trains[trains["frequency_hz"] >= LEAST_TEMPLATE_HZ]
    for number, onset_ms, duration_ms in fast[["sweep", "onset_ms", "duration_ms"]].to_numpy():
        sweep = cleaned_mv[int(number)]
        first = max(round((onset_ms - _REACH_MS) * per_ms), 0)
        piece = sweep[first : round((onset_ms + duration_ms + _REACH_MS) * per_ms)]
        peaks = first + _prominent(piece, rate_hz, settings)
        times_ms = peaks / per_ms
        known_ms = found.loc[found["sweep"] == number, "time_ms"].to_numpy()
        new = np.minimum(*gaps_to(known_ms, times_ms)) >= settings.refractory_ms
        new &= (times_ms >= onset_ms) & (times_ms < onset_ms + duration_ms)
        columns = {"time_ms": times_ms[new], "peak_mv": sweep[peaks[new]].astype(float)}
        parts.append(pd.DataFrame({"sweep": int(number)} | columns))
    return pd.concat(parts).sort_values(["sweep", "time_ms"], ignore_index=True)


def simulated_spikes_ms(
    traces_mv: Sequence[Floats], rate_hz: float, **train: float | str
) -> list[Floats]:
    """Each trace's spikes from the train's onset, found as in a recording with default settings.

    `train` has the columns that all the traces share: `onset_ms`, `duration_ms`, `frequency_hz`,
    `phase_ms` and `gap_ms`.
    """
    trains = pd.DataFrame({"sweep": range(len(traces_mv)), "amplitude_ua": np.nan, **train})
    cleaned_mv = clean_trains(traces_mv, rate_hz, trains).sweeps_mv
    return train_spikes_ms(
        detect_train_spikes(cleaned_mv, rate_hz, trains, SpikeSettings()), trains
    )


def _prominent(trace_mv: Floats, rate_hz: float, settings: SpikeSettings) -> Ints:
    """Noise that could reach this prominence has already been reported as a residual."""
    per_ms = rate_hz / 1e3
    smooth, stride, _ = coarsen(trace_mv, rate_hz)
    step_ms = stride / per_ms
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "some peaks have a prominence of 0")
        at, _ = find_peaks(
            smooth,
            prominence=_KEPT * settings.prominence_mv,
            distance=max(1, round(settings.refractory_ms / step_ms)),
            wlen=2 * round(_REACH_MS / step_ms) + 1,
        )
    side = max(2, round(2 / step_ms))
    slopes = np.diff(windows(smooth, at, -side, side + 1)) / step_ms
    brisk = np.minimum(slopes[:, :side].max(axis=1), -slopes[:, side:].min(axis=1))
    centres = at[brisk >= settings.slope_mv_per_ms] * stride + stride // 2
    near = windows(trace_mv, centres, -stride, stride + 1)
    return np.clip(centres - stride + near.argmax(axis=1), 0, len(trace_mv) - 1)
