"""Was the cell the same throughout? What the order of the trials says about its thresholds."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rgcstim.analysis.thresholds.activation import Curve
from rgcstim.core.arrays import Bools, Floats

# Where amplitudes are not repeated, this many neighbouring ones are compared as if they were.
_STRATUM = 12
# The largest excursion of a Brownian bridge passes this once in 1000.
_CHANGE_Z = 1.95
_LEAST_CHANGE = 0.3
# A silence in which this many spontaneous spikes were due is no chance.
_MISSED_SPIKES = 15
# Amplitude rose with time if this part of the steps did not go down.
_RISING = 0.8
# A cell still works if it answers this many of the next pulses, beyond three times chance.
_WITNESSES, _NEXT_PULSES = 3, 25
_RUNDOWN = 0.55
# Amplitudes came in blocks if this part of the pulses repeat the one before.
_IN_BLOCKS, _MOST_TURNS = 0.6, 2
# The test of wander takes trials up to this far apart. A chance spike has a bounded say in it.
_NEAR_TRIALS, _WANDER_ALPHA, _LEAST_VARIANCE = 3, 0.05, 0.02
_SD_OF_A_LOGISTIC = np.pi / np.sqrt(3)
_WIDENED = "Excitability wandered while amplitudes came in order, so the interval is widened."
_IF_STEADY = (
    "Amplitudes were not shuffled, so the interval holds only if excitability was steady: "
    "a slow change would not show."
)


def strata(amplitude: pd.Series) -> pd.Series:
    if amplitude.nunique() <= len(amplitude) / 2:
        return amplitude
    return amplitude.rank(method="first") // _STRATUM


def trend_z(trials: pd.DataFrame) -> float:
    """Mantel's test of whether, at one amplitude, later trials respond more. Unlike a comparison
    of two fits, it holds its level whatever the curve's shape."""
    by = strata(trials["amplitude"]).factorize()[0]
    counts, y = np.bincount(by), trials["responded"].to_numpy(float)
    repeat = by.argsort(kind="stable").argsort() - (counts.cumsum() - counts)[by]
    x, y = (repeat + 0.5) / counts[by] - 0.5, y - (np.bincount(by, y) / counts)[by]
    variance = np.sum(np.bincount(by, x**2) * np.bincount(by, y**2) / np.maximum(counts - 1, 1))
    return float(x @ y / np.sqrt(variance)) if variance > 0 else 0.0


def is_unstable(curves: list[pd.DataFrame]) -> bool:
    """Whether the pulses that the cell answers were answered far less often from some time on, or
    until some time. `curves` are the read trials of one condition, indexed by their order."""
    parts = [
        pd.DataFrame(
            {
                "responded": trials["responded"],
                "usual": trials["responded"].groupby(strata(trials["amplitude"])).transform("mean"),
            }
        )
        for trials in curves
    ]
    trials = pd.concat(parts).sort_index().astype(float)
    responded, usual = trials[trials["usual"] >= 0.25].to_numpy().T
    variance = np.sum(usual * (1 - usual))
    if not variance:
        return False
    excess = np.cumsum(responded - usual)[:-1]
    split = int(np.abs(excess).argmax()) + 1
    change = abs(excess[split - 1]) * (1 / split + 1 / (len(usual) - split))
    return bool(abs(excess[split - 1]) > _CHANGE_Z * np.sqrt(variance) and change > _LEAST_CHANGE)


def has_stopped(trials: pd.DataFrame) -> bool:
    """Whether a cell that fired by itself fell wholly silent well before its last pulse."""
    fired = np.flatnonzero((trials["quiet_spikes"] > 0) | trials["latency_ms"].notna())
    if not len(fired):
        return False
    before, after = trials.iloc[: fired[-1] + 1], trials.iloc[fired[-1] + 1 :]
    rate = (before["quiet_spikes"] > 0).sum() / max(before["quiet_ms"].sum(), 1.0)
    return bool(rate * after["quiet_ms"].sum() > _MISSED_SPIKES)


def may_have_tired(every: pd.DataFrame, own: pd.DataFrame, upper: float, chance: float) -> bool:
    """Whether the failures above an upper threshold came last in a rising run, with no response to
    any other pulse soon after them. `every` has all of the cell's trials, and `own` the curve's."""
    steps = np.diff(own["amplitude"])
    if np.mean(steps >= 0) < _RISING:
        return False
    answered: Bools = (every["response"] == "short").to_numpy()
    amplitude: Floats = every["amplitude"].to_numpy()
    # A cell can recover where a new sweep starts again from weak pulses.
    new_sweep = every[["recording", "sweep"]].ne(every[["recording", "sweep"]].shift()).any(axis=1)
    run = np.cumsum(new_sweep.to_numpy() & (np.diff(amplitude, prepend=0) < 0))
    failures = own.index[(own["amplitude"] > upper) & ~own["responded"]].to_numpy()
    others = answered & ~every.index.isin(own.index[own["amplitude"] > 0.85 * upper])
    stops = np.minimum(failures + 1 + _NEXT_PULSES, np.searchsorted(run, run[failures], "right"))
    counts = np.r_[0, np.cumsum(others)]
    witnessed = counts[stops] - counts[failures + 1] >= _WITNESSES + 3 * chance * (stops - failures)
    return bool(len(failures)) and bool(witnessed.mean() < 0.5)


def height_kept(trials: pd.DataFrame) -> float:
    """The usual spike's least height as a part of its first, in the mode that lost the most."""
    heights = trials["usual_height"].abs().groupby(trials["mode"])
    return float((heights.min() / heights.first()).min())


def has_run_down(trials: pd.DataFrame) -> bool:
    return height_kept(trials) < _RUNDOWN


def is_ordered(amplitude: pd.Series) -> bool:
    """Whether amplitudes came in blocks, or in one pass up or down and perhaps back. Those near a
    threshold then see the cell at only a few times."""
    steps = np.sign(np.diff(amplitude))
    turns = np.count_nonzero(np.diff(steps[steps != 0]))
    return bool(steps.any() and (np.mean(steps == 0) >= _IN_BLOCKS or turns <= _MOST_TURNS))


def with_wander(
    rows: list[dict[str, Any]], trials: pd.DataFrame, confidence: float
) -> list[dict[str, Any]]:
    """A curve's rows, of which the first is by likelihood. Where amplitudes were ordered, their
    intervals are widened if the trials show that excitability wandered, and else have a note."""
    read, rows = trials[~trials["obscured"]], [dict(row) for row in rows]
    sides = [side for side in ("lower", "upper") if rows[0][f"{side}_status"] == "ok"]
    if not sides or not is_ordered(read["amplitude"]):
        return rows
    wander = {side: _wander(read, rows[0]["curve"], side) for side in sides}
    for row, side in product(rows, sides):
        margin = ndtri((1 + confidence) / 2) * wander[side]
        for end, way in ((f"{side}_ci_low", -1), (f"{side}_ci_high", 1)):
            if margin:
                row[end] = np.maximum(row[side] + way * np.hypot(row[end] - row[side], margin), 0)
    note = _WIDENED if any(wander.values()) else _IF_STEADY
    return [row | {"note": f"{row['note']} {note}".strip()} for row in rows]


def _wander(read: pd.DataFrame, curve: Curve, side: str) -> float:
    """The SD by which this threshold moved; 0 unless successive trials stray from the curve
    together. With residuals r and the curve's slope s, E[r_i r_j] = s_i s_j SD^2 in near ones."""
    amplitude, threshold = read["amplitude"].to_numpy(float), getattr(curve, side)
    p, nudge = curve.probability(amplitude), 1e-4 * threshold
    slope = (replace(curve, **{side: threshold + nudge}).probability(amplitude) - p) / nudge
    variance = np.maximum(p * (1 - p), _LEAST_VARIANCE)
    score, weight = (read["responded"].to_numpy(float) - p) * slope / variance, slope**2 / variance
    lags = range(1, _NEAR_TRIALS + 1)
    together, expected = (sum(x[lag:] @ x[:-lag] for lag in lags) for x in (score, weight))
    # Fitting the threshold makes the residuals sum to 0, and so disagree a little.
    together += expected / (weight.sum() or 1.0)
    if not together > ndtri(1 - _WANDER_ALPHA) * np.sqrt(expected):
        return 0.0
    # What is seen from trial to trial is only a part. The curve's own width holds the rest.
    width = curve.rise_width if side == "lower" else curve.fall_width
    return float(max(np.sqrt(together / expected), _SD_OF_A_LOGISTIC * width))
