"""The job that repeats Grumet 1994."""

from pathlib import Path

from rgcstim.papers._grumet1994 import findings
from rgcstim.workflow._papers import write_findings


def repeat(claims: Path, captions: Path, figures: list[Path], tables: list[Path]) -> None:
    write_findings(findings(), claims=claims, captions=captions, figures=figures, tables=tables)
