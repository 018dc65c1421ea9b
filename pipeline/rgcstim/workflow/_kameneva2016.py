"""The jobs that repeat Kameneva et al. 2016."""

from pathlib import Path

import pandas as pd

from rgcstim._files import write_table
from rgcstim.papers import _kameneva2016_multi as multi
from rgcstim.papers import _kameneva2016_single as single
from rgcstim.papers._kameneva2016 import findings
from rgcstim.workflow._papers import write_findings


def stimulate(*, part: int, parts: int, full_durations: bool, seed: int, curves: Path) -> None:
    write_table(curves, multi.simulate(part, parts, full_durations=full_durations, seed=seed))


def repeat(
    *,
    curves: list[Path],
    full_durations: bool,
    seed: int,
    claims: Path,
    captions: Path,
    figures: list[Path],
    tables: list[Path],
) -> None:
    runs = single.simulate(full_durations=full_durations, seed=seed)
    found = findings(runs, pd.concat(map(pd.read_csv, curves), ignore_index=True))
    write_findings(found, claims=claims, captions=captions, figures=figures, tables=tables)
