"""Stage 2: each pulse's artifact and blank, and the spikes under them."""

from pathlib import Path
from typing import Any

from rgcstim._arrays import Floats
from rgcstim._settings import ArtifactSettings, SpikeSettings
from rgcstim.analysis._artifact_checks import artifact_warnings
from rgcstim.analysis._artifacts import Artifacts, measure_artifacts, remove_artifacts
from rgcstim.workflow import _store as store
from rgcstim.workflow._records import Record, for_each, read_records


def blank(
    *, sweeps: Path, settings: ArtifactSettings, detection: SpikeSettings, artifacts: Path
) -> None:
    def work(record: Record) -> dict[str, Any] | None:
        if record.protocol != "pulses":
            return None
        loaded = store.load(sweeps, record.key)
        found = measure_artifacts(
            loaded["sweeps_mv"], record.rate_hz, loaded["stimuli"], settings, detection
        )
        record.warnings += artifact_warnings(found.pulses, settings)
        return vars(found)

    for_each(read_records(sweeps), artifacts, work)


def cleaned_sweeps(sweeps: Path, artifacts: Path, record: Record) -> list[Floats]:
    """Quick to compute again, and so not stored beside the raw ones."""
    sweeps_mv = store.load(sweeps, f"{record.key}/sweeps_mv")
    found = store.load(artifacts, record.key)
    return remove_artifacts(sweeps_mv, record.rate_hz, Artifacts(**found)) if found else sweeps_mv
