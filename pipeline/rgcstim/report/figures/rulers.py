"""Draws an axis as Matplotlib does, in a third of the time.

Matplotlib builds five artists for each tick, and measures them all anew whenever it needs the
axis's size, which is half the cost of a figure. Here one tick stands in for all.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from rgcstim.core.arrays import Floats

# The corners of each tick label that has been drawn, from its anchor.
_CORNERS: dict[tuple[Any, ...], Floats] = {}


def use_rulers(figure: Figure) -> None:
    """For a figure that is about to be saved. Its ticks cannot be restyled afterwards."""
    for axes in (x for x in figure.axes if x.axison and x.name == "rectilinear"):
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_visible() and _is_plain(axis):
                axis.set_visible(False)
                axes.add_artist(_Ruler(axis)).set(clip_on=False, zorder=axis.get_zorder())


def _is_plain(axis: Any) -> bool:
    """All of it is at the bottom or on the left, and it has no grid and no common factor."""
    axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
    ticks = axis.get_major_ticks(1) + axis.get_minor_ticks(len(axis.get_minorticklocs()[:1]))
    return not (
        axis.get_label_position() in ("top", "right")
        or axis.get_major_formatter().get_offset()
        or any(x.get_visible() for t in ticks for x in (t.gridline, t.tick2line, t.label2))
    )


class _Ruler(Artist):
    def __init__(self, axis: Any) -> None:
        super().__init__()
        self._axis, self._across = axis, int(axis.axis_name == "x")

    def draw(self, renderer: Any) -> None:
        for tick, places, texts in (marks := self._marks()):
            tick.tick1line.set_data(*self._points(places).T)
            tick.tick1line.set_linestyle("none")
            tick.tick1line.draw(renderer)
            for point, text in zip(self._points(places), texts, strict=True):
                tick.label1.set_position(point)
                tick.label1.set_text(text)
                tick.label1.draw(renderer)
        if self._axis.label.get_text():
            self._place_label(self._extent(marks, renderer))
            self._axis.label.draw(renderer)

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """The label counts across the axis alone, since no layout can make room along it."""
        corners = self._extent(self._marks(), renderer)
        if self._axis.label.get_text():
            self._place_label(corners)
            corners[0, self._across] = self._axis.label.get_window_extent(renderer).p0[self._across]
        return Bbox(corners)

    def _marks(self) -> list[tuple[Any, Floats, list[str]]]:
        """Of the major and the minor ticks: the one that is drawn, and the places and texts."""
        axis, marks = self._axis, []
        low, high = np.sort(axis.get_transform().transform(axis.get_view_interval()))
        for every, formatter, ticks in (
            (axis.get_majorticklocs(), axis.get_major_formatter(), axis.get_major_ticks),
            (axis.get_minorticklocs(), axis.get_minor_formatter(), axis.get_minor_ticks),
        ):
            if len(places := np.asarray(every, float)):
                along, margin = axis.get_transform().transform(places), 1e-10 * (high - low)
                shown = np.flatnonzero((low - margin <= along) & (along <= high + margin))
                texts = formatter.format_ticks(every)
                marks.append((ticks(1)[0], places[shown], [texts[k] for k in shown]))
        return marks

    def _points(self, places: Floats) -> Floats:
        points = np.zeros((len(places), 2))
        points[:, 1 - self._across] = places
        return points

    def _extent(self, marks: list[tuple[Any, Floats, list[str]]], renderer: Any) -> Floats:
        """The two corners around the axes, the ticks and their labels, in pixels."""
        frame = self._axis.axes.bbox.get_points()
        corners = [frame]
        for tick, places, texts in (x for x in marks if len(x[1])):
            if tick.tick1line.get_visible():
                corners.append(frame - self._outward(tick.get_tick_padding()))
            anchors = tick.label1.get_transform().transform(self._points(places))
            corners += [
                anchor + _corners(tick.label1, text, renderer)
                for anchor, text in zip(anchors, texts, strict=True)
                if text and tick.label1.get_visible()
            ]
        return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])

    def _place_label(self, corners: Floats) -> None:
        position = list(self._axis.label.get_position())
        position[self._across] = (corners[0] - self._outward(self._axis.labelpad))[self._across]
        self._axis.label.set_position(position)

    def _outward(self, points: float) -> Floats:
        return np.eye(2)[self._across] * points * self._axis.figure.dpi / 72


def _corners(label: Any, text: str, renderer: Any) -> Floats:
    look = label.get_rotation(), label.get_rotation_mode(), label.get_ha(), label.get_va()
    backend = renderer.get_text_width_height_descent.__qualname__
    key = text, hash(label.get_fontproperties()), *look, backend, label.figure.dpi
    if key not in _CORNERS:
        label.set_text(text)
        anchor = label.get_transform().transform(label.get_unitless_position())
        # Rounded, so that no figure depends on where an earlier one had this label.
        _CORNERS[key] = (label.get_window_extent(renderer).get_points() - anchor).round(6)
    return _CORNERS[key]
