"""Stages 6 and 7: Vmax and Vmin by class, and the tests."""

from pathlib import Path

from rgcstim._settings import StatisticsSettings
from rgcstim.analysis._statistics import SHAPE_MEASURES, class_summary, tests_from_cells
from rgcstim.workflow import _store as store
from rgcstim.workflow._tables import cell_rows, publish


def compare_classes(
    *,
    summaries: list[Path],
    settings: StatisticsSettings,
    synthetic: list[str],
    classes: Path,
    tests: Path,
    statistics: Path,
) -> None:
    cells = cell_rows(summaries, "shape")
    cells = cells[cells["in_tests"].astype(bool)]
    summary = class_summary(cells)
    results = tests_from_cells(cells, SHAPE_MEASURES, settings, subject="spike shape")
    publish(classes, summary, synthetic)
    publish(tests, results, synthetic)
    store.save(statistics, classes=summary, tests=results)
