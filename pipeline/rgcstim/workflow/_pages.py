"""Stage 8: a page for each cell, and the index."""

from pathlib import Path
from typing import Any

from rgcstim.analysis._curves import main_thresholds
from rgcstim.report._html import write_page
from rgcstim.study._entries import CellEntry
from rgcstim.workflow import _store as store
from rgcstim.workflow._records import read_records
from rgcstim.workflow._tables import recording_row


def cell_page(*, spikes: Path, fits: Path, summary: Path, figures: Path, page: Path) -> None:
    cell = _cell(summary, spikes, page.stem)
    write_page(
        page,
        "cell.html",
        cell=cell,
        synthetic=cell["synthetic"],
        figures=store.load(figures, "names"),
        viewer=store.load(figures, "viewer"),
        **{name: _rows(fits, name) for name in ("thresholds", "strength_duration", "drift")},
    )


def index_page(
    *,
    found: list[Path],
    summaries: list[Path],
    population: Path,
    statistics: Path,
    figures: Path,
    tables: list[Path],
    stems: list[str],
    excluded: list[CellEntry],
    warnings: list[str],
    page: Path,
) -> None:
    cells = [_cell(*each) for each in zip(summaries, found, stems, strict=True)]
    main = main_thresholds(store.load(population, "thresholds"))
    # The cell table shows the phase at which the most cells have thresholds.
    found_at = (
        main[["lower_status", "upper_status"]].eq("ok").sum(axis=1).groupby(main["phase_ms"]).sum()
    )
    phase_ms = found_at.idxmax() if len(found_at) else None
    shown = main[main["phase_ms"] == phase_ms].drop_duplicates("cell", keep=False)
    write_page(
        page,
        "index.html",
        cells=cells,
        synthetic=any(cell["synthetic"] for cell in cells),
        excluded=excluded,
        warnings=warnings,
        phase_ms=phase_ms,
        thresholds={row["cell"]: row for row in shown.to_dict("records")},
        population=_rows(population, "population_thresholds"),
        classes=_rows(statistics, "classes"),
        tests=_rows(statistics, "tests"),
        figures=store.load(figures, "names"),
        tables=[path.name for path in tables],
    )


def _rows(path: Path, name: str) -> list[dict[str, Any]]:
    return list(store.load(path, name).to_dict("records"))


def _cell(summary: Path, spikes: Path, stem: str) -> dict[str, Any]:
    return dict(store.load(summary, "cell")) | {
        "stem": stem,
        "shape": store.load(summary, "shape"),
        "quality": store.load(summary, "quality"),
        "corrections": store.load(summary, "corrections"),
        "flags": store.load(summary, "flags"),
        "recordings": [recording_row(record) for record in read_records(spikes)],
    }
