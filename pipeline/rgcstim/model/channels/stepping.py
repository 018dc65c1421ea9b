"""One time step of the membrane, for a block of compartments.

The work is cut into short loops over the block. Each keeps its values in registers, and lets the
processor work on several compartments at once, which one long loop does not.

A gate that is far slower than the step takes two steps in one, at the first of a pair. Gates lie
half a step after the potential that moves them, so this adds an error of second order only.
"""

from typing import Any

from rgcstim.model.channels import currents as c
from rgcstim.model.channels import gates
from rgcstim.model.channels.currents import Gating
from rgcstim.model.channels.gates import HA, ORIGIN_MV, A, C, H, M, N
from rgcstim.model.channels.lanes import Lanes, entry, greatest, inlined, load, log2_steps, store

# So many compartments fit in the processor's first cache.
BLOCK = 16
# Columns of the tree: a bit for each of `CURRENTS` that a compartment has, and its densities' row.
BITS, DENSITY_ROW = range(2)
# A row of densities has one for each of `CURRENTS`, and then the leak's times its reversal.
LEAK_DRIVEN = len(c.CURRENTS)
# What the loops hand on to one another. The first places hold each fast gate's rising rate.
SCRATCH = 11
_E10, _E18, _E20, _E80, _ECA = range(len(gates.FAST), SCRATCH)
# The slow gates come later, and use those places for their rates.
_FIRST, _SECOND, _THIRD = range(3)
# The longest steps that are paired: for slow potassium gates, and for Ih and T's inactivation.
_POTASSIUM_MS, _SLOWEST_MS = 0.00501, 0.101

# The tree, the fast and the slow state, the densities, the constants, the scratch and the terms.
Arrays = tuple[Any, Any, Any, Any, Any, Any, Any]


@inlined
def pairing(slow_potassium: bool, dt_ms: float, next_ms: float) -> int:
    """A bit for each current whose slow gates take this step and the next one together."""
    if next_ms != dt_ms or dt_ms > _SLOWEST_MS:
        return 0
    slowest = 1 << c.IH | 1 << c.IT
    return slowest | 1 << c.K if slow_potassium and dt_ms <= _POTASSIUM_MS else slowest


@inlined
def begin_steps(arrays: Arrays, dt_ms: float, paired: int) -> None:
    """Gates that are quicker by some factor take steps that are longer by it."""
    _, _, _, _, given, _, terms = arrays
    step_ms = load(given, 0, c.RATE) * dt_ms
    unit_ms = gates.unit_of(step_ms)
    store(given, 0, c.UNIT, unit_ms)
    store(given, 0, c.SLOWEST_STEP, step_ms * (2 if paired else 1))
    # With this share, one step of backward Euler is as two of half its length, to second order.
    store(given, 0, c.IMPLICIT, 0.75 if paired else 1.0)
    for gate in range(C + 1):
        steps = 2 if paired & 1 << c.K and N <= gate <= HA else 1
        rising, falling = gates.sizes(terms, gate, unit_ms * steps)
        store(given, 0, c.RISING + gate, rising)
        store(given, 0, c.FALLING + gate, falling)
    store(given, 0, c.CAPACITIVE, load(given, 0, c.CM) / dt_ms)
    rate = load(given, 0, c.CA_RATE) * unit_ms
    store(given, 0, c.CA_DECAY, gates.stepped(rate * 0.0, (rate, rate * 0.0)))


@inlined
def step_membranes(arrays: Arrays, own: Gating, done: int, low: int, top: int) -> None:
    """Advance the gates of compartments `low` to `top` - 1, but for those of the `pairing` that
    the last step has `done`. An absent current costs nothing, unless it is Na or K.

    Guo's T current shares the other calcium current's reversal and pool, so it needs that bit too.
    """
    _, fast, _, _, _, scratch, _ = arrays
    for i in range(low, top):
        store(scratch, i - low, _E10, gates.root(load(fast, i, c.V)))
    for j in range(top - low):
        e10, e18, e20, e80 = gates.exponentials(load(scratch, j, _E10))
        store(scratch, j, _E10, e10)
        store(scratch, j, _E18, e18)
        store(scratch, j, _E20, e20)
        store(scratch, j, _E80, e80)
    present = _sodium_and_calcium(arrays, own, low, top)
    if not done & 1 << c.K:
        _potassium(arrays, own, low, top)
    if present & (1 << c.NAP | 1 << c.IT):
        _subthreshold(arrays, own, low, top)
    if present & ~done & 1 << c.IH:
        _sag(arrays, own, low, top)
    if present & ~done & 1 << c.IT:
        _t_inactivation(arrays, own, low, top)


@inlined
def conduct(arrays: Arrays, own: Gating, i: int, j: int) -> tuple[Lanes, Lanes]:
    """The sums of g and of g (E - ORIGIN_MV) per cm2, at place j of the block just stepped.

    Over a step the capacitance is one more conductance, which reverses at the old potential.
    This also advances the calcium pool.
    """
    tree, fast, slow, density, given, scratch, _ = arrays
    bits, row, v = entry(tree, i, BITS), entry(tree, i, DENSITY_ROW), load(fast, i, c.V)
    capacitive, g, m = load(given, 0, c.CAPACITIVE), load(fast, i, c.POTASSIUM), load(fast, i, M)
    total = (load(density, row, c.LEAK) + capacitive) + g
    driven = (load(density, row, LEAK_DRIVEN) + capacitive * v) + g * load(given, 0, c.EK)
    g = (load(density, row, c.NA) * load(fast, i, H) * m) * (m * m)
    total, driven = total + g, driven + g * load(given, 0, c.ENA)
    if bits & 1 << c.CA:
        gate, eca, calcium = load(fast, i, C), load(scratch, j, _ECA), load(fast, i, c.CALCIUM)
        g = (load(density, row, c.CA) * gate) * (gate * gate)
        if bits & 1 << c.IT and own.is_guo:
            g += _t_conductance(slow, i, density, row)
        total, driven = total + g, driven + g * eca
        inward = greatest(g * (eca - v), 0.0)
        settling = (c.CA_REST - calcium) + inward * load(given, 0, c.CA_PER_MA_CM2)
        store(fast, i, c.CALCIUM, calcium + settling * load(given, 0, c.CA_DECAY))
    if bits & (1 << c.NAP | 1 << c.IH | 1 << c.IT):
        g = load(density, row, c.NAP) * load(slow, i, c.P)
        total, driven = total + g, driven + g * load(given, 0, c.ENA)
        g = load(density, row, c.IH) * load(slow, i, c.L)
        total, driven = total + g, driven + g * load(given, 0, c.EH)
        if not own.is_guo:
            g = _t_conductance(slow, i, density, row)
            total, driven = total + g, driven + g * (c.E_T_MV - ORIGIN_MV)
    return total, driven


@inlined
def sodium_ma_cm2(arrays: Arrays, i: int) -> Lanes:
    """The transient sodium current, outward positive."""
    tree, fast, _, density, given, _, _ = arrays
    m = load(fast, i, M)
    g = load(density, entry(tree, i, DENSITY_ROW), c.NA) * m * m * m * load(fast, i, H)
    return g * (load(fast, i, c.V) - load(given, 0, c.ENA))


@inlined
def _relax(state: Any, i: int, slot: int, rates: tuple[Lanes, Lanes]) -> None:
    store(state, i, slot, gates.stepped(load(state, i, slot), rates))


@inlined
def _accumulate(state: Any, i: int, slot: int, change: Lanes) -> None:
    """Kahan's sum: in float32 a slow gate's change in one step can be below its last digit."""
    old = load(state, i, slot)
    change += load(state, i, slot + 1)
    new = old + change
    store(state, i, slot, new)
    store(state, i, slot + 1, change - (new - old))


@inlined
def _rise(arrays: Arrays, gate: int, v: Lanes, e10: Lanes, j: int) -> None:
    _, _, _, _, given, scratch, terms = arrays
    store(scratch, j, gate, gates.rising(terms, gate, load(given, 0, c.RISING + gate), v, e10))


@inlined
def _fast_gate(arrays: Arrays, gate: int, power: int, i: int, j: int) -> None:
    _, fast, _, _, given, scratch, _ = arrays
    falling = load(scratch, j, power) * load(given, 0, c.FALLING + gate)
    _relax(fast, i, gate, gates.rates(gate, load(scratch, j, gate), falling))


@inlined
def _sodium_and_calcium(arrays: Arrays, own: Gating, low: int, top: int) -> int:
    """Gives the bits that any of the compartments has, since a loop for that would cost more."""
    tree, fast, _, _, given, scratch, _ = arrays
    present = 0
    for i in range(low, top):
        present |= entry(tree, i, BITS)
        j, v, e10 = i - low, load(fast, i, c.V), load(scratch, i - low, _E10)
        _rise(arrays, M, v, e10, j)
        _rise(arrays, H, v, e10, j)
        if entry(tree, i, BITS) & 1 << c.CA:
            _rise(arrays, C, v, e10, j)
            steps = log2_steps(load(fast, i, c.CALCIUM))
            store(scratch, j, _ECA, load(given, 0, c.ECA) + load(given, 0, c.ECA_PER_STEP) * steps)
    for i in range(low, top):
        _fast_gate(arrays, M, _E20 if own.is_mammal else _E18, i, i - low)
        _fast_gate(arrays, H, _E20, i, i - low)
        if entry(tree, i, BITS) & 1 << c.CA:
            _fast_gate(arrays, C, _E18, i, i - low)
    return present


@inlined
def _potassium(arrays: Arrays, own: Gating, low: int, top: int) -> None:
    """The gates of all three currents, and the sum of their conductances."""
    tree, fast, _, density, _, scratch, _ = arrays
    for i in range(low, top):
        v, e10 = load(fast, i, c.V), load(scratch, i - low, _E10)
        _rise(arrays, N, v, e10, i - low)
        if entry(tree, i, BITS) & 1 << c.KA:
            _rise(arrays, A, v, e10, i - low)
            _rise(arrays, HA, v, e10, i - low)
    for i in range(low, top):
        _fast_gate(arrays, N, _E80, i, i - low)
        if entry(tree, i, BITS) & 1 << c.KA:
            _fast_gate(arrays, A, _E10, i, i - low)
            _fast_gate(arrays, HA, _E20, i, i - low)
    for i in range(low, top):
        row, calcium = entry(tree, i, DENSITY_ROW), load(fast, i, c.CALCIUM)
        n, a, whole = load(fast, i, N), load(fast, i, A), load(density, row, c.KCA)
        g = whole - whole / (calcium + 1.0 if own.is_mammal else calcium * calcium + 1.0)
        g += load(density, row, c.K) * ((n * n) * (n * n))
        g += (load(density, row, c.KA) * load(fast, i, HA) * a) * (a * a)
        store(fast, i, c.POTASSIUM, g)


@inlined
def _subthreshold(arrays: Arrays, own: Gating, low: int, top: int) -> None:
    """The activations of NaP and T."""
    tree, fast, slow, _, given, scratch, _ = arrays
    unit_ms = load(given, 0, c.UNIT)
    for i in range(low, top):
        v, j = load(fast, i, c.V) + ORIGIN_MV, i - low
        if entry(tree, i, BITS) & 1 << c.NAP:
            alpha, beta = gates.p_rates(v, load(scratch, j, _E10), unit_ms)
            store(scratch, j, _FIRST, alpha)
            store(scratch, j, _SECOND, beta)
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.NAP:
            _relax(slow, i, c.P, (load(scratch, i - low, _FIRST), load(scratch, i - low, _SECOND)))
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IT:
            alpha, beta = gates.mt_rates(load(fast, i, c.V) + ORIGIN_MV, own.is_guo, unit_ms)
            store(scratch, i - low, _FIRST, alpha)
            store(scratch, i - low, _SECOND, beta)
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IT:
            _relax(slow, i, c.MT, (load(scratch, i - low, _FIRST), load(scratch, i - low, _SECOND)))


@inlined
def _sag(arrays: Arrays, own: Gating, low: int, top: int) -> None:
    tree, fast, slow, _, given, scratch, _ = arrays
    unit_ms = gates.unit_of(load(given, 0, c.SLOWEST_STEP))
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IH:
            v = load(fast, i, c.V) + ORIGIN_MV
            if own.is_guo:
                alpha, beta = gates.guo_l_rates(v, own.tau_l_ms, own.tau_l_mv, unit_ms)
            else:
                alpha, beta = gates.l_rates(v, load(given, 0, c.Q) * unit_ms)
            store(scratch, i - low, _FIRST, alpha)
            store(scratch, i - low, _SECOND, beta)
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IH:
            rates = load(scratch, i - low, _FIRST), load(scratch, i - low, _SECOND)
            _accumulate(slow, i, c.L, gates.change(load(slow, i, c.L), rates))


@inlined
def _t_inactivation(arrays: Arrays, own: Gating, low: int, top: int) -> None:
    tree, fast, slow, _, given, scratch, _ = arrays
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IT:
            k, a1, a2 = gates.ht_rates(load(fast, i, c.V) + ORIGIN_MV)
            store(scratch, i - low, _FIRST, a1 * load(given, 0, c.SLOWEST_STEP))
            store(scratch, i - low, _SECOND, a2 * load(given, 0, c.SLOWEST_STEP))
            store(scratch, i - low, _THIRD, k)
    for i in range(low, top):
        if entry(tree, i, BITS) & 1 << c.IT:
            j, ht, b = i - low, load(slow, i, c.HT), load(slow, i, c.B)
            a1, a2 = load(scratch, j, _FIRST), load(scratch, j, _SECOND)
            k, between = load(scratch, j, _THIRD), 1.0 - ht - b
            if own.is_guo:
                flow, total = between - (k + 0.5) * b, 1.5 + k
            else:
                flow, total = k * between - b, 1.0 + k
            implicit = load(given, 0, c.IMPLICIT)
            _accumulate(slow, i, c.B, a2 * flow / (1.0 + implicit * a2 * total))
            _accumulate(slow, i, c.HT, a1 * (between - k * ht) / (1.0 + implicit * a1 * (1.0 + k)))


@inlined
def _t_conductance(slow: Any, i: int, density: Any, row: int) -> Lanes:
    mt = load(slow, i, c.MT)
    return (load(density, row, c.IT) * load(slow, i, c.HT) * mt) * (mt * mt)
