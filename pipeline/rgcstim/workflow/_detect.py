"""Stage 3: the spikes of each recording."""

from pathlib import Path

import pandas as pd

from rgcstim._settings import SpikeSettings
from rgcstim.analysis._spikes import detect_spikes
from rgcstim.analysis._train_spikes import detect_train_spikes
from rgcstim.analysis._trials import with_recovered
from rgcstim.workflow import _store as store
from rgcstim.workflow._blank import cleaned_sweeps
from rgcstim.workflow._records import Record, for_each, read_records


def detect(*, sweeps: Path, artifacts: Path, settings: SpikeSettings, spikes: Path) -> None:
    def work(record: Record) -> pd.DataFrame:
        if not record.has_traces:
            return store.load(sweeps, f"{record.key}/spikes").assign(recovered=False)
        cleaned_mv = cleaned_sweeps(sweeps, artifacts, record)
        if record.protocol == "train":
            trains = store.load(sweeps, f"{record.key}/stimuli")
            found = detect_train_spikes(cleaned_mv, record.rate_hz, trains, settings)
        else:
            found = detect_spikes(cleaned_mv, record.rate_hz, settings)
        if record.protocol != "pulses":
            return found.assign(recovered=False)
        return with_recovered(found, store.load(artifacts, f"{record.key}/pulses"), record.rate_hz)

    for_each(read_records(artifacts), spikes, work)
