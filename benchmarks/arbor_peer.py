"""A cell of cylinders with the planar cell's channels, in Arbor and in rgcstim.

Arbor is given every advantage that we know of: its channels are one mechanism, in which all rates
share one exponential, compiled for this very processor.
"""

import math
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rgcstim.model.cells import planar_membrane
from rgcstim.model.geometry import Cable, divide
from rgcstim.model.solver import DT_MS, Run, solve
from rgcstim.model.waveforms import step

CELLS, _DURATION_MS = 16, 8.0
_ONSET_MS, _PULSE_MS, _PULSE_NA = 1.0, 0.5, 2.0
# Region, length and diameter in µm, and parent. With 1 µm to each, there are 551 compartments.
_PARTS = (
    ("soma", 21, 19.0, -1),
    *(("hillock", 40, 1.0, 0), ("band", 40, 0.8, 1), ("thin", 90, 0.8, 2), ("distal", 200, 1.0, 3)),
    *(("dendrite", 10, 4.0, 0), ("dendrite", 75, 2.0, 5), ("dendrite", 75, 2.0, 5)),
)


def _cables() -> list[Cable]:
    cables: list[Cable] = []
    for region, length_um, diameter_um, parent in _PARTS:
        start_um = cables[parent].xyz_um[1][0] if cables else 0.0
        ends_um = [(start_um, 0, 0), (start_um + length_um, 0, 0)]
        cables.append(Cable(region, ends_um, diameter_um, length_um, parent))
    return cables


_CELL = planar_membrane(divide(_cables()), everywhere="soma")


def in_rgcstim() -> Callable[[], list[float]]:
    """A function that runs `CELLS` cells, and gives the time of each one's spike in the axon."""
    runs = [Run(_CELL, injection=step(_ONSET_MS, _PULSE_MS), injected_na=_PULSE_NA)] * CELLS
    return lambda: [
        x.spikes["axon"].crossing_ms[0] for x in solve(runs, duration_ms=_DURATION_MS, threads=1)
    ]


def in_arbor(folder: Path) -> Callable[[], list[float]]:
    """Likewise. The mechanism is compiled in `folder`."""
    import arbor
    from arbor import units

    (folder / "rgc.mod").write_text(_mechanism())
    compiler = folder / "native"
    compiler.write_text('#!/bin/sh\nexec g++ "$@" -march=native\n')
    compiler.chmod(0o755)
    # Arbor's script takes the first Python on the path.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["arbor-build-catalogue", "peer", ".", "--cxx", compiler]
    env = os.environ | {"PATH": path}
    subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.DEVNULL)

    tree = arbor.segment_tree()
    for cable in _cables():
        ends = [arbor.mpoint(*xyz_um, cable.diameter_um / 2) for xyz_um in cable.xyz_um]
        tree.append(cable.parent if cable.parent >= 0 else arbor.mnpos, *ends, 1)
    clamp = arbor.i_clamp(_ONSET_MS * units.ms, _PULSE_MS * units.ms, _PULSE_NA * units.nA)
    decor = arbor.decor().paint("(all)", arbor.density("rgc"))
    decor.place("(on-components 0.5 (segment 0))", clamp)
    decor.place("(on-components 0.9 (segment 4))", arbor.threshold_detector(0 * units.mV), "axon")
    policy = arbor.cv_policy_max_extent(1.0 * units.um)
    cell = arbor.cable_cell(tree, decor, arbor.label_dict(), policy)
    properties = arbor.cable_global_properties()
    properties.set_property(
        Vm=_CELL.initial_mv * units.mV,
        cm=0.01 * _CELL.cm_uf_cm2 * units.F / units.m2,
        rL=_CELL.ra_ohm_cm * units.Ohm * units.cm,
        tempK=295 * units.Kelvin,
    )
    for ion in list(properties.ions):
        properties.unset_ion(ion)
    properties.catalogue = arbor.load_catalogue(folder / "peer-catalogue.so")
    answers = {
        "num_cells": lambda _: CELLS,
        "cell_kind": lambda *_: arbor.cell_kind.cable,
        "cell_description": lambda *_: cell,
        "global_properties": lambda *_: properties,
    }
    simulation = arbor.simulation(
        type("Cells", (arbor.recipe,), answers)(), arbor.context(threads=1)
    )
    simulation.record(arbor.spike_recording.local)

    def run() -> list[float]:
        simulation.reset()
        simulation.run(_DURATION_MS * units.ms, DT_MS * units.ms)
        return [time_ms for _, time_ms in simulation.spikes()]

    return run


def _mechanism() -> str:
    """The equations of docs/model.md, in NMODL."""

    def falling(size: float, shift_mv: float, per_mv: int) -> str:
        return f"{size * math.exp(-shift_mv / per_mv)} * e{per_mv}"

    def rising(size: float, shift_mv: float) -> str:
        return f"{size / 10} * (v + {shift_mv}) / (1 - {falling(1, shift_mv, 10)})"

    def levelling(size: float, shift_mv: float) -> str:
        return f"{size} / (1 + {falling(1, shift_mv, 10)})"

    gates = {
        "m": (rising(6, 30), falling(20, 55, 18)),
        "h": (falling(0.4, 50, 20), levelling(6, 20)),
        "c": (rising(3, 13), falling(10, 38, 18)),
        "n": (rising(0.2, 40), falling(0.4, 50, 80)),
        "a": (rising(0.06, 90), falling(0.1, 30, 10)),
        "ha": (falling(0.04, 70, 20), levelling(0.6, 40)),
    }
    rates = [
        "LOCAL root, e180, e80, e20, e18, e10, fill, "
        + ", ".join(f"up_{x}, sum_{x}" for x in gates),
        f"root = exp(v * ({-1 / 720}))",
        "e180 = (root * root) * (root * root)",
        "e80 = e180 * e180 * root",
        "e20 = (e80 * e80) * (e80 * e80)",
        "e18 = e20 * e180",
        "e10 = e20 * e20",
        *(f"up_{x} = {up}\nsum_{x} = up_{x} + {down}" for x, (up, down) in gates.items()),
    ]
    g = {name: float(np.max(density)) for name, density in _CELL.g_s_cm2.items()}
    lines = [
        "NEURON { SUFFIX rgc NONSPECIFIC_CURRENT i RANGE calcium_ma }",
        f"STATE {{ {' '.join(gates)} pool }}",
        "ASSIGNED { calcium_ma }",
        *("INITIAL {", *rates, *(f"{x} = up_{x} / sum_{x}" for x in gates)),
        *("pool = 1e-4", "calcium_ma = 0", "}"),
        *("BREAKPOINT {", "SOLVE gating METHOD cnexp", "LOCAL sodium, potassium, calcium, eca"),
        f"sodium = {g['na']} * m * m * m * h",
        f"potassium = {g['k']} * n * n * n * n + {g['ka']} * a * a * a * ha"
        f" + {g['kca']} * pool * pool / (pool * pool + 1e-6)",
        f"calcium = {g['ca']} * c * c * c",
        "eca = 12.717 * log(1.8 / pool)",
        "calcium_ma = calcium * (v - eca)",
        "i = sodium * (v - 35) + potassium * (v + 75) + calcium * (v - eca)"
        f" + {g['leak']} * (v + 65)",
        *("}", "DERIVATIVE gating {", *rates),
        f"fill = {1e4 / (4 * 96485 * _CELL.pool_um)} * (fabs(calcium_ma) - calcium_ma)"
        f" + {1e-4 / 1.5}",
        *(f"{x}' = up_{x} - sum_{x} * {x}" for x in gates),
        *(f"pool' = fill - pool * {1 / 1.5}", "}"),
    ]
    return "\n".join(lines) + "\n"
