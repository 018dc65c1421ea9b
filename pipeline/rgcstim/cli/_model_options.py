"""The options that every command of the model shares."""

import argparse
from typing import Any

from rgcstim.cli._cell_options import CELL_OPTIONS, Options, add_options, given_options


def _point(text: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not three numbers. Write it as --electrode-um=-35,0,15"
        ) from None
    return x, y, z


# The defaults themselves are those of `rgcstim.model._experiment.Experiment`.
_OPTIONS: Options = {
    "electrode_um": (
        _point,
        "X,Y,Z",
        "the electrode's centre, from the soma's; the axon runs along +x. "
        "Write = before a minus sign (default: -35,0,15)",
    ),
    "disk_radius_um": (float, "UM", "use a disk of this radius in place of a point source"),
    "resistivity_ohm_cm": (float, "OHM_CM", "of the medium (default: 1000)"),
    "pulse": (
        str,
        "SHAPE",
        "biphasic (anodic first; the default), cathodic-first, cathodic or anodic",
    ),
    "phase_ms": (float, "MS", "the length of each phase (default: 0.25)"),
    "gap_ms": (float, "MS", "between the two phases (default: 0)"),
    "dt_ms": (float, "MS", "the time step (default: 0.005)"),
    "duration_ms": (
        float,
        "MS",
        "of the run, in which the pulse starts at 1 ms (default: 8, or more for a longer pulse "
        "or axon)",
    ),
    "threads": (int, "N", "how many cores to use (default: all)"),
}


def add_model_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "cell options", CELL_OPTIONS)
    add_options(parser, "model options", _OPTIONS)


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return given_options(args, CELL_OPTIONS | _OPTIONS)
