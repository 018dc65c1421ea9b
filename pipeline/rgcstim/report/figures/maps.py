"""Threshold maps, drawn over the cell as seen from the electrode."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from rgcstim.core.arrays import Floats
from rgcstim.model.geometry import Morphology
from rgcstim.report.figures import style

_REGION_COLOURS = {
    "soma": style.BLUE,
    "dendrite": style.GREEN,
    "hillock": style.PURPLE,
    "initial": style.PURPLE,
    "band": style.VERMILION,
    "thin": style.ORANGE,
    "narrow": style.ORANGE,
    "distal": style.SKY,
}
_LEFT_OUT = "A cable model: no transverse polarisation, and the cell does not distort the field"
_MARKS = {
    "above_range": (".", style.GREY, "above the largest amplitude"),
    "cut_end": ("x", style.GREY, "starts at the cut end"),
    "inside": ("s", style.GREY, "electrode inside the cell"),
    "forced": ("D", style.VERMILION, "may not be a spike"),
}


def map_figure(table: pd.DataFrame, morphology: Morphology, title: str, symbol: str) -> Figure:
    """`table` has the columns that `rgcstim map` prints, on a full grid."""
    edges = ["lower", "upper"] if table["upper_status"].ne("").any() else ["lower"]
    x_um, y_um = (_borders(np.unique(table[name])) for name in ("x_um", "y_um"))
    height_in = float(np.clip(3.0 * np.ptp(y_um) / np.ptp(x_um), 1.0, 4.0)) + 2.3
    figure, axes = style.new_figure(
        1, len(edges) + 1, width_in=3.6 * (len(edges) + 1), row_height_in=height_in, sharey=True
    )
    for ax, edge in zip(axes, edges, strict=False):
        _draw_threshold(ax, table, edge, x_um, y_um, symbol)
    _draw_initiation(axes[-1], table, x_um, y_um)
    for ax in axes:
        _draw_cell(ax, morphology)
        ax.set(xlim=x_um[[0, -1]], ylim=y_um[[0, -1]], xlabel="Electrode x (µm)")
        if 0.2 < np.ptp(y_um) / np.ptp(x_um) < 5:
            ax.set_aspect("equal")
    axes[0].set_ylabel("Electrode y (µm)")

    seen = {*table["lower_status"], *table["upper_status"]}
    handles = [
        Line2D([], [], marker=marker, ls="", color=colour, label=label)
        for status, (marker, colour, label) in _MARKS.items()
        if status in seen
    ]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=2 * len(axes))
    figure.suptitle(f"{title}\n{_LEFT_OUT}", fontsize=9, wrap=True)
    return figure


def _draw_threshold(
    ax: Any, table: pd.DataFrame, edge: str, x_um: Floats, y_um: Floats, symbol: str
) -> None:
    values = table[f"{edge}_ua"]
    if values.notna().any():
        norm = LogNorm(values.min() / 1.01, values.max() * 1.01)
        mesh = ax.pcolormesh(x_um, y_um, _grid(table, values), norm=norm, cmap="viridis")
        bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", label=f"Amplitude ({symbol})")
        ticks = np.geomspace(values.min(), values.max(), 5)
        bar.set_ticks(ticks.tolist(), labels=[f"{float(f'{tick:.3g}'):g}" for tick in ticks])
        bar.minorticks_off()
    statuses = table[f"{edge}_status"].where(lambda s: s != "", table["lower_status"])
    for status, (marker, colour, _) in _MARKS.items():
        marked = table[statuses == status]
        ax.plot(marked["x_um"], marked["y_um"], marker, color=colour, ms=4, zorder=4)
    ax.set_title(f"{edge.capitalize()} threshold")


def _draw_initiation(ax: Any, table: pd.DataFrame, x_um: Floats, y_um: Floats) -> None:
    regions = [name for name in _REGION_COLOURS if (table["initiation"] == name).any()]
    colours = [_REGION_COLOURS[name] for name in regions]
    if regions:
        codes = _grid(table, table["initiation"].map({name: k for k, name in enumerate(regions)}))
        palette = ListedColormap(colours)
        mesh = ax.pcolormesh(x_um, y_um, codes, cmap=palette, vmin=-0.5, vmax=len(regions) - 0.5)
        bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", label="Region")
        bar.set_ticks(range(len(regions)), labels=regions)
    ax.set_title("Initiation at the lower threshold")


def _grid(table: pd.DataFrame, values: pd.Series) -> Floats:
    return table.assign(v=values).pivot(index="y_um", columns="x_um", values="v").to_numpy(float)


def _borders(centres_um: Floats) -> Floats:
    half_um = (centres_um[1] - centres_um[0]) / 2 if len(centres_um) > 1 else 5.0
    return np.r_[centres_um - half_um, centres_um[-1] + half_um]


def _draw_cell(ax: Any, shape: Morphology) -> None:
    halo = [withStroke(linewidth=1.8, foreground="white")]
    soma = shape.region == "soma"
    ends = np.stack([shape.start_um[~soma, :2], shape.end_um[~soma, :2]], axis=1)
    for colour, width in (("white", 1.8), (style.BLACK, 0.8)):
        ax.add_collection(LineCollection(list(ends), colors=colour, lw=width, capstyle="round"))
    x_um, y_um, _ = np.average(shape.xyz_um[soma], axis=0, weights=shape.area_um2[soma])
    radius_um = np.sqrt(shape.area_um2[soma].sum() / (4 * np.pi))
    outline = Circle((x_um, y_um), radius_um, fill=False, ec=style.BLACK, path_effects=halo)
    ax.add_patch(outline).set_zorder(3)
