"""A recording without its artifacts. It is quick to compute again, and so is never kept."""

from dataclasses import replace

import pandas as pd

from rgcstim.analysis.artifacts.removal import remove_artifacts
from rgcstim.analysis.trains.artifacts import CleanedTrains, clean_trains
from rgcstim.core.arrays import Floats
from rgcstim.core.pulse_shapes import CURVED
from rgcstim.stages.results import Artifacts, Recording

_SLOW_WAVE_MS = 8.0


def cleaned_sweeps(
    recording: Recording, artifacts: Artifacts, *, bridged: bool = True
) -> list[Floats]:
    """Where the blanks are not `bridged`, a spike under an artifact still shows."""
    sweeps, record = recording.sweeps, recording.record
    if record.does.artifact == "train":
        return cleaned_trains(recording, checked=False).sweeps
    if record.does.artifact == "pulses":
        own = artifacts.of_pulses[record.key]
        pulses = own.pulses if bridged else own.pulses.assign(blank_start_ms=0.0, blank_end_ms=0.0)
        values = without_slow_waves(recording).sweeps
        return remove_artifacts(values, sweeps.rate_hz, pulses, own.estimates)
    return sweeps.arrays()


def slow_waves(recording: Recording) -> pd.DataFrame:
    """The half-sines and sines that are far longer than a spike, as trains of one cycle."""
    pulses = recording.stimuli
    slow = pulses[pulses["shape"].isin(CURVED) & (pulses["phase_ms"] >= _SLOW_WAVE_MS)]
    return slow.assign(frequency_hz=500 / slow["phase_ms"])


def without_slow_waves(recording: Recording) -> CleanedTrains:
    if (slow := slow_waves(recording)).empty:
        return CleanedTrains(list(recording.sweeps.values), slow)
    return cleaned_trains(replace(recording, stimuli=slow))


def cleaned_trains(recording: Recording, *, checked: bool = True) -> CleanedTrains:
    sweeps, extracellular = recording.sweeps, not recording.record.has_potential
    return clean_trains(
        sweeps.arrays(), sweeps.rate_hz, recording.stimuli, extracellular, checked=checked
    )
