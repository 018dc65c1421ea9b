"""The nine ionic currents and the calcium pool: their constants, and where their state is kept."""

import math
from typing import Any, NamedTuple

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.model.channels import gates
from rgcstim.model.channels.gates import HA, A, C, Fast, H, M, N
from rgcstim.model.channels.gates import ORIGIN_MV as ORIGIN_MV
from rgcstim.model.channels.lanes import STEPS_PER_OCTAVE

CURRENTS = ("leak", "na", "k", "ka", "ca", "kca", "nap", "h", "t")
LEAK, NA, K, KA, CA, KCA, NAP, IH, IT = range(len(CURRENTS))

E_NA_MV, E_T_MV = 35.0, 120.0
# Calcium is in µM, of which one opens half of the KCa channels.
CA_OUTSIDE, CA_REST = 1800.0, 0.1
FARADAY, GAS_CONSTANT = 96485.0, 8.314

# Slots of the two state arrays. Cells without NaP, Ih and T never touch the second.
SLOTS = 9
# Those of the fast gates come first. The last is the conductance of all potassium currents.
V, CALCIUM, POTASSIUM = range(len(gates.FAST), SLOTS)
P, MT, L, L_LOST, HT, HT_LOST, B, B_LOST = range(8)
# What is the same all over a cell.
ENA, EK, EH, ECA, ECA_PER_STEP, Q, RATE, CM, CA_RATE, CA_PER_MA_CM2 = range(10)
# These follow from those and the time step. The last two have a place for each fast gate.
UNIT, SLOWEST_STEP, IMPLICIT, CAPACITIVE, CA_DECAY, RISING = range(10, 16)
FALLING = RISING + len(gates.FAST)
CONSTANTS = FALLING + len(gates.FAST)


class Gating(NamedTuple):
    """How a membrane's channels behave, as against how many it has. The defaults are the equations
    of docs/model.md. The kernel is compiled for these types, so give floats where they are."""

    alpha_m: float = 6.0
    alpha_c: float = 3.0
    alpha_a: float = 0.06
    """The factor of f in the opening rate of each of these three gates, in 1/ms."""
    ha_speed: float = 1.0
    """Multiplies both rates of the A current's inactivation."""
    e_h_mv: float = 0.0
    is_guo: bool = False
    """Ih and T take Guo's form. The next two are then A and B of the time constant of that Ih."""
    tau_l_ms: float = 0.0
    tau_l_mv: float = 0.0
    e_na_mv: float = E_NA_MV
    is_mammal: bool = False
    """m, h, n and c take the mammal's form, and one calcium ion opens KCa, not two."""


USUAL = Gating()


def fast_gates(own: Gating) -> list[Fast]:
    """In the order of `gates.FAST`."""
    a = Fast(own.alpha_a, 90, 0.1, 30, 10)
    ha = Fast(0.6 * own.ha_speed, 40, 0.04 * own.ha_speed, 70, 20)
    if own.is_mammal:
        m, h = Fast(own.alpha_m, 35, 90.83, 60, 20), Fast(27.25, 22, 1.817, 52, 20)
        n, c = Fast(0.9575, 37, 1.915, 47, 80), Fast(own.alpha_c, 13, 45.41, 38, 18)
    else:
        m, h = Fast(own.alpha_m, 30, 20, 55, 18), Fast(6, 20, 0.4, 50, 20)
        n, c = Fast(0.2, 40, 0.4, 50, 80), Fast(own.alpha_c, 13, 10, 38, 18)
    return [m, h, n, a, ha, c]


def fast_rates(v_mv: Any, gating: Gating, unit_ms: float = 1.0) -> list[tuple[Any, Any]]:
    """Alpha and beta of each of `gates.FAST`, outside the kernel."""
    own, above_mv, found = fast_gates(gating), v_mv - ORIGIN_MV, []
    terms = gates.terms_of(own)
    powers = dict(zip((10, 18, 20, 80), gates.exponentials(gates.root(above_mv)), strict=True))
    for k, gate in enumerate(own):
        rising, falling = gates.sizes(terms, k, unit_ms)
        risen = gates.rising(terms, k, rising, above_mv, powers[10])
        found.append(gates.rates(k, risen, falling * powers[gate.per_mv]))
    return found


def _calcium_reversal_mv(cell: Any, inside: float) -> float:
    nernst_mv = 1000 * GAS_CONSTANT * (cell.celsius + 273.15) / (2 * FARADAY)
    return nernst_mv * math.log(CA_OUTSIDE / inside)


def constants(cell: Any) -> Floats:
    """A `Cell` as one lane of the array that `begin_steps` and `step_membrane` read."""
    found = np.zeros(CONSTANTS)
    found[ENA], found[EK], found[EH] = cell.gating.e_na_mv, cell.ek_mv, cell.gating.e_h_mv
    found[ECA] = _calcium_reversal_mv(cell, 1.0)
    found[: ECA + 1] -= ORIGIN_MV
    found[ECA_PER_STEP] = _calcium_reversal_mv(cell, 2 * CA_OUTSIDE) / STEPS_PER_OCTAVE
    found[Q] = 4.5 ** ((cell.celsius - 33) / 10)
    found[RATE], found[CM] = cell.rate_factor, 1e-3 * cell.cm_uf_cm2
    found[CA_RATE] = 1 / cell.ca_tau_ms
    found[CA_PER_MA_CM2] = cell.ca_tau_ms * 1e7 / (2 * FARADAY * cell.pool_um)
    return found


def steady_state(v_mv: float, gating: Gating) -> tuple[Floats, Floats]:
    """One compartment's two state vectors, with every gate settled at `v_mv`."""
    v, guo = np.float64(v_mv), gating.is_guo
    tau_l = gating.tau_l_ms, gating.tau_l_mv
    fast, slow = np.zeros(SLOTS), np.zeros(SLOTS)
    settling = [
        *((fast, gate, rates) for gate, rates in enumerate(fast_rates(v, gating))),
        (slow, P, gates.p_rates(v, gates.exponentials(gates.root(v - ORIGIN_MV))[0], 1.0)),
        (slow, MT, gates.mt_rates(v, guo, 1.0)),
        (slow, L, gates.guo_l_rates(v, *tau_l, 1.0) if guo else gates.l_rates(v, 1.0)),
    ]
    for state, slot, (alpha, beta) in settling:
        state[slot] = alpha / (alpha + beta)
    k = gates.ht_rates(v)[0]
    b_per_ht = k / (k + 0.5) if guo else k * k
    slow[HT] = 1 / (1 + k + b_per_ht)
    slow[B] = b_per_ht * slow[HT]
    fast[V], fast[CALCIUM] = v - ORIGIN_MV, CA_REST
    return fast, slow


def steady_drives_mv(v_mv: float, cell: Any) -> dict[str, float]:
    """For the planar cell's gated currents, settled at `v_mv`: each over its full conductance."""
    x, _ = steady_state(v_mv, cell.gating)
    eca_mv = _calcium_reversal_mv(cell, CA_REST)
    potassium_mv = v_mv - cell.ek_mv
    return {
        "na": x[M] ** 3 * x[H] * (v_mv - cell.gating.e_na_mv),
        "k": x[N] ** 4 * potassium_mv,
        "ka": x[A] ** 3 * x[HA] * potassium_mv,
        "kca": potassium_mv / (1 + CA_REST ** -(1 if cell.gating.is_mammal else 2)),
        "ca": x[C] ** 3 * (v_mv - eca_mv),
    }
