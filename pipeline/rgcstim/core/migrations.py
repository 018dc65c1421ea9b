"""What earlier releases stored in `processed/`, in the form that it has today."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rgcstim.core.amplitudes import inner_name

# Version 4 has the values of version 3, and `store` lays them out otherwise.
FORMAT_VERSION = 4
_IRREGULAR = {"spike_height_mv": "spike_height_mv", "recovered_mv": "recovered_peak"}
_KEY_OF_VERSION_2 = (
    *("phase_ms", "shape", "gap_ms", "second_phase_ms", "amplitude_unit"),
    *("pulse_number", "condition"),
)


def upgraded(values: dict[str, Any], kind: str, version: int) -> dict[str, Any]:
    """`kind` names the result's class. A field that a version lacked takes its default."""
    if version < 2:
        values = _from_version_1(values, kind)
    if version < 3:
        values = _from_version_2(values, kind)
    return values


def _from_version_1(values: dict[str, Any], kind: str) -> dict[str, Any]:
    """It knew no conditions, and kept no evidence for its thresholds."""
    if kind == "Artifacts":
        for part in (x for x in values.values() if isinstance(x, dict) and "pulses" in x):
            part |= {"glimpses_mv": np.empty((len(part["pulses"]), 0)), "spike_mv": np.empty(0)}
    if kind == "Trials":
        return values | {"chance": {"": values["chance"]}}
    if kind == "SpikeShape":
        return values | {"summaries": [values["summary"]]}
    if kind == "Summary":
        return values | {"shapes": [values["shape"]]}
    return values


def _from_version_2(values: dict[str, Any], kind: str) -> dict[str, Any]:
    """Amplitudes of any unit were named `_ua`, and samples of any unit `_mv`. Each recording's
    part lay beside `records`, under its key."""
    values = _renamed(values, inner_name)
    if kind in ("Recordings", "Artifacts", "Spikes", "Trials", "Curves"):
        values = _renamed(values, lambda name: _IRREGULAR.get(name, name.removesuffix("_mv")))
    for each in values.get("evidence", []):
        each |= dict(zip(_KEY_OF_VERSION_2, each.pop("kind"), strict=True))
    records = values.get("records", [])
    parts = {x["key"]: part for x in records if (part := values.get(x["key"])) is not None}
    if kind == "Recordings":
        return {"each": [_recording(x, parts.get(x["key"], {})) for x in records]}
    if kind == "Artifacts":
        pulses = {key: part for key, part in parts.items() if "pulses" in part}
        trains = {key: part["checks"] for key, part in parts.items() if "checks" in part}
        return {"records": records, "of_pulses": pulses, "of_trains": trains}
    if kind == "Spikes":
        return {"records": records, "found": parts}
    return values


def _renamed(value: Any, new_name: Callable[[str], str]) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.rename(columns=new_name)
    if isinstance(value, dict):
        # The keys of `chance` are the user's conditions.
        return {
            new_name(k): x if k == "chance" else _renamed(x, new_name) for k, x in value.items()
        }
    return [_renamed(x, new_name) for x in value] if isinstance(value, list) else value


def _recording(record: dict[str, Any], part: dict[str, Any]) -> dict[str, Any]:
    if not part:
        return {"record": record}
    sweeps = record | {"values": part["sweeps"]}
    return part | {"record": record, "sweeps": sweeps, "spike_times": part["spikes"]}
