"""Stage 2: each pulse's artifact and blank, and the spikes under them."""

from pathlib import Path
from typing import Any

import pandas as pd

from rgcstim._arrays import Floats
from rgcstim._settings import ArtifactSettings, SpikeSettings
from rgcstim.analysis._artifact_checks import artifact_warnings
from rgcstim.analysis._artifacts import (
    Artifacts,
    measure_artifacts,
    remove_artifacts,
    without_artifacts,
)
from rgcstim.analysis._train_artifacts import clean_trains
from rgcstim.workflow import _store as store
from rgcstim.workflow._records import Record, for_each, read_records


def blank(
    *, sweeps: Path, settings: ArtifactSettings, detection: SpikeSettings, artifacts: Path
) -> None:
    def work(record: Record) -> dict[str, Any] | None:
        if record.protocol not in ("pulses", "train"):
            return None
        pulses = store.load(sweeps, f"{record.key}/stimuli")
        if record.protocol == "train":
            if not record.has_traces:
                return {"checks": pd.DataFrame({"obscured": False, "doubts": ""}, pulses.index)}
            cleaned = clean_trains(
                store.load(sweeps, f"{record.key}/sweeps_mv"), record.rate_hz, pulses
            )
            record.warnings += cleaned.warnings
            return {"checks": cleaned.checks}
        if not record.has_traces:
            return vars(without_artifacts(pulses))
        with store.stored_sweeps(sweeps, f"{record.key}/sweeps_mv") as sweeps_mv:
            found = measure_artifacts(sweeps_mv, record.rate_hz, pulses, settings, detection)
        record.warnings += artifact_warnings(found.pulses, settings)
        return vars(found)

    for_each(read_records(sweeps), artifacts, work)


def cleaned_sweeps(sweeps: Path, artifacts: Path, record: Record) -> list[Floats]:
    """Quick to compute again, and so not stored beside the raw ones."""
    name = f"{record.key}/sweeps_mv"
    if record.protocol == "train":
        trains = store.load(sweeps, f"{record.key}/stimuli")
        return clean_trains(store.load(sweeps, name), record.rate_hz, trains).sweeps_mv
    if record.protocol != "pulses":
        return list(store.load(sweeps, name))
    found = Artifacts(**store.load(artifacts, record.key))
    with store.stored_sweeps(sweeps, name) as sweeps_mv:
        return remove_artifacts(sweeps_mv, record.rate_hz, found)
