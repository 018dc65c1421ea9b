"""Current clamp on cells that have first been left to settle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.model.cells import Cell
from rgcstim.model.solver import Run, solve
from rgcstim.model.waveforms import Waveform

DT_MS = 0.025
RATE_HZ = 20_000.0
# Three length constants. The rest of the papers' axon changes somatic rates by under 1%.
SHORT_DISTAL_UM = 1000.0
# Duration and step: the slow gates settle under a coarse step, and firing then under a fine one.
_SETTLING_MS = (900.0, 0.1)
_FINAL_SETTLING_MS = 100.0


def inject(
    cells: Sequence[Cell],
    currents_pa: Sequence[Waveform | None],
    *,
    duration_ms: float,
    holding_pa: float = 0.0,
    dt_ms: float = DT_MS,
) -> list[Floats]:
    """The soma's potential at `RATE_HZ`, for each cell under its current, after 1 s of holding."""

    def held(current: Waveform | None) -> Waveform:
        edges_ms = np.empty(0) if current is None else current.edges_ms
        levels = [0.0] if current is None else [0.0, *current.levels, 0.0]
        end_ms = max(duration_ms, _SETTLING_MS[0], *edges_ms[-1:]) + 1
        return Waveform(np.r_[0.0, edges_ms, end_ms], holding_pa + np.array(levels))

    holding = held(None)
    runs = {cell: Run(cell, injection=holding, injected_na=1e-3) for cell in cells}
    for length_ms, step_ms in (_SETTLING_MS, (_FINAL_SETTLING_MS, dt_ms)):
        ends = solve(list(runs.values()), duration_ms=length_ms, dt_ms=step_ms, keep_state=True)
        runs = {c: replace(runs[c], start=end.state) for c, end in zip(runs, ends, strict=True)}
    waveforms = {current: held(current) for current in currents_pa}
    results = solve(
        [replace(runs[c], injection=waveforms[i]) for c, i in zip(cells, currents_pa, strict=True)],
        duration_ms=duration_ms,
        dt_ms=dt_ms,
        record=["soma"],
        sample_ms=1e3 / RATE_HZ,
    )
    return [result.traces_mv["soma"] for result in results]
