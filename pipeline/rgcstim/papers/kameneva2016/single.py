"""The single-compartment experiments of Kameneva et al. 2016: figures 3 to 12."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from rgcstim.analysis.trains.rates import EARLY_MS
from rgcstim.core.arrays import Floats
from rgcstim.model.cells import POTASSIUM_S_CM2, single_cell, typed_cell
from rgcstim.model.channels import gates
from rgcstim.model.channels.currents import fast_rates
from rgcstim.model.noise import SINGLE_COMPARTMENT_NOISE
from rgcstim.model.solver import Run, solve
from rgcstim.papers import train_runs as shared
from rgcstim.papers.train_runs import lilly_train, rate_hz, spike_times_ms

DT_MS = 0.005
STAIR_MS = 200.0
FLANK_MS, DIAMOND_MS, BIN_MS = 500.0, 1000.0, 100.0
TRACE_MS = 60.0
SEEDS = 3
STAIRS_NA = {
    "printed": np.round(np.arange(4.0, 6.81, 0.1), 1),
    "parent": np.round(np.arange(7.0, 12.61, 0.2), 1),
}
# The amplitudes that are scanned, which the larger cell needs more of. Beyond the last, a high gK
# makes the blocked membrane ring at 1 kHz, which would pass for spikes.
_SCALE = {"printed": 1.0, "parent": 1.65}
_QUIET_NA = np.r_[0, 1.5, 3:9.6:0.5]
_NOISY_NA = np.r_[0, 1.5, 2.75, 3.5:8.7:0.3]
# The paper prints the second as 0.075, which would be out of order and ten times the others.
_EXCITATORY_SD_US = (0.01, 0.0075, 0.005)


@dataclass(frozen=True)
class Variant:
    g_s_cm2: Mapping[str, float] = field(default_factory=dict)
    noisy: bool = False
    frequency_hz: float = shared.FREQUENCY_HZ
    gap_ms: float = shared.GAP_MS


def _at(frequency_hz: float) -> Variant:
    """The gap after the anodic phase stays at 140 µs (table 5)."""
    return Variant(frequency_hz=frequency_hz, gap_ms=1e3 / frequency_hz - 0.34)


_FIGURE_8 = {"na": 0.13, "k": 0.08, "t": 4e-4}
_OTHERS = dict.fromkeys(("ca", "ka", "kca", "h", "nap"), 0.0)
VARIANTS = {
    "table 3": Variant(),
    **{f"{hz / 1e3:g} kHz": _at(hz) for hz in (1000, 1500, 2500)},
    "1 kHz, gap 0.6 ms": Variant(frequency_hz=1000, gap_ms=0.6),
    "Na, K and leak": Variant(_OTHERS | {"leak": 6e-5}),
    **{f"gT {g:g}": Variant({"t": g}) for g in (4e-4, 1e-3)},
    **{f"gK {g:g}": Variant({"k": g}) for g in (0.005, 0.0085)},
    **{f"gNa {g:g}": Variant({"na": g}) for g in (0.08, 0.1)},
    **{f"gK {g:g}, noise": Variant({"k": g}, True) for g in (0.012, 0.04, 0.06, 0.08)},
    **{f"gNa {g:g}, noise": Variant(_FIGURE_8 | {"na": g}, True) for g in (0.1, 0.13, 0.15)},
}
FIGURE_8, REDUCED = "gNa 0.13, noise", "Na, K and leak"
FREQUENCIES = {1.0: "1 kHz", 1.5: "1.5 kHz", 2.0: "table 3", 2.5: "2.5 kHz"}
SERIES = {
    "gT": {0.0: "table 3", 4e-4: "gT 0.0004", 1e-3: "gT 0.001"},
    "gK": {0.005: "gK 0.005", 0.0085: "gK 0.0085", 0.012: "table 3"},
    "gNa": {0.04: "table 3", 0.08: "gNa 0.08", 0.1: "gNa 0.1"},
    "gK, with noise": {g: f"gK {g:g}, noise" for g in (0.012, 0.04, 0.06, 0.08)},
    "gNa, with noise": {g: f"gNa {g:g}, noise" for g in (0.1, 0.13, 0.15)},
}


@dataclass(frozen=True)
class Single:
    reading: str
    trains: pd.DataFrame
    """A row per run: `variant`, `amplitude_na`, `seed`, the rates and `spikes_ms`."""
    stairs: pd.DataFrame
    envelopes: pd.DataFrame
    traces: dict[float, pd.DataFrame]
    """Figure 7's cell at every step, by amplitude in nA: `potential_mv`, and sodium's gate `h`."""

    def of(self, variant: str) -> pd.DataFrame:
        return self.trains[self.trains["variant"] == variant]

    def curve(self, variant: str, rate: str = "rate_hz") -> pd.Series:
        return self.of(variant).groupby("amplitude_na")[rate].mean()

    def block_na(self, variant: str, rate: str = "rate_hz") -> float:
        return shared.block(self.of(variant), "amplitude_na", rate)


def simulate(reading: str, full_durations: bool, seed: int) -> Single:
    # The paper counts over 5 s, but over 1 s in figure 8.
    lengths_ms = dict.fromkeys(VARIANTS, 5000.0 if full_durations else 400.0)
    lengths_ms |= {"table 3": 5000.0 if full_durations else 1000.0, FIGURE_8: 1000.0}
    trains = pd.concat([curve(reading, name, lengths_ms[name], seed) for name in VARIANTS])
    by_variant = dict(list(trains.groupby("variant")))
    on_na, off_na = (
        round(shared.peak(by_variant[f"gK {g:g}, noise"], "amplitude_na"), 2)
        for g in POTASSIUM_S_CM2.values()
    )
    return Single(
        reading,
        trains,
        pd.concat([staircases(reading, FREQUENCIES[khz]) for khz in (1.0, 2.0, 2.5)]),
        envelopes(reading, off_na, on_na, seed),
        traces(reading, shared.block(by_variant[REDUCED], "amplitude_na")),
    )


def curve(reading: str, name: str, duration_ms: float, seed: int = 0) -> pd.DataFrame:
    """A fall is scanned again, finely, where it is abrupt or where its width is a claim."""
    noisy = VARIANTS[name].noisy
    tested_na = np.round(_SCALE[reading] * (_NOISY_NA if noisy else _QUIET_NA), 2)
    coarse = rates(reading, name, tested_na, duration_ms, seed)
    block_na = shared.block(coarse, "amplitude_na")
    if np.isnan(block_na) or (noisy and name != FIGURE_8):
        return coarse
    if noisy:
        finer_na = shared.around(tested_na, block_na, 10, 1).round(2)
    else:
        finer_na = shared.around(tested_na, block_na)
    return pd.concat([coarse, rates(reading, name, finer_na, duration_ms, seed)])


def rates(
    reading: str, name: str, amplitudes_na: Floats, duration_ms: float, seed: int = 0
) -> pd.DataFrame:
    variant = VARIANTS[name]
    cell = single_cell(reading, **variant.g_s_cm2)
    noise = SINGLE_COMPARTMENT_NOISE if variant.noisy else None
    stimulus = lilly_train(duration_ms, frequency_hz=variant.frequency_hz, gap_ms=variant.gap_ms)
    # Every amplitude and variant meets the same noise, so that their differences are not its own.
    seeds = range(SEEDS * seed, SEEDS * seed + (SEEDS if variant.noisy else 1))
    cases = list(product(amplitudes_na, seeds))
    runs = [Run(cell, injection=stimulus, injected_na=na, noise=noise, seed=s) for na, s in cases]
    found = spike_times_ms(runs, duration_ms, DT_MS, variant.frequency_hz)["soma"]
    return pd.DataFrame(cases, columns=["amplitude_na", "seed"]).assign(
        reading=reading,
        variant=name,
        duration_ms=duration_ms,
        rate_hz=[rate_hz(times, 0, duration_ms) for times in found],
        early_rate_hz=[rate_hz(times, 0, min(EARLY_MS, duration_ms)) for times in found],
        spikes_ms=pd.Series(found, dtype=object),
    )


def staircases(reading: str, name: str) -> pd.DataFrame:
    """The rate over the second half of each step, going up and coming down (figure 6)."""
    variant, duration_ms = VARIANTS[name], STAIR_MS * len(STAIRS_NA[reading])
    levels = {"rising": STAIRS_NA[reading], "falling": STAIRS_NA[reading][::-1]}

    def run(levels_na: Floats) -> Run:
        stimulus = lilly_train(
            duration_ms,
            lambda time_ms: levels_na[(time_ms / STAIR_MS + 1e-9).astype(int)],
            frequency_hz=variant.frequency_hz,
            gap_ms=variant.gap_ms,
        )
        return Run(single_cell(reading), injection=stimulus, injected_na=1.0)

    runs = [run(levels_na) for levels_na in levels.values()]
    found = spike_times_ms(runs, duration_ms, DT_MS, variant.frequency_hz)["soma"]
    rows = [
        (variant.frequency_hz, way, na, rate_hz(times, (i + 0.5) * STAIR_MS, (i + 1) * STAIR_MS))
        for (way, levels_na), times in zip(levels.items(), found, strict=True)
        for i, na in enumerate(levels_na)
    ]
    return pd.DataFrame(rows, columns=["frequency_hz", "direction", "amplitude_na", "rate_hz"])


def envelopes(reading: str, low_na: float, high_na: float, seed: int = 0) -> pd.DataFrame:
    """Each type's mean rate in each bin, over the paper's three levels of noise."""
    duration_ms = 2 * FLANK_MS + DIAMOND_MS
    shapes = {"diamond": (low_na, high_na), "inverted-diamond": (high_na, low_na)}
    usual = SINGLE_COMPARTMENT_NOISE
    noises = [replace(usual, sd_us=(sd, usual.sd_us[1])) for sd in _EXCITATORY_SD_US] * 2
    parts = []
    for (name, ends_na), kind in product(shapes.items(), POTASSIUM_S_CM2):
        envelope = shared.diamond(*ends_na, FLANK_MS, DIAMOND_MS)
        stimulus = lilly_train(duration_ms, envelope)
        first = Run(typed_cell(kind, reading), injection=stimulus, injected_na=1.0)
        runs = [replace(first, noise=n, seed=1000 * (seed + 1) + i) for i, n in enumerate(noises)]
        found = spike_times_ms(runs, duration_ms, DT_MS)["soma"]
        bins = shared.binned(found, envelope, duration_ms, BIN_MS)
        parts.append(bins.assign(envelope=name, base=ends_na[0], tip=ends_na[1], type=kind))
    return pd.concat(parts, ignore_index=True)


def traces(reading: str, block_na: float) -> dict[float, pd.DataFrame]:
    """Figure 7's cell at rest, while it fires slowly and fast, and in block."""
    cell, stimulus = single_cell(reading, **VARIANTS[REDUCED].g_s_cm2), lilly_train(TRACE_MS)
    amplitudes_na = np.round(np.nan_to_num(block_na) * np.array([0, 0.7, 0.9, 1.2]), 1).tolist()
    runs = [Run(cell, injection=stimulus, injected_na=na) for na in amplitudes_na]
    results = solve(runs, duration_ms=TRACE_MS, dt_ms=DT_MS, record=["soma"])
    potential_mv = np.column_stack([result.traces_mv["soma"] for result in results]).astype(float)
    # A gate follows from the potential alone, so the solver need not record it.
    alpha, beta = fast_rates(potential_mv, cell.gating, gates.unit_of(DT_MS))[gates.H]
    h = alpha / (alpha + beta)
    for k in range(1, len(h)):
        h[k] = gates.stepped(h[k - 1], (alpha[k - 1], beta[k - 1]))
    return {
        na: pd.DataFrame({"potential_mv": potential_mv[:, k], "h": h[:, k]})
        for k, na in enumerate(amplitudes_na)
    }
