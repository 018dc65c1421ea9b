"""The options that every command of the model shares."""

import argparse
from typing import Any

from rgcstim.cli.cell_options import CELL_OPTIONS, Options, add_options, given_options
from rgcstim.cli.electrode_options import ELECTRODE_OPTIONS

_CELL_OPTIONS: Options = CELL_OPTIONS | {
    "distal_um": (
        float,
        "UM",
        "the length of the distal axon, whose cut end must be far from a large electrode "
        "(default: 200 for meng2018, else 5340)",
    )
}
# The defaults themselves are those of `rgcstim.model.experiments.pulse.Experiment`.
_OPTIONS: Options = {
    "pulse": (
        str,
        "SHAPE",
        "biphasic (anodic first; the default), cathodic-first, cathodic or anodic",
    ),
    "phase_ms": (float, "MS", "the length of each phase (default: 0.25)"),
    "gap_ms": (float, "MS", "between the two phases (default: 0)"),
    "second_phase_ms": (
        float,
        "MS",
        "the length of the second phase, whose amplitude then balances the first one's charge "
        "(default: that of the first)",
    ),
    "dt_ms": (
        float,
        "MS",
        "one time step for the whole run (default: short in the pulse, longer after)",
    ),
    "duration_ms": (
        float,
        "MS",
        "of the run, in which the pulse starts at 1 ms (default: 8, or more for a longer pulse "
        "or axon)",
    ),
    "threads": (int, "N", "how many cores to use (default: all)"),
}


def add_model_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "cell options", _CELL_OPTIONS)
    add_options(parser, "electrode options", ELECTRODE_OPTIONS)
    add_options(parser, "model options", _OPTIONS)


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return given_options(args, _CELL_OPTIONS | _OPTIONS | ELECTRODE_OPTIONS)
