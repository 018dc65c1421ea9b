"""The jobs that repeat Guo et al. 2014."""

from pathlib import Path

import pandas as pd

from rgcstim._files import write_table
from rgcstim.papers._guo2014 import findings
from rgcstim.papers._guo2014_runs import pruned_cells, whole_cells
from rgcstim.papers._train_runs import STEPS_MS
from rgcstim.workflow._papers import write_findings


def stimulate(*, halved: bool, full_durations: bool, counts: Path, bins: Path) -> None:
    dt_ms = STEPS_MS[halved]
    whole, histograms = whole_cells(dt_ms)
    write_table(counts, pd.concat([whole, pruned_cells(dt_ms, full_durations=full_durations)]))
    write_table(bins, histograms)


def repeat(
    *,
    counts: list[Path],
    bins: list[Path],
    claims: Path,
    captions: Path,
    figures: list[Path],
    tables: list[Path],
) -> None:
    joined = (pd.concat(map(pd.read_csv, paths), ignore_index=True) for paths in (counts, bins))
    found = findings(*joined)
    write_findings(found, claims=claims, captions=captions, figures=figures, tables=tables)
