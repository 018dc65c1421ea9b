"""Stage 4: each pulse's response, by latency."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rgcstim._settings import LatencySettings
from rgcstim.analysis._overrides import apply_corrections
from rgcstim.analysis._trials import POOLS, TRIAL_COLUMNS, chance_responses, sort_trials
from rgcstim.workflow import _store as store
from rgcstim.workflow._records import sound_records


def sort(
    *,
    artifacts: Path,
    spikes: Path,
    settings: LatencySettings,
    corrections: list[dict[str, Any]],
    trials: Path,
) -> None:
    tables, chance = [], {response: np.zeros(2) for response in POOLS}
    for record in sound_records(spikes, "pulses"):
        pulses, found = (
            store.load(artifacts, f"{record.key}/pulses"),
            store.load(spikes, record.key),
        )
        table = sort_trials(pulses, found, np.array(record.lengths_ms), settings)
        tables.append(table.assign(file=record.file, recording=record.key))
        for response, counts in chance_responses(pulses, found, settings).items():
            chance[response] += counts
    joined = pd.concat(tables or [pd.DataFrame()], ignore_index=True)
    joined = joined.reindex(columns=["recording", "file", *TRIAL_COLUMNS])
    joined, listed = apply_corrections(joined, corrections, settings)
    store.save(trials, trials=joined, chance=chance, corrections=listed)
