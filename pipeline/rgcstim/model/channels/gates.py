"""The kinetics of every gate, in mV and ms, for lanes of runs or for NumPy arrays.

Sources: Fohlmeister and Miller 1997 (m, h, c, n, a, hA), Wang et al. 1991 (T) and
Maturana et al. 2014 (NaP, Ih), as docs/model.md has them. Guo's forms of Ih and T are those in
the code of Xu and Beyeler 2023, and a mammal's m, h, n and c those of Fohlmeister, Cohen and
Newman 2010. Each gate x has the rates alpha and beta of dx/dt = alpha (1 - x) - beta x.
They are given for each `unit_ms`, which saves the kernel a product in each gate's step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.model.channels.lanes import (
    Lanes,
    exp2,
    greatest,
    if_less,
    inlined,
    least,
    magnitude,
    sqrt,
)

# Potentials are stored relative to this one, where float32 then resolves the slowest drift.
ORIGIN_MV = -65.0
# Strong pulses drive the membrane to volts. Only the exponentials are held at these limits.
FAST_LIMIT_MV = 300.0
SLOW_LIMIT_MV = 150.0
_INSTANT_MS = 1e-6
_LOG2_E = math.log2(math.e)
# Taylor's series of exp(-v/720), in powers of v - ORIGIN_MV.
_SERIES = np.polynomial.Polynomial([1 / math.factorial(k) for k in range(6)])
_S0, _S1, _S2, _S3, _S4, _S5 = _SERIES(np.polynomial.Polynomial([ORIGIN_MV, 1]) / -720).coef


class Fast(NamedTuple):
    """A fast gate has a rate that rises with v, and one that is size exp(-(v + shift)/per).

    With z = (v + shift)/10, an activation opens at size z / (1 - exp(-z)), and an inactivation
    closes at size / (1 + exp(-z)).
    """

    rising_size: float
    rising_shift_mv: float
    falling_size: float
    falling_shift_mv: float
    per_mv: int


FAST = M, H, N, A, HA, C = range(6)
_SHIFT, _ROOT, _LEAST, _RISING, _FALLING = range(_TERMS := 5)
# At z = 0 an activation's rate is 0/0. This near it, it is its limit, which is under 0.2% off.
_NEAR_MV = 0.03


def terms_of(gates: list[Fast]) -> Floats:
    """What the rates of `FAST` are computed from, in one row."""
    terms = []
    for gate, (size, shift_mv, falling, falling_shift_mv, per_mv) in zip(FAST, gates, strict=True):
        root = math.exp(shift_mv / 10)
        terms += [shift_mv + ORIGIN_MV, root, root * _NEAR_MV / 10]
        terms += [size * root / (1 if gate in (H, HA) else 10)]
        terms += [falling * math.exp(-falling_shift_mv / per_mv)]
    return np.array(terms)


@inlined
def sizes(terms: Any, gate: int, unit_ms: Lanes) -> tuple[Lanes, Lanes]:
    """The factors that give a gate's rising and its falling rate for each `unit_ms`."""
    return unit_ms * terms[gate * _TERMS + _RISING], unit_ms * terms[gate * _TERMS + _FALLING]


@inlined
def _exp(v: Lanes, shift_mv: float, per_mv: float) -> Lanes:
    """exp((v + shift) / per)"""
    return exp2(v * (_LOG2_E / per_mv) + shift_mv * (_LOG2_E / per_mv))


@inlined
def root(above_mv: Lanes) -> Lanes:
    """exp(-v/720), from v - ORIGIN_MV."""
    x = least(greatest(above_mv, -FAST_LIMIT_MV - ORIGIN_MV), FAST_LIMIT_MV - ORIGIN_MV)
    return _S0 + x * (_S1 + x * (_S2 + x * (_S3 + x * (_S4 + x * _S5))))


@inlined
def exponentials(u: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """exp(-v/10), exp(-v/18), exp(-v/20) and exp(-v/80), as powers of their `root`."""
    u2 = u * u
    u4 = u2 * u2
    e80 = u4 * (u4 * u)
    e40 = e80 * e80
    e20 = e40 * e40
    return e20 * e20, e20 * u4, e20, e80


@inlined
def _inactivates(gate: int) -> bool:
    return (gate == H) | (gate == HA)


@inlined
def rising(terms: Any, gate: int, size: Lanes, above_mv: Lanes, e10: Lanes) -> Lanes:
    first = gate * _TERMS
    if _inactivates(gate):
        return size / (e10 + terms[first + _ROOT])
    top = greatest(magnitude(above_mv + terms[first + _SHIFT]), _NEAR_MV)
    return size * top / greatest(magnitude(e10 - terms[first + _ROOT]), terms[first + _LEAST])


@inlined
def rates(gate: int, risen: Lanes, falling: Lanes) -> tuple[Lanes, Lanes]:
    """Alpha and beta."""
    return (falling, risen) if _inactivates(gate) else (risen, falling)


@inlined
def p_rates(v: Lanes, e10: Lanes, unit_ms: Lanes) -> tuple[Lanes, Lanes]:
    falling = e10 * math.exp(-40 / 10)
    # The time constant is this over the greater of `falling` and 1.
    tau = if_less(v, -40.0, 0.025 * falling + 0.14, 0.02 + 0.145 * falling)
    closed_per_open = e10 * math.exp(-48 / 10)
    alpha = unit_ms * greatest(falling, 1.0) / (tau + tau * closed_per_open)
    return alpha, alpha * closed_per_open


@inlined
def _held(v: Lanes) -> Lanes:
    return least(greatest(v, -SLOW_LIMIT_MV), SLOW_LIMIT_MV)


@inlined
def l_rates(v: Lanes, unit_ms: Lanes) -> tuple[Lanes, Lanes]:
    v = _held(v)
    # 0.033264 and 0.08316 are 2 and 5 times 0.016632.
    u = _exp(v, 75.0, 1 / 0.016632)
    u2 = u * u
    closed_per_open = _exp(v, 81.0, 8.0)
    alpha = (0.011 * unit_ms) * (1.0 + u2 * u2 * u) / (u2 * (1.0 + closed_per_open))
    return alpha, alpha * closed_per_open


@inlined
def guo_l_rates(v: Lanes, a_ms: float, b_mv: float, unit_ms: Lanes) -> tuple[Lanes, Lanes]:
    v = _held(v)
    closed_per_open = _exp(least(v, 90.0), 75.0, 5.5)
    tau_ms = a_ms * _exp(v, b_mv, 100.0) / (1.0 + _exp(v, b_mv, 5.0))
    # This falls to picoseconds, whose cube float32 cannot invert.
    alpha = unit_ms / (greatest(tau_ms, _INSTANT_MS) * (1.0 + closed_per_open))
    return alpha, alpha * closed_per_open


@inlined
def mt_rates(v: Lanes, is_guo: bool, unit_ms: Lanes) -> tuple[Lanes, Lanes]:
    v = _held(v)
    alpha = unit_ms / (1.7 + _exp(v, 28.8, -13.5))
    beta = alpha * _exp(v, 63.0, -7.8)
    return alpha, alpha + beta if is_guo else beta


@inlined
def ht_rates(v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """k, a1 and a2 of the T current's inactivation, which has two closed states."""
    v = _held(v)
    rising = _exp(v, 83.5, 6.3)
    k = rising / (sqrt(0.25 + rising) + 0.5)
    a1 = _exp(v, 160.3, -17.8)
    a2 = (1.0 + _exp(v, 37.4, 30.0)) / (240.0 + 240.0 * k)
    return k, a1, a2


@inlined
def unit_of(dt_ms: Lanes) -> Lanes:
    """The time for which `stepped` takes its rates, if the step is this long."""
    return dt_ms * 6 ** (-1 / 3)


@inlined
def _span(total: Lanes) -> Lanes:
    """A gate's step is the exact one with exp(-z) replaced by 1 / (1 + z + z^2/2 + z^3/6), which
    cannot overshoot however fast the gate is. That sum is 1 + `total` times this."""
    return 6 ** (1 / 3) + total * (6 ** (2 / 3) / 2 + total)


@inlined
def stepped(x: Lanes, rates: tuple[Lanes, Lanes]) -> Lanes:
    alpha, beta = rates
    total = alpha + beta
    span = _span(total)
    return (x + alpha * span) / (1.0 + total * span)


@inlined
def change(x: Lanes, rates: tuple[Lanes, Lanes]) -> Lanes:
    """`stepped` less x, for a gate so slow that the difference would be lost to rounding."""
    alpha, beta = rates
    total = alpha + beta
    span = _span(total)
    return (alpha - total * x) * (span / (1.0 + total * span))
