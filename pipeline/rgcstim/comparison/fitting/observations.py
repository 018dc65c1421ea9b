"""What a recorded cell tells the fit, and how surely."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rgcstim.analysis.keys import PLACE, SITE, WAVEFORM, CurveKey, Stimulus
from rgcstim.analysis.thresholds.curves import main_thresholds
from rgcstim.analysis.thresholds.doubts import SIDES, doubts_of
from rgcstim.analysis.thresholds.threshold import Threshold
from rgcstim.comparison.responses import simulable

# No model is expected to come closer than this, as SDs of logarithms; and for the peak, in mV.
# An upper threshold that is fitted more closely is predicted worse at other durations.
_THRESHOLD_SD, _LATENCY_SD, _WIDTH_SD, _PEAK_SD_MV = {"lower": 0.03, "upper": 0.05}, 0.07, 0.3, 10.0
# Those of a threshold whose interval is open at one end, and of the bound of one beyond the range.
_OPEN_SD, _BOUND_SD = 0.15, 0.05
_FITTED_DURATIONS, _FITTED_PLACES, _MOST_KINDS = 3, 4, 12


@dataclass(frozen=True)
class Observations:
    kinds: list[Stimulus]
    rows: pd.DataFrame
    """`kind` indexes `kinds`. A `measure` is `recorded`, or else known to lie above or below
    `bound`, as its `status` says. `sd` is that of its logarithm."""
    multiple: float
    """Latencies are those at this multiple of the lower threshold."""
    shape: dict[str, tuple[float, float]]
    """Of the spike, by measure: its value and SD."""
    condition: str = ""
    temperature_c: float | None = None
    """Of the mammal's membrane, if the cell is to be fitted with that."""

    def shape_errors(self, peak_mv: float, half_width_ms: float) -> list[float]:
        """In units of their SD."""
        return [
            (peak_mv - value if name == "peak_mv" else np.log(max(half_width_ms, 0.01) / value))
            / sd
            for name, (value, sd) in self.shape.items()
        ]


def observations_of(
    thresholds: pd.DataFrame, activation: pd.DataFrame, spike: dict[str, Any], z: float
) -> Observations | None:
    """Of the curves that differ from the first in their waveform or place alone. `z` is the
    intervals' half-width in SD. None if no lower threshold is known beyond doubt."""
    curves = simulable(main_thresholds(thresholds)).query("pulse_number == 1")
    if len(curves):
        # Electrodes with no stated place may be anywhere, and share nothing.
        stated = curves[list(PLACE)].notna()
        varied = [*WAVEFORM, *(SITE if stated.iloc[0].any() else ())]
        curves = CurveKey.of(curves.iloc[0]).rows_of(
            curves[stated.eq(stated.iloc[0]).all(axis=1)], varied
        )
    if by_place := len(curves[list(PLACE)].drop_duplicates()) > 1:
        curves = curves.sort_values("lower", kind="stable")
    records = curves.to_dict("records")
    sure = [x for x in records if not doubts_of(x, "lower") or _threshold(x, "upper", z)]
    sure = sure[:: 1 + (len(sure) - 1) // _MOST_KINDS] if sure else []
    anchors = [x for x in sure if not doubts_of(x, "lower")]
    if not any(x["lower_status"] == "ok" for x in anchors):
        return None
    multiple = 1.4 if any(x["upper"] < 2.4 * x["lower"] for x in anchors) else 2.0
    rows = []
    for kind, curve in enumerate(sure):
        found = [_threshold(curve, side, z) for side in SIDES]
        found.append(_latency(curve, activation, multiple))
        rows += [row | {"kind": kind, "phase_ms": curve["phase_ms"]} for row in found if row]
    table = pd.DataFrame(rows).reindex(
        columns=["kind", "phase_ms", "measure", "status", "recorded", "bound", "sd"]
    )
    # The field's scale rests on lower thresholds, so the durations that are fitted must have them.
    # In a map it is places that are fitted or held out.
    unit = table["kind" if by_place else "phase_ms"]
    anchored = unit.isin(unit[table["kind"].map(lambda k: sure[k] in anchors)])
    units = np.unique(unit[anchored & (table["status"] == "ok")])
    most = _FITTED_PLACES if by_place else _FITTED_DURATIONS
    count = len(units) if len(units) < 3 else min(most, len(units) - 1)
    fitted = units[np.linspace(0, len(units) - 1, count).astype(int)]
    table["held_out"] = ~unit.isin(fitted) if by_place else unit.isin(np.setdiff1d(units, fitted))
    shape = {"peak_mv": _PEAK_SD_MV, "half_width_ms": _WIDTH_SD}
    usable = spike.get("in_tests") and spike["condition"] in ("", sure[0]["condition"])
    return Observations(
        list(map(Stimulus.of, sure)),
        table,
        multiple,
        {x: (spike[x], sd) for x, sd in shape.items() if usable and pd.notna(spike.get(x))},
        sure[0]["condition"],
    )


def _threshold(curve: dict[str, Any], side: str, z: float) -> dict[str, Any] | None:
    threshold, row = Threshold.of(curve, side), {"measure": side}
    value, beyond = threshold.censored()
    if threshold.doubts or not value > 0:
        return None
    if beyond:
        status = "above_range" if beyond > 0 else "below_range"
        return row | {
            "status": status,
            "bound": value,
            "sd": np.hypot(_BOUND_SD, _THRESHOLD_SD[side]),
        }
    sd = np.nan_to_num((threshold.high - threshold.low) / (2 * z * value), nan=_OPEN_SD)
    return row | {"status": "ok", "recorded": value, "sd": np.hypot(sd, _THRESHOLD_SD[side])}


def _latency(
    curve: dict[str, Any], activation: pd.DataFrame, multiple: float
) -> dict[str, Any] | None:
    own = CurveKey.of(curve).rows_of(activation[activation["response"] == "short"])
    own = own[own["probability"] >= 0.5].dropna(subset="latency_ms").sort_values("amplitude")
    at = multiple * curve["lower"]
    within = own["amplitude"].min() <= at <= own["amplitude"].max()
    if doubts_of(curve, "lower") or not within:
        return None
    latency_ms = np.interp(at, own["amplitude"], own["latency_ms"])
    return {"measure": "latency_ms", "status": "ok", "recorded": latency_ms, "sd": _LATENCY_SD}
