"""The selectivity map of `rgcstim design`."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from rgcstim.report.figures.style import BLACK, TYPE_COLOURS, from_zero, new_figure, plain_log_ticks

_PULSE = ["frequency_hz", "phase_ms"]


def selectivity_figure(
    selectivity: pd.DataFrame, best: pd.DataFrame, title: str, symbol: str
) -> Figure:
    """Above, the map. Below, both types' rates under each target's best pulse."""
    figure, (chart, *below) = new_figure(3, 1, width_in=7.5, row_height_in=2.2, sharex=True)
    tested = selectivity[selectivity["amplitude_ua"] > 0]
    colours = LinearSegmentedColormap.from_list(
        "types", [TYPE_COLOURS["OFF"], "white", TYPE_COLOURS["ON"]]
    ).with_extremes(bad="#bbbbbb")
    norm, labels = Normalize(-1, 1), []
    for y, (_, curve) in enumerate(tested.groupby(_PULSE)):
        ua = curve["amplitude_ua"].to_numpy()
        edges_ua = np.r_[ua[0] / 1.1, np.sqrt(ua[:-1] * ua[1:]), ua[-1] * 1.1]
        values = curve["selectivity"].to_numpy()[None]
        chart.pcolormesh(edges_ua, [y - 0.45, y + 0.45], values, cmap=colours, norm=norm)
        for row in _like(best, curve.iloc[0]).itertuples():
            chart.plot(row.amplitude_ua, y, "o" if row.selective else "x", color=BLACK)
        labels.append(_label(curve.iloc[0]))
    chart.set_yticks(range(len(labels)), labels)
    chart.set_title(f"{title}\n● selective when checked, × not; grey is left out", loc="left")
    figure.colorbar(ScalarMappable(norm, colours), ax=chart, label="Selectivity (+1 is ON alone)")
    for axis, (_, row) in zip(below, best.drop_duplicates("target").iterrows(), strict=False):
        curve = _like(tested, row)
        for kind in ("ON", "OFF"):
            rates_hz = curve[f"{kind.lower()}_rate_hz"]
            axis.plot(curve["amplitude_ua"], rates_hz, ".-", color=TYPE_COLOURS[kind], label=kind)
        axis.axvline(row["amplitude_ua"], color=BLACK, linestyle=":")
        verdict = "selective" if row["selective"] else "not selective"
        axis.set_title(f"Best for {row['target']}: {_label(row)}, {verdict}", loc="left")
        axis.set(ylabel="Axonal rate (Hz)")
        from_zero(axis)
        axis.legend()
    below[-1].set(xscale="log", xlabel=f"Amplitude ({symbol})")
    plain_log_ticks(below[-1].xaxis)
    return figure


def _like(table: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    return table[(table[_PULSE] == row[_PULSE]).all(axis=1)]


def _label(row: pd.Series) -> str:
    return f"{row['frequency_hz']:g} Hz, {row['phase_ms']:g} ms"
