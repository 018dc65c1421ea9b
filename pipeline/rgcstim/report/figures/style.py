"""One look for every figure: colour-blind-safe colours, editable text, and a mark if synthetic."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from rgcstim.analysis.keys import NO_CONDITION
from rgcstim.core.files import whole
from rgcstim.report.figures.rulers import use_rulers

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
SKY, PURPLE, GREY, BLACK = "#56b4e9", "#cc79a7", "#8a8a8a", "#1a1a1a"
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
LOWER, UPPER = VERMILION, BLUE
TYPE_COLOURS = {"ON": ORANGE, "OFF": BLUE, "ON-OFF": GREEN}
_OF_CONDITIONS = (BLACK, PURPLE, SKY, ORANGE, GREEN, VERMILION, BLUE, GREY)
_OF_OTHER_LEVELS = (GREY, VERMILION, GREEN, SKY, PURPLE, ORANGE, BLUE, BLACK)
# A journal's single and double column, of 89 and 183 mm.
_COLUMN_IN, _PAGE_IN = 89 / 25.4, 183 / 25.4

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=CYCLE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    # Left to find this place itself, a title measures every tick of its axes once more.
    "axes.titley": 1.0,
    "font.family": "sans-serif",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "rgcstim",
    # Users' names stay text, whatever dollar signs they hold.
    "text.parse_math": False,
}
_IN_PRINT: dict[Any, Any] = {"axes.titlesize": 7, "font.size": 7, "legend.fontsize": 7}


def level_colours(factor: str, levels: Iterable[str], listed: Sequence[str] = ()) -> dict[str, str]:
    """A level has one colour in every figure. That of a condition goes by its place among those
    `listed` in the study's sheet, and then by its name, since a cell need not have them all."""
    levels = list(dict.fromkeys(levels))
    if factor == "type":
        return {level: TYPE_COLOURS.get(level, GREY) for level in levels}
    if factor != "condition":
        return dict(zip(levels, cycle(_OF_OTHER_LEVELS)))
    names = {level: level or NO_CONDITION for level in levels}
    order = dict.fromkeys([*(x for x in listed if x), *sorted(names.values())])
    colours = dict(zip(order, cycle(_OF_CONDITIONS)))
    return {level: colours[name] for level, name in names.items()}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width_in: float = 9.0,
    row_height_in: float = 2.6,
    in_print: bool = False,
    **sharing: Any,
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row. `sharing` goes to `Figure.subplots`."""
    mpl.rcParams.update(_STYLE | _IN_PRINT if in_print else _STYLE)
    figure = Figure(figsize=(width_in, rows * row_height_in), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def paper_figure(
    rows: int = 1, columns: int = 1, *, wide: bool = False, height_in: float = 1.9, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """As wide as a journal's column or its page, with text of 7 points. The height is a row's."""
    width_in = _PAGE_IN if wide else _COLUMN_IN
    size = {"width_in": width_in, "row_height_in": height_in}
    return new_figure(rows, columns, in_print=True, **size, **sharing)


def fix_margins(
    figure: Figure, gaps_in: tuple[float, float] = (0.7, 0.65), *, legend: bool = False
) -> None:
    """For the figures that every cell has, in which automatic layout would take half the time.

    `gaps_in` lie between columns and between rows. `legend` leaves room for one at the bottom.
    """
    figure.set_layout_engine(None)
    grid: Any = figure.axes[0].get_gridspec()
    sizes_in, (rows, columns) = figure.get_size_inches(), grid.get_geometry()
    starts_in = np.array([0.68, 0.5 + 0.3 * legend])
    ends_in, counts = sizes_in - (0.15, 0.36), np.array([columns, rows])
    panels_in = (ends_in - starts_in - (counts - 1) * gaps_in) / counts
    figure.subplots_adjust(*starts_in / sizes_in, *ends_in / sizes_in, *gaps_in / panels_in)


def shades(count: int) -> list[Any]:
    """Colours for an ordered series."""
    return [mpl.colormaps["viridis"](0.85 * i / max(1, count - 1)) for i in range(count)]


def from_zero(axis: Any, headroom: float = 1.04) -> None:
    """Start the y axis at 0, with room above the data even if they are all of one value."""
    axis.set_ylim(0, headroom * axis.get_ylim()[1])


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, since mathematical text is switched off."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, path: Path, *, synthetic: bool = False) -> None:
    use_rulers(figure)
    finish(figure, synthetic)
    date = "CreationDate" if path.suffix == ".pdf" else "Date"
    with whole(path) as scratch:
        figure.savefig(scratch, dpi=150, metadata={date: None})


def as_svg(figure: Figure, *, synthetic: bool = False) -> bytes:
    use_rulers(figure)
    finish(figure, synthetic)
    figure.savefig(stream := BytesIO(), format="svg", metadata={"Date": None})
    return stream.getvalue()


def finish(figure: Figure, synthetic: bool) -> None:
    if synthetic:
        mark = {"fontsize": 7, "color": VERMILION, "ha": "right"}
        top = 1 - 0.03 / figure.get_figheight()
        figure.suptitle("SYNTHETIC DATA", x=0.995, y=top, **mark)
        if layout := figure.get_layout_engine():
            layout.set(rect=(0, 0, 1, 1 - 0.15 / figure.get_figheight()))  # type: ignore[call-arg]
    # Laying out here, once, spares `savefig` a whole trial drawing.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
