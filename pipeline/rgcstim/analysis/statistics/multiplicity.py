"""Correction for multiple tests."""

import numpy as np
import pandas as pd


def holm(p: pd.Series) -> pd.Series:
    """Statsmodels' own collects garbage at every call, which takes a quarter of a second."""
    rising = p.sort_values()
    return (rising * np.arange(len(p), 0, -1)).cummax().clip(upper=1).reindex(p.index)
