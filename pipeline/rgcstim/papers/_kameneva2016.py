"""Kameneva et al. 2016: depolarisation block, at different amplitudes in ON and OFF cells."""

import pandas as pd

from rgcstim._settings import StatisticsSettings
from rgcstim.analysis._statistics import tests_from_summary
from rgcstim.comparison._model_spikes import model_spike_shapes
from rgcstim.papers._findings import Findings
from rgcstim.papers._kameneva2016_claims import multi_claims, shape_claims, single_claims
from rgcstim.papers._kameneva2016_figures import figures
from rgcstim.papers._kameneva2016_single import Single
from rgcstim.papers._kameneva2016_table6 import table_6


def table_6_tests() -> pd.DataFrame:
    sides = (StatisticsSettings(alternative="two-sided"), StatisticsSettings(alternative="less"))
    return pd.concat([tests_from_summary(table_6(), side) for side in sides], ignore_index=True)


def findings(runs: Single, curves: pd.DataFrame) -> Findings:
    """From the single compartment's runs and the multi-compartment curves."""
    shapes, tests = model_spike_shapes(), table_6_tests()
    columns = ["variant", "duration_ms", "amplitude_na", "seed", "rate_hz", "early_rate_hz"]
    return Findings(
        "kameneva2016",
        [*single_claims(runs), *multi_claims(curves), *shape_claims(shapes, tests)],
        figures(runs, curves, shapes),
        {"single": runs.trains[columns], "multi": curves, "table6_tests": tests},
    )
