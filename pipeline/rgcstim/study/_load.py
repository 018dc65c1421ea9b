"""A row of `recordings.csv` as sweeps, with each stimulus placed in its sweep."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rgcstim._arrays import Floats
from rgcstim._errors import InputError
from rgcstim.analysis._onsets import artifact_onsets_ms, regular_onsets_ms, trigger_spans_ms
from rgcstim.recordings._read import Recording, read_recording
from rgcstim.study._entries import RecordingEntry
from rgcstim.study._stimuli import in_order, on_sweeps, read_stimuli, with_onsets

_NO_STIMULI = {"sweep": int, "onset_ms": float, "duration_ms": float}


@dataclass(frozen=True)
class Loaded:
    recording: Recording
    stimuli: pd.DataFrame
    lengths_ms: Floats


def load_recording(folder: Path, entry: RecordingEntry) -> Loaded:
    path = folder / entry.file
    recording = read_recording(
        path, channel=entry.channel, trigger=entry.trigger, rate_hz=entry.rate_hz, unit=entry.unit
    )
    lengths_ms = np.array([len(sweep) * 1e3 / recording.rate_hz for sweep in recording.sweeps_mv])
    if entry.stimuli and entry.protocol != "spontaneous":
        table = folder / entry.stimuli
        stimuli = on_sweeps(table, read_stimuli(table, entry.protocol), len(lengths_ms))
        if "onset_ms" not in stimuli:
            stimuli = _timed(table, stimuli, recording, entry.protocol)
        stimuli = in_order(table, stimuli, lengths_ms)
    else:
        stimuli = _without_table(path, recording, entry)
    return Loaded(replace(recording, trigger=None), stimuli, lengths_ms)


def _timed(table: Path, stimuli: pd.DataFrame, recording: Recording, protocol: str) -> pd.DataFrame:
    rate_hz, shortest_ms = recording.rate_hz, stimuli["duration_ms"].min()
    if recording.trigger:
        spans = trigger_spans_ms(recording.trigger, rate_hz, join_ms=shortest_ms)
        onsets_ms, source = [onsets for onsets, _ in spans], "on the trigger channel"
    elif protocol == "light":
        raise InputError(f"{table}: light leaves no artifact. Add `onset_ms`, or name a `trigger`.")
    else:
        join_ms = stimuli["duration_ms"].max() + 0.3
        onsets_ms = []
        for number, sweep in enumerate(recording.sweeps_mv):
            amplitudes = (
                stimuli[stimuli["sweep"] == number].filter(like="amplitude").to_numpy()[:, 0]
            )
            found_ms = artifact_onsets_ms(sweep, rate_hz, amplitudes, join_ms=join_ms)
            onsets_ms.append(regular_onsets_ms(found_ms, amplitudes))
        source = "among the artifacts"
    if protocol == "pulses" and sum(map(len, onsets_ms)) < len(stimuli):
        real = stimuli[stimuli["amplitude_ua"] > 0]
        if sum(map(len, onsets_ms)) == len(real):
            recording.warnings.append(
                "Pulses of 0 µA leave no trace to time them by, and are left out."
            )
            stimuli = real
    return with_onsets(table, stimuli, onsets_ms, source)


def _without_table(path: Path, recording: Recording, entry: RecordingEntry) -> pd.DataFrame:
    if entry.protocol == "spontaneous":
        if entry.stimuli or entry.trigger:
            recording.warnings.append("The protocol is spontaneous, so its stimuli are ignored.")
        return pd.DataFrame(columns=list(_NO_STIMULI)).astype(_NO_STIMULI)
    if not recording.trigger or entry.protocol not in ("pulses", "light"):
        raise InputError(
            f"{path}: the protocol is {entry.protocol}, but its stimuli are not given. "
            "Name their table in the `stimuli` column of recordings.csv."
        )
    spans = enumerate(trigger_spans_ms(recording.trigger, recording.rate_hz))
    stimuli = pd.concat(
        [
            pd.DataFrame({"sweep": i, "onset_ms": at, "duration_ms": lasts})
            for i, (at, lasts) in spans
        ],
        ignore_index=True,
    )
    if stimuli.empty:
        raise InputError(
            f"{path}: the trigger channel '{entry.trigger}' shows no stimulus. "
            "Name another, or give the onsets in a stimulus table."
        )
    if entry.protocol == "light":
        return stimuli
    recording.warnings.append(
        "With no stimulus table the amplitudes are not known, so no threshold can be fitted, and "
        "each pulse is taken to last as long as its trigger."
    )
    return stimuli.assign(amplitude_ua=np.nan, phase_ms=np.nan, shape="", gap_ms=np.nan)
