"""A figure looks the same whether Matplotlib draws its axes or we do."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rgcstim.report.figures.rulers import use_rulers
from rgcstim.report.figures.style import fix_margins, new_figure, plain_log_ticks


def varied_figure(fixed):
    figure, axes = new_figure(2, 4, width_in=11, sharex="col")
    for axis in axes:
        axis.plot([1, 30], [-2, 7])
        axis.set(xlabel="Amplitude (µA)", ylabel="Rate\n(Hz)")
    axes[0].set_xscale("log")
    plain_log_ticks(axes[0].xaxis)
    axes[1].set_ylim(5, -1)
    axes[2].set_ylim(1e6, 3e7)
    axes[3].set_yticks([])
    axes[4].set_yticks([0, 4, 99], ["a long name", "two\nlines", "beyond"])
    axes[5].set_xticks([2, 20], ["control", "picrotoxin"], rotation=30, ha="right")
    axes[6].grid()
    axes[7].set_axis_off()
    if fixed:
        fix_margins(figure)
    else:
        figure.colorbar(axes[3].imshow([[0, 1]], aspect="auto"), label="Threshold")
    return figure


def pixels(figure):
    FigureCanvasAgg(figure).draw()
    return np.array(figure.canvas.buffer_rgba(), int)


@pytest.mark.parametrize("fixed", [True, False])
def test_every_kind_of_axis_is_drawn_to_the_same_pixels(fixed):
    ours = varied_figure(fixed)
    use_rulers(ours)
    assert sum(not x.xaxis.get_visible() for x in ours.axes) >= 6
    np.testing.assert_allclose(pixels(ours), pixels(varied_figure(fixed)), atol=2)
