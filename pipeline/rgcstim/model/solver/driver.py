"""Runs any list of simulations: groups those that can share a batch, and spreads the batches."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Literal, TypeVar, Unpack

import numba
import numpy as np

from rgcstim.core import notes
from rgcstim.core.arrays import Bools
from rgcstim.model.cells import Cell
from rgcstim.model.channels.lanes import WIDTH
from rgcstim.model.checks import require_known, require_positive
from rgcstim.model.solver.batch import Batch
from rgcstim.model.solver.clock import Clock, Stepping
from rgcstim.model.solver.packing import Layout, prepared
from rgcstim.model.solver.runs import Result, Run, Site
from rgcstim.model.waveforms import Waveform

DT_MS = 0.005
T = TypeVar("T")


def solve(
    runs: Sequence[Run],
    *,
    duration_ms: float,
    dt_ms: float = DT_MS,
    graded: bool = False,
    until_fired: Sequence[Site] = (),
    record: Sequence[Site] = (),
    record_sodium: Sequence[Site] = (),
    sample_ms: float | None = None,
    spike_sites: Sequence[Site] = (),
    keep_state: bool = False,
    precision: Literal["float32", "float64"] = "float32",
    threads: int | None = None,
    warn: bool = True,
    progress: Callable[[int], None] = lambda done: None,
) -> list[Result]:
    """One result for each run, in order. None depends on the other runs or on `threads`.

    Spikes are found at the soma, at the axon if there is one, and at `spike_sites`. Traces are
    kept only for the sites in `record` and `record_sodium`, at every step or every `sample_ms`.
    `threads` defaults to the rule's threads, or else to all cores. With `warn=False` the caller
    takes over the duty to `warn_of_artifacts`. `progress` is told how many runs are done.

    If `graded`, `dt_ms` is the step within each run's pulse, and those before and after are longer.
    With `until_fired`, a run may end once each of those sites has had a whole spike. What it
    holds of later times then does depend on the other runs.
    """
    sample_ms = dt_ms if sample_ms is None else sample_ms
    threads = vars(numba.config)["NUMBA_NUM_THREADS"] if threads is None else threads
    require_positive(duration_ms=duration_ms, dt_ms=dt_ms, sample_ms=sample_ms, threads=threads)
    require_known("precision", precision, ("float32", "float64"))
    layout = Layout(
        sample_ms, spike_sites, until_fired, record, record_sodium, precision, keep_state
    )
    stepping = Stepping(dt_ms=dt_ms, graded=graded, threads=threads)
    results = _finished(runs, layout, duration_ms, stepping, Batch.results, progress)
    if warn:
        warn_of_artifacts(runs, results)
    return results


def soma_fires(runs: Sequence[Run], *, duration_ms: float, **stepping: Unpack[Stepping]) -> Bools:
    """As `solve`, for a search of so many brief runs that their results would cost the most."""
    layout = Layout(duration_ms, (), ("soma",), (), (), "float32", False)
    return np.array(_finished(runs, layout, duration_ms, stepping, lambda x: x.fired("soma")))


def _finished(
    runs: Sequence[Run],
    layout: Layout,
    duration_ms: float,
    stepping: Stepping,
    read: Callable[[Batch], list[T]],
    progress: Callable[[int], None] = lambda done: None,
) -> list[T]:
    stop = threading.Event()

    def work(planned: tuple[Clock, list[int]]) -> dict[int, T]:
        clock, members = planned
        batch = Batch([runs[index] for index in members], layout, clock)
        while not batch.finished:
            if stop.is_set():
                return {}
            batch.advance()
        return dict(zip(members, read(batch), strict=True))

    found: dict[int, T] = {}
    batches, threads = _batches(runs, duration_ms, stepping), stepping["threads"] or 1
    with ThreadPoolExecutor(threads) as pool:
        try:
            for part in (pool.map if min(threads, len(batches)) > 1 else map)(work, batches):
                found |= part
                progress(len(found))
        finally:
            stop.set()
    return [found[index] for index in range(len(runs))]


def warn_of_artifacts(runs: Sequence[Run], results: Sequence[Result]) -> None:
    placed = {(id(r.field), r.cell.morphology): r.field for r in runs}
    conflicts = (field.conflict(shape) for (_, shape), field in placed.items() if field)
    for conflict in filter(None, dict.fromkeys(conflicts)):
        notes.warn(conflict)
    # Only a field excites the cut end, and tracing a spike back takes time.
    pairs = (x for x in zip(runs, results, strict=True) if x[0].amplitude_ua)
    if at_end := [abs(run.amplitude_ua) for run, result in pairs if result.starts_at_cut_end]:
        notes.warn(
            f"A spike starts at the axon's cut end, first at {min(at_end):.4g} µA. A real axon "
            "has no such end, so that response is an artifact. Lower the amplitude, or move the "
            "electrode away from the end."
        )


def _batches(
    runs: Sequence[Run], duration_ms: float, stepping: Stepping
) -> list[tuple[Clock, list[int]]]:
    groups: dict[tuple[Hashable, Clock], list[int]] = {}
    known: dict[tuple[Cell, Waveform | None], list[int]] = {}
    for index, run in enumerate(runs):
        cell, pulse = key = run.cell, run.waveform if stepping["graded"] else None
        if key not in known:
            clock = _clock(duration_ms, stepping["dt_ms"], pulse, cell.gating.is_mammal)
            known[key] = groups.setdefault((prepared(cell).kind, clock), [])
        known[key].append(index)
    return [
        (clock, group[k : k + WIDTH])
        for (_, clock), group in groups.items()
        for k in range(0, len(group), WIDTH)
    ]


@lru_cache(WIDTH)
def _clock(duration_ms: float, dt_ms: float, pulse: Waveform | None, is_mammal: bool) -> Clock:
    if pulse:
        return Clock.graded(duration_ms, dt_ms, pulse, is_mammal)
    return Clock.even(duration_ms, dt_ms)
