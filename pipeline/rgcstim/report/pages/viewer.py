"""The trials behind each point of an activation curve, packed for the cell's page."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rgcstim.analysis.keys import CurveKey
from rgcstim.analysis.thresholds.review import Review
from rgcstim.core.amplitudes import SYMBOLS
from rgcstim.core.arrays import Floats
from rgcstim.report.pages.packing import fine_step, in_steps, packed

# A trial is shown from this long before its pulse until as long after its response windows.
MARGIN_MS = 1.0
# With its text and its figures, a cell's page then stays under 5 MB.
_BUDGET_BYTES = 3_500_000
_MOST_RATE_HZ = 40_000.0
_STEPS_PER_SPIKE = 128


@dataclass(frozen=True)
class Shown:
    trials: pd.DataFrame
    """Also has `spikes_ms`, a list for each trial, its trace's `unit`, its `uncertainty`,
    and its `rank`: where not all fit in the page, the lowest are kept."""
    time_ms: Floats
    raw: Floats
    artifact: Floats
    reviews: list[Review]
    total: int


def window_times_ms(
    rate_hz: float, long_end_ms: float, before_ms: float, after_ms: float
) -> Floats:
    """As far from the onset as any sweep reaches, so that no trace is drawn where there is none."""
    step_ms = 1e3 * np.ceil(rate_hz / _MOST_RATE_HZ) / rate_hz
    time_ms = np.arange(-MARGIN_MS, long_end_ms + MARGIN_MS, step_ms)
    return time_ms[(time_ms > -before_ms - step_ms / 2) & (time_ms < max(after_ms, 2 * step_ms))]


def viewer_data(shown: Shown, axes: dict[CurveKey, Any]) -> dict[str, Any]:
    """`axes` are those of the saved figure. Trials are left out sooner than made coarser."""
    trials = shown.trials
    sources, source = _sources(trials, shown.raw)
    steps = np.array([x["step"] for x in sources], np.float32)[source, None]
    order = np.argsort(trials["rank"].to_numpy(), kind="stable")
    count, points = len(trials), _points(trials, axes)
    while True:
        kept = np.sort(order[:count])
        place = {label: i for i, label in enumerate(trials.index[kept])}
        reviews = [{"title": _title(x), "trials": x.trials} for x in shown.reviews]
        data = _columns(trials.iloc[kept]) | {
            "startMs": shown.time_ms[0],
            "stepMs": shown.time_ms[1] - shown.time_ms[0],
            "samples": len(shown.time_ms),
            "total": shown.total,
            "sources": sources,
            "source": source[kept].tolist(),
            "raw": packed(in_steps(shown.raw[kept], steps[kept])),
            "artifact": packed(in_steps(shown.artifact[kept], steps[kept])),
            "points": _renumbered(points, place),
            "reviews": _renumbered(reviews, place),
        }
        size = len(json.dumps(data, separators=(",", ":")))
        if size <= _BUDGET_BYTES or count == 1:
            return data
        count = max(1, int(0.97 * count * _BUDGET_BYTES / size))


def _sources(trials: pd.DataFrame, raw: Floats) -> tuple[list[dict[str, Any]], np.ndarray]:
    """Each recording has its own unit and size of spike, and so its own resolution."""
    source, sources = pd.factorize(trials["recording"])[0], []
    for number, own in trials.groupby(source):
        height = float(own["usual_height"].median())
        rows = list(raw[source == number])
        sources.append(
            {
                "file": own["file"].iloc[0],
                "unit": own["unit"].iloc[0],
                "height": float(np.nan_to_num(height)),
                "step": fine_step(rows, 2, abs(height) / _STEPS_PER_SPIKE),
            }
        )
    return sources, source


def _columns(trials: pd.DataFrame) -> dict[str, Any]:
    whys = list(dict.fromkeys(trials["why"]))
    return {
        "sweep": trials["sweep"].tolist(),
        "onsetMs": trials["onset_ms"].round(3).tolist(),
        "blankMs": trials["blank_end_ms"].round(2).tolist(),
        "response": trials["response"].tolist(),
        "spikesMs": trials["spikes_ms"].tolist(),
        "doubt": (100 * trials["score"]).round().astype(int).tolist(),
        "whys": whys,
        "why": trials["why"].map(whys.index).tolist(),
    }


def _points(trials: pd.DataFrame, axes: dict[CurveKey, Any]) -> list[dict[str, Any]]:
    points = []
    short = (trials["response"] == "short").where(trials["response"] != "obscured").astype(float)
    pools = trials.assign(short=short, long=trials["long_latency_ms"].notna()).reset_index()
    ends_ms = trials[["short_end_ms", "long_end_ms"]].astype(float).round(3)
    for key, curve in CurveKey.split(pools):
        levels = curve.groupby("amplitude", dropna=False)
        levels = levels.agg({"index": list, "short": "mean", "long": "mean"})
        axis, label = axes.get(key), key.label()
        first_ends_ms = ends_ms.loc[[x[0] for x in levels["index"]]].to_numpy().tolist()
        places = _places(axis, levels) if axis else [[]] * len(levels)
        for (amplitude, members), own_ms, own_places in zip(
            levels["index"].items(), first_ends_ms, places, strict=True
        ):
            known = np.isfinite(amplitude)
            named = f"{amplitude:g} {SYMBOLS[key.amplitude_unit]}"
            points.append(
                {
                    "kind": label if known else "not given",
                    "amplitude": named if known else "not given",
                    "places": own_places,
                    "trials": members,
                    "endsMs": own_ms,
                }
            )
    return points


def _title(review: Review) -> str:
    side = f"{review.side} threshold" if review.side else "no threshold"
    return f"{review.key.label()}: {side}"


def _renumbered(groups: list[dict[str, Any]], place: dict[int, int]) -> list[dict[str, Any]]:
    """With the trials that are kept, by their place in the page."""
    kept = (x | {"trials": [place[i] for i in x["trials"] if i in place]} for x in groups)
    return [group for group in kept if group["trials"]]


def _places(axis: Any, levels: pd.DataFrame) -> list[Any]:
    """Of each level's two points, as parts of the figure's width and height, from its top left."""
    heights = levels[["short", "long"]].fillna(1.06).to_numpy(float).ravel()
    pixels = axis.transData.transform(np.c_[levels.index.repeat(2), heights])
    x, y = axis.figure.transFigure.inverted().transform(pixels).T
    return np.c_[x, 1 - y].round(4).reshape(-1, 2, 2).tolist()
