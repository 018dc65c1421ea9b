"""The solver against NEURON, Arbor, the first release, and itself when finer or threaded."""

import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path

import numpy as np

import arbor_peer
from fine_cell import planar_cell
from rgcstim.model.cells import ganglion_cell, mammal
from rgcstim.model.cells.planar import planar_cables, slicing_axis
from rgcstim.model.experiments.pulse import Experiment
from rgcstim.model.solver.driver import DT_MS, solve
from rgcstim.papers.meng2018.runs import find_windows

_REFERENCE = Path(__file__).parents[1] / "tests" / "model" / "neuron_reference.py"
_DURATION_MS = 8
_REPEATS = 5
_FIRST_RELEASE = "f21225e"
_DEFAULT_RUNS = """
import time, numpy, rgcstim
def seconds():
    start = time.process_time()
    rgcstim.simulate(numpy.linspace(0, 35, 128), threads=1)
    return time.process_time() - start
print(min(seconds() for _ in range(4)))
"""


def _seconds(work, clock=time.process_time):
    start = clock()
    work()
    return clock() - start


def _ratio(slow, fast, clock=time.process_time):
    """The median over pairs timed in turn, so that a change in the machine's load cancels."""
    return np.median([_seconds(slow, clock) / _seconds(fast, clock) for _ in range(_REPEATS)])


def _sweep(run, count, *, duration_ms=_DURATION_MS, threads=1):
    runs = [replace(run, amplitude_ua=ua) for ua in np.linspace(0, 35, count)]
    return lambda: solve(runs, duration_ms=duration_ms, threads=threads)


def _against_neuron(run):
    reference = run_path(str(_REFERENCE))
    if reason := reference["missing"]():
        raise SystemExit(f"The model cannot be timed against NEURON: {reason}.")
    count, cables = 64, planar_cables(slicing_axis(run.field))
    for method, how, target in [
        ("use_extracellular", "extracellular", 75),
        ("use_equivalent_currents", "the field as injected currents", 20),
    ]:
        with reference["NeuronCell"](cables, run.cell) as cell:
            getattr(cell, method)(run.field)
            theirs = partial(cell.run, run.waveform, 10, duration_ms=_DURATION_MS, dt_ms=DT_MS)
            [ours] = solve(
                [replace(run, amplitude_ua=10)], duration_ms=_DURATION_MS, record=["axon"]
            )
            # A ratio means something only if both compute the same thing.
            np.testing.assert_allclose(theirs()["axon"], ours.traces_mv["axon"], atol=0.3)
            speed = count * _ratio(theirs, _sweep(run, count))
        yield f"Model: speed per core over NEURON with {how}", speed, ">=", target


def _against_arbor():
    if not find_spec("arbor"):
        print("Arbor is left out. To time it, install the extra `peers`.")
        return
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours = arbor_peer.in_arbor(Path(folder)), arbor_peer.in_rgcstim()
        np.testing.assert_allclose(theirs(), ours(), atol=0.05)
        # A busy neighbour on a shared core slows the two unequally, so each one's best counts.
        best = np.min([(_seconds(theirs), _seconds(ours)) for _ in range(4 * _REPEATS)], axis=0)
        yield "Model: speed per core over Arbor, tuned", best[0] / best[1], ">=", 10


def _against_first_release():
    root = Path(__file__).parents[1]
    command = ["git", "archive", _FIRST_RELEASE, "pipeline/rgcstim"]
    if (archive := subprocess.run(command, cwd=root, capture_output=True)).returncode:
        print("The first release is left out, since this checkout has no history.")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        then, now = (
            float(subprocess.check_output([sys.executable, "-Wignore", "-c", _DEFAULT_RUNS], cwd=x))
            for x in (Path(folder, "pipeline"), root / "pipeline")
        )
    yield "Model: speed of a default run over the first release's", then / now, ">=", 4


def _worst_shift_percent(windows):
    """From the cell in compartments of 0.5 µm and steps of 0.001 ms, to within 0.15%."""
    shifts, factors = [], np.linspace(0.965, 1.035, 24)
    for case, window in windows.items():
        run = case.experiment.run
        fine = replace(run, cell=planar_cell(run.field, refinement=2))
        runs = [
            replace(fine, amplitude_ua=ua) for ua in np.outer(window.thresholds_ua, factors).flat
        ]
        results = solve(runs, duration_ms=_DURATION_MS, dt_ms=0.001)
        for fired in np.reshape([len(x.spikes["soma"]) > 0 for x in results], (2, -1)):
            edges = (factors[1:] + factors[:-1])[fired[1:] != fired[:-1]] / 2
            shifts.append(np.abs(1 / edges - 1).max() if len(edges) else np.inf)
    return 100 * max(shifts)


def measure():
    run = Experiment().run
    run = replace(run, cell=planar_cell(run.field))
    _sweep(run, 1)()
    yield from _against_neuron(run)
    yield from _against_arbor()
    yield from _against_first_release()

    warm = replace(run, cell=ganglion_cell(run.cell.morphology, mammal()))
    by_membrane = _ratio(_sweep(warm, 64), _sweep(run, 64))
    yield (
        "Model: cost of a step of the mammal's membrane, over the default's",
        by_membrane,
        "<=",
        1.1,
    )

    threads = _ratio(_sweep(run, 256), _sweep(run, 256, threads=2), time.perf_counter)
    yield "Model: two threads over one", threads, ">=", 1.7

    large = replace(run, cell=planar_cell(run.field, refinement=10))
    by_size = _ratio(_sweep(large, 16), _sweep(run, 160))
    yield "Model: cost per compartment at ten times the compartments", by_size, "<=", 1.25
    by_steps = _ratio(_sweep(run, 16, duration_ms=10 * _DURATION_MS), _sweep(run, 160))
    yield "Model: cost per step at ten times the steps", by_steps, "<=", 1.25

    with warnings.catch_warnings(action="ignore"):
        seconds = _seconds(find_windows, time.perf_counter)
        shift = _worst_shift_percent(find_windows())
    yield "Model: seconds for the whole of Meng's table 1", seconds, "<=", 20
    yield "Model: worst of its 30 thresholds against a fine reference, in %", shift, "<=", 2
