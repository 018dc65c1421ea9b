"""Evidence for a threshold that does not rest on the estimate of the artifact.

At one amplitude the artifact is the same in every trial. So near a true threshold, the raw
responses less the raw failures look like the cell's spike, and near an invented one they do not.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rgcstim.analysis.artifacts.templates import Template
from rgcstim.analysis.pulses.trials import glimpse_times_ms
from rgcstim.core.arrays import Floats

# Trials within this ratio of the threshold are near it. At most this many responses are used,
# each against this many failures.
_NEAR, _MOST_RESPONSES, _MOST_FAILURES = 1.35, 24, 8
_SAME_AMPLITUDE = 0.02
# The difference must be this part of the expected spike, which must explain this much of it.
_LEAST_SIZE, _LEAST_EXPLAINED = 0.35, 0.5
# As parts of the spike's height, the scatter of the difference; and that of the artifact's size.
_SCATTER, _GAIN = 0.05, 0.3


@dataclass(frozen=True)
class Evidence:
    difference: Floats
    """The responses less the failures, at `glimpse_times_ms`; NaN where it is too steep to tell."""
    expected: Floats
    """The cell's spike, at the responses' latencies."""
    responses: int
    size: float
    explained: float

    @property
    def confirms(self) -> bool:
        return self.size > _LEAST_SIZE and self.explained > _LEAST_EXPLAINED


def weigh(
    trials: pd.DataFrame, glimpses: Floats, spike: Template, threshold: float, rising: bool
) -> Evidence | None:
    """`trials` are one pool of a curve, and their index gives their rows in `glimpses`."""
    time_ms = glimpse_times_ms(trials[["phase_ms", "gap_ms", "second_phase_ms"]].iloc[0].sum())
    time_ms, glimpses = time_ms[: glimpses.shape[1]], glimpses[:, : len(time_ms)]
    pairs = _pairs(trials, threshold, rising, time_ms[-1])
    if not pairs:
        return None
    amplitude, latency_ms = np.full(len(glimpses), np.nan), trials["latency_ms"]
    amplitude[trials.index] = trials["amplitude"]
    failed = np.array(
        [
            (glimpses[others] * (amplitude[i] / amplitude[others])[:, None]).mean(0)
            for i, others in pairs
        ]
    )
    responded = [i for i, _ in pairs]
    differences = glimpses[responded] - failed
    seen = np.isfinite(differences)
    weights = seen / np.maximum(seen.sum(axis=0), 1)
    spikes = spike.at(time_ms - latency_ms[responded].to_numpy()[:, None])
    difference, expected, artifact = (
        (np.nan_to_num(rows) * weights).sum(axis=0) for rows in (differences, spikes, failed)
    )
    # An onset falls anywhere between two samples, which matters where the artifact is steep.
    steps = np.abs(np.diff(np.pad(artifact, 1, "edge")))
    unsure = np.hypot(_SCATTER * spike.height, 0.6 * np.maximum(steps[1:], steps[:-1]))
    # What comes well after the spike says nothing of it.
    bearing = seen.any(axis=0) & (latency_ms[responded].max() + 1.5 > time_ms)
    size, explained = _fit(*(x * bearing / unsure for x in (difference, expected, artifact, 1)))
    shown = seen.any(axis=0) & (unsure < 0.4 * spike.height)
    return Evidence(np.where(shown, difference, np.nan), expected, len(pairs), size, explained)


def _pairs(
    trials: pd.DataFrame, threshold: float, rising: bool, until_ms: float
) -> list[tuple[int, np.ndarray]]:
    """Responses, each with failures of its own amplitude, or across a bare step the nearest."""
    read = trials[~trials["obscured"] & (trials["amplitude"] > 0)]
    away = np.log(read["amplitude"] / threshold)
    timed = read["responded"] & (read["latency_ms"] < until_ms)
    sides = []
    for chosen, inward in ((timed, 1 if rising else -1), (~read["responded"], -1 if rising else 1)):
        own = away[chosen]
        nearest = own[inward * own > 0].abs().min()
        sides.append(own[own.abs() <= np.fmax(np.log(_NEAR), nearest + 1e-9)])
    responses, failures = sides
    if responses.empty or failures.empty:
        return []
    responses = responses.iloc[np.argsort(responses.abs().to_numpy(), kind="stable")[:200]]
    apart = np.abs(responses.to_numpy()[:, None] - failures.to_numpy())
    gaps = apart.min(axis=1)
    enough = max(np.sort(gaps)[min(1, len(gaps) - 1)], _SAME_AMPLITUDE) + 1e-9
    pairs = []
    for k in np.flatnonzero(gaps <= enough)[:_MOST_RESPONSES]:
        # The nearest in time too, in case the artifact drifts.
        others = failures.index[apart[k] <= max(gaps[k], _SAME_AMPLITUDE) + 1e-9].to_numpy()
        i = responses.index[k]
        pairs.append((i, others[np.argsort(np.abs(others - i))[:_MOST_FAILURES]]))
    return pairs


def _fit(
    difference: Floats, expected: Floats, artifact: Floats, level: Floats
) -> tuple[float, float]:
    """The spike's size, and how much it explains beyond an offset and a change of the artifact."""

    def solved(*modes: Floats) -> tuple[Floats, float]:
        basis = np.array(modes)
        sizes = np.linalg.solve(basis @ basis.T + np.eye(len(basis)), basis @ difference)
        return sizes, float(np.sum((difference - sizes @ basis) ** 2) + sizes @ sizes)

    nuisances = (_GAIN * artifact, 0.1 * np.abs(expected / np.maximum(level, 1e-12)).max() * level)
    # A spike may be a little earlier than its latency says, or wider than a spontaneous one.
    slope = np.gradient(expected)
    sizes, left = solved(2 * expected, 0.5 * slope, np.gradient(slope), *nuisances)
    return 2 * float(sizes[0]), 1 - left / max(solved(*nuisances)[1], 1e-9)
