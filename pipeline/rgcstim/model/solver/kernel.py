"""Backward Euler on a tree of compartments, for `WIDTH` runs at once. Units: mV, ms, nA, µS."""

from typing import Any, NamedTuple

import numpy as np

from rgcstim.core.arrays import Floats, Ints
from rgcstim.model.channels import stepping
from rgcstim.model.channels.currents import CURRENTS, ORIGIN_MV, Gating, V
from rgcstim.model.channels.lanes import (
    WIDTH,
    any_positive,
    entry,
    greatest,
    if_less,
    inlined,
    least,
    load,
    magnitude,
    store,
)
from rgcstim.model.channels.stepping import BITS, BLOCK

SPIKE_MV = 0.0
# A spike ends here, so that one notched by the stimulus is not counted twice.
REARM_MV = -30.0

# The axial conductance to the parent, per cm2 of the compartment and per cm2 of the parent.
AXIAL, AXIAL_ABOVE, SOMA_SHARE = range(3)
CONDUCTANCE, SOURCE, FIELD, FIRST_STEP = range(4)
ELECTRODE_UA, INJECTED_NA, SYNAPTIC_US, SYNAPTIC_NA = range(4)
IN_SPIKE, CROSSING_STEP, PEAK_STEP, PEAK_MV, HIGHEST_MV, HAS_FIRED = range(6)
PARENT, CABLE_ROW = 2, 3
# Beside those of the currents: current is fed in here; a child other than the next joins here;
# this is no fork, and so has a membrane.
FED, JOINED, MEMBRANE = (bit << len(CURRENTS) for bit in (1, 2, 4))
_STEPS_PER_LOOK = 16


class Probes(NamedTuple):
    """Weighted sums over compartments, as a sparse matrix with a row for each probe."""

    start: Ints
    compartment: Ints
    weight: Floats  # (entry, 1, run)
    is_sodium: Ints


class Runs(NamedTuple):
    """Arrays whose last axis is the run, but for the tree, the terms and the detector."""

    tree: Ints  # (compartment, BITS ... CABLE_ROW), with parents before their children
    fast: Floats
    slow: Floats
    # Neighbours that are alike share a row of these two, so that a cell stays in the cache.
    density: Floats
    cable: Floats  # (row, AXIAL ... SOMA_SHARE)
    given: Floats
    scratch: Floats
    terms: Floats
    work: Floats  # (compartment, CONDUCTANCE ... FIRST_STEP)
    extreme: Floats
    detector: Floats  # (site, run, IN_SPIKE ... HAS_FIRED), in float64


def advance(
    runs: Runs,
    probes: Probes,
    gating: Gating,
    slow_potassium: bool,
    steps_ms: Floats,
    drive: Floats,
    first_step: int,
    readings: Floats,
    spikes: Floats,
) -> tuple[int, int]:
    """Take each of `steps_ms` under its row of `drive`, or stop once no HAS_FIRED is below 1.

    Row k of `readings` receives the probes after k steps. Returns the number of steps taken, and
    of the rows written to `spikes`.
    """
    tree, fast, slow, density, cable, given, scratch, terms, work, extreme, detector = runs
    arrays, count = (tree, fast, slow, density, given, scratch, terms), 0
    _read(probes, arrays, readings, 0)
    paired = done = 0
    for first in range(0, len(steps_ms), _STEPS_PER_LOOK):
        last = min(first + _STEPS_PER_LOOK, len(steps_ms))
        for k in range(first, last):
            if paired and not done:
                done = paired
            else:
                next_ms = steps_ms[k + 1] if k + 1 < len(steps_ms) else 0.0
                before, paired, done = (
                    paired,
                    stepping.pairing(slow_potassium, steps_ms[k], next_ms),
                    0,
                )
                if k == 0 or steps_ms[k] != steps_ms[k - 1] or paired != before:
                    stepping.begin_steps(arrays, steps_ms[k], paired)
            for top in range(len(tree), 0, -BLOCK):
                low = max(top - BLOCK, 0)
                stepping.step_membranes(arrays, gating, done, low, top)
                _eliminate(arrays, gating, cable, work, drive, k, low, top)
            _substitute(tree, fast, work, extreme, first_step + k + 1)
            _read(probes, arrays, readings, k + 1)
        count, waiting = _detect(readings, first, last, first_step, detector, spikes, count)
        if not waiting:
            return last, count
    return len(steps_ms), count


@inlined
def _eliminate(
    arrays: stepping.Arrays,
    gating: Gating,
    cable: Any,
    work: Any,
    drive: Any,
    k: int,
    low: int,
    top: int,
) -> None:
    """From the tips to the root, reduce each subtree to a conductance and a current source.

    The field is a voltage source in series with each axial resistance. In this form no two
    large terms are subtracted, which float32 would not survive.
    """
    tree, _, _, _, _, scratch, _ = arrays
    nothing = load(drive, k, ELECTRODE_UA) * 0.0
    in_field = any_positive(magnitude(load(drive, k, ELECTRODE_UA)))
    conductance, source = load(scratch, BLOCK, CONDUCTANCE), load(scratch, BLOCK, SOURCE)
    for i in range(top - 1, low - 1, -1):
        bits, row = entry(tree, i, BITS), entry(tree, i, CABLE_ROW)
        total, driven = nothing, nothing
        if bits & MEMBRANE:
            total, driven = stepping.conduct(arrays, gating, i, i - low)
        if bits & (JOINED | FED):
            if bits & JOINED:
                total += load(work, i, CONDUCTANCE)
                driven += load(work, i, SOURCE)
            share = load(cable, row, SOMA_SHARE)
            total += load(drive, k, SYNAPTIC_US) * share
            driven += (load(drive, k, SYNAPTIC_NA) + load(drive, k, INJECTED_NA)) * share
        # Each compartment waits for the last one's conductance, so that comes in as late as it can.
        resistance = 1.0 / (conductance + (total + load(cable, row, AXIAL)))
        conductance, source = conductance + total, source + driven
        drop = conductance * resistance
        store(work, i, CONDUCTANCE, drop)
        if in_field:
            series_mv = load(work, i, FIELD) * load(drive, k, ELECTRODE_UA)
            offset_mv = (source - conductance * series_mv) * resistance
            store(work, i, SOURCE, offset_mv + series_mv)
        else:
            offset_mv = source * resistance
            store(work, i, SOURCE, offset_mv)
        axial = load(cable, row, AXIAL_ABOVE)
        conductance, source = (conductance * axial) * resistance, offset_mv * axial
        above = entry(tree, i, PARENT)
        if above != i - 1:
            store(work, above, CONDUCTANCE, load(work, above, CONDUCTANCE) + conductance)
            store(work, above, SOURCE, load(work, above, SOURCE) + source)
            conductance, source = nothing, nothing
    # The scratch's last row carries these to the next.
    store(scratch, BLOCK, CONDUCTANCE, conductance if low else nothing)
    store(scratch, BLOCK, SOURCE, source if low else nothing)


@inlined
def _substitute(tree: Any, fast: Any, work: Any, extreme: Any, step: int) -> None:
    """From the root to the tips, find the new potentials and note where they pass SPIKE_MV."""
    highest = lowest = v = load(extreme, 0, 0) * 0.0
    for i in range(len(tree)):
        if entry(tree, i, PARENT) != i - 1:
            v = load(fast, entry(tree, i, PARENT), V)
        v = (v + load(work, i, SOURCE)) - v * load(work, i, CONDUCTANCE)
        store(fast, i, V, v)
        if entry(tree, i, BITS) & JOINED:
            store(work, i, CONDUCTANCE, 0.0)
            store(work, i, SOURCE, 0.0)
        highest, lowest = greatest(v, highest), least(v, lowest)
    store(extreme, 0, 0, greatest(greatest(highest, magnitude(lowest)), load(extreme, 0, 0)))
    if any_positive(highest - (SPIKE_MV - ORIGIN_MV)):
        for i in range(len(tree)):
            passed = if_less(SPIKE_MV - ORIGIN_MV, load(fast, i, V), step, np.inf)
            # Without the zero, LLVM makes this a masked store, which is very slow on AMD.
            store(work, i, FIRST_STEP, least(load(work, i, FIRST_STEP), passed) + 0.0)


@inlined
def _read(probes: Probes, arrays: stepping.Arrays, readings: Any, row: int) -> None:
    start, compartment, weight, is_sodium = probes
    for probe in range(len(is_sodium)):
        store(readings, row, probe, 0.0 if is_sodium[probe] else ORIGIN_MV)
        total = load(readings, row, probe)
        for member in range(start[probe], start[probe + 1]):
            i = compartment[member]
            value = stepping.sodium_ma_cm2(arrays, i) if is_sodium[probe] else load(arrays[1], i, V)
            total += value * load(weight, member, 0)
        store(readings, row, probe, total)


@inlined
def _detect(
    readings: Any, first: int, last: int, first_step: int, detector: Any, spikes: Any, count: int
) -> tuple[int, bool]:
    """Write (site, run, crossing step, peak step, peak) for each spike that ends in these steps.

    Returns the new count of those rows, and whether a HAS_FIRED is still below 1.
    """
    waiting = False
    for site in range(len(detector)):
        for run in range(WIDTH):
            seen = detector[site, run]
            for k in range(first + 1, last + 1):
                before, v = readings[k - 1, site, run], readings[k, site, run]
                if v > seen[HIGHEST_MV]:
                    seen[HIGHEST_MV] = v
                if not seen[IN_SPIKE]:
                    if not before <= SPIKE_MV < v:
                        continue
                    seen[IN_SPIKE], seen[PEAK_MV] = 1.0, SPIKE_MV
                    seen[CROSSING_STEP] = first_step + k - np.float64((v - SPIKE_MV) / (v - before))
                if v > seen[PEAK_MV]:
                    seen[PEAK_STEP], seen[PEAK_MV] = first_step + k, v
                elif v < REARM_MV:
                    seen[IN_SPIKE] = 0.0
                    seen[HAS_FIRED] += not np.isnan(seen[CROSSING_STEP])
                    spikes[count, 0], spikes[count, 1] = site, run
                    for column in range(CROSSING_STEP, PEAK_MV + 1):
                        spikes[count, column + 1] = seen[column]
                    count += 1
            waiting |= seen[HAS_FIRED] < 1
    return count, waiting
