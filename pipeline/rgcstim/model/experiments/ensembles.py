"""What several fitted cells, each of which the data allow, say together."""

from collections.abc import Sequence

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.core.notes import collected
from rgcstim.model.experiments.pulse import Experiment

_SCAN_RATIO = 1.12


def band(each: Floats, *, positive: bool = True) -> Floats:
    """Over the first axis: the low end of the 90% range, the median, and the high end.

    The least and the greatest of a few cells would hold one more far less often than 9 times in
    10. So this is Student's prediction interval, of the logarithms if the values are `positive`.
    Where a cell has no finite value, it is the least and the greatest after all.
    """
    from scipy.special import stdtrit

    count = len(each)
    found = np.quantile(each, [0, 0.5, 1], axis=0, method="nearest")
    if count < 2:
        return found
    with np.errstate(invalid="ignore", divide="ignore"):
        values = np.log(each) if positive else each
        half = stdtrit(count - 1, 0.95) * np.sqrt(1 + 1 / count) * values.std(axis=0, ddof=1)
        interval = np.median(values, axis=0) + np.multiply.outer([-1, 0, 1], half)
    return np.where(np.isfinite(half), np.exp(interval) if positive else interval, found)


def soma_window_ua(experiment: Experiment, max_ua: float) -> tuple[float, float]:
    """The soma's first range, other than a chance one at an isolated amplitude.

    An edge beyond `max_ua` is infinite.
    """
    with collected():
        found = experiment.window(max_ua, sites=["soma"], scan_ratio=_SCAN_RATIO)
    found = [x for x in found if (x.upper_ua or np.inf) > _SCAN_RATIO * x.lower_ua]
    return (found[0].lower_ua, found[0].upper_ua or np.inf) if found else (np.inf, np.inf)


def spread_of_thresholds(experiments: Sequence[Experiment], max_ua: float, symbol: str) -> str:
    """A sentence for the user, whose range always takes in the first experiment's thresholds."""

    def span(low_ua: float, high_ua: float) -> str:
        ends = (f"{ua:.3g}" if ua < np.inf else f"over {max_ua:g}" for ua in (low_ua, high_ua))
        return " to ".join(dict.fromkeys(ends))

    each_ua = np.array([soma_window_ua(x, max_ua) for x in experiments])
    low_ua, _, high_ua = band(each_ua)
    lower, upper = np.c_[np.minimum(low_ua, each_ua[0]), np.maximum(high_ua, each_ua[0])]
    return (
        f"The table is for the first of the {len(experiments)} cells in the file. Over them all, "
        f"the 90% range of the soma's lower threshold is {span(*lower)} {symbol}, and of its "
        f"upper one {span(*upper)} {symbol}."
    )
