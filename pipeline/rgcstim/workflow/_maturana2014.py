"""The job that judges the claims of Maturana et al. 2014."""

from pathlib import Path

import pandas as pd

from rgcstim._errors import InputError
from rgcstim.papers._maturana2014 import findings
from rgcstim.papers._maturana2014_runs import Simulations
from rgcstim.workflow import _store as store
from rgcstim.workflow._papers import write_findings


def judge(
    *,
    runs: Path,
    parts: list[Path],
    claims: Path,
    captions: Path,
    figures: list[Path],
    tables: list[Path],
) -> None:
    rows = [row for part in parts for row in store.load(part, "rows")]
    if not any("meets" in row for row in rows):
        causes = "\n".join(row["message"] for row in rows[:5])
        raise InputError(f"No file in `papers.morphologies` can be modelled.\n{causes}")
    survey = pd.DataFrame(rows, columns=list(max(rows, key=len)))
    found = findings(Simulations(**store.load(runs, "tables")), survey)
    write_findings(found, claims=claims, captions=captions, figures=figures, tables=tables)
