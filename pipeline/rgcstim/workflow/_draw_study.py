"""Stage 8: the population's figures."""

from pathlib import Path

from rgcstim.report._gallery import Gallery
from rgcstim.report._study_figures import map_figure, shape_figure, strength_duration_figure
from rgcstim.workflow import _store as store
from rgcstim.workflow._tables import cell_rows


def draw_study(
    *, population: Path, summaries: list[Path], synthetic: bool, folder: Path, figures: Path
) -> None:
    gallery = Gallery(folder, synthetic)
    summary = store.load(population, "population_thresholds")
    if summary[["n_ok"]].to_numpy().any():
        gallery.add(
            "strength_duration",
            strength_duration_figure(store.load(population, "thresholds"), summary),
        )
    if len(activation := store.load(population, "population_map")):
        gallery.add("map", map_figure(activation))
    cells = cell_rows(summaries, "shape")
    if cells["in_tests"].any():
        gallery.add("classes", shape_figure(cells[cells["in_tests"].astype(bool)]))
    store.save(figures, names=gallery.names)
