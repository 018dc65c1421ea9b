import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rgcstim import InputError
from rgcstim.model.cells import PARAMETERS, STEP_PARAMETERS, Fitted
from rgcstim.model.cells.cell import Cell
from rgcstim.model.cells.membranes import ganglion_cell
from rgcstim.model.cells.potassium_pair import single_cell
from rgcstim.model.fields.sources import PointSource
from rgcstim.model.geometry.morphology import Cable, divide
from rgcstim.model.geometry.shapes import simple_cables, single_compartment
from rgcstim.model.noise import SINGLE_COMPARTMENT_NOISE, NoiseStream, SynapticNoise
from rgcstim.model.solver.driver import solve
from rgcstim.model.solver.runs import DivergedError, Run
from rgcstim.model.waveforms import pulse, step

ON = single_cell()
OFF = single_cell(t=4e-4)
AREA_CM2 = np.pi * 20e-4 * 20e-4


def soma_mv(run, **options):
    return solve([run], record=["soma"], **options)[0].traces_mv["soma"]


def test_a_passive_compartment_charges_exponentially():
    cell = Cell(single_compartment(), {"leak": 1e-4})
    trace = soma_mv(Run(cell, injection=step(0, 99), injected_na=0.01), duration_ms=50, sample_ms=1)
    final_mv = 0.01e-6 / (1e-4 * AREA_CM2)
    np.testing.assert_allclose(trace, -65 - final_mv * np.expm1(-np.arange(51) / 10), atol=0.005)


def test_a_sealed_passive_cable_in_a_uniform_field_has_the_closed_form():
    class Uniform:
        def mv_per_ua(self, xyz_um):
            return -0.1 * xyz_um[:, 0]

        def conflict(self, morphology):
            return None

    shape = divide([Cable("soma", [(-200, 0, 0), (200, 0, 0)], 1.0, 200)])
    run = Run(Cell(shape, {"leak": 1e-3}, ra_ohm_cm=200), Uniform(), step(0, 99), 1.0)
    [result] = solve([run], duration_ms=15, record=range(200), sample_ms=15)
    length_um = 1e4 * np.sqrt(1e-4 / (4 * 200 * 1e-3))
    expected = 0.1 * length_um * np.sinh(shape.xyz_um[:, 0] / length_um) / np.cosh(200 / length_um)
    final = [trace[-1] + 65 for trace in result.traces_mv.values()]
    np.testing.assert_allclose(final, expected, atol=0.005)


@given(onset_ms=st.floats(0, 1), length_ms=st.floats(1e-3, 0.5), dt_ms=st.floats(0.003, 0.1))
def test_charge_is_exact_wherever_the_edges_fall(onset_ms, length_ms, dt_ms):
    run = Run(Cell(single_compartment(), {}), injection=step(onset_ms, length_ms), injected_na=1)
    rise_mv = soma_mv(run, duration_ms=2, dt_ms=dt_ms)[-1] + 65
    assert rise_mv == pytest.approx(length_ms * 1e-3 / AREA_CM2, rel=2e-4, abs=1e-4)


@given(parents=st.lists(st.integers(0, 99), min_size=1, max_size=12), seed=st.integers(0, 99))
def test_any_passive_tree_settles_where_a_dense_solve_puts_it(parents, seed):
    random = np.random.default_rng(seed)
    cables = [Cable("soma", [(0, 0, 0), (10, 0, 0)], 10.0)]
    for k, parent in enumerate(parents, 1):
        ends = random.uniform(-80, 80, (2, 3))
        cables.append(Cable("dendrite", ends, random.uniform(0.5, 3), 1 + k % 3, parent % k))
    shape, field = divide(cables), PointSource((0, 0, 120))
    leak = random.uniform(1e-3, 3e-3, len(shape))
    cable = np.zeros((len(shape), len(shape)))
    for i, parent in enumerate(shape.parent[1:], 1):
        siemens = 1e-4 / (110 * shape.axial_per_um[i])
        cable[np.ix_([i, parent], [i, parent])] += siemens * np.array([[1, -1], [-1, 1]])
    membrane = np.diag(leak * shape.area_um2 * 1e-8)
    expected = np.linalg.solve(cable + membrane, -cable @ field.mv_per_ua(shape.xyz_um)) - 65
    run = Run(Cell(shape, {"leak": leak}), field, step(0, 99), 1.0)
    [result] = solve([run], duration_ms=20, dt_ms=0.1, record=range(len(shape)))
    np.testing.assert_allclose([v[-1] for v in result.traces_mv.values()], expected, atol=2e-3)


def test_a_run_depends_on_neither_its_neighbours_nor_the_threads():
    shape = divide(simple_cables(step_um=40))
    on, off = ganglion_cell(shape, "on"), ganglion_cell(shape, "kameneva_on")
    runs = [
        Run(
            off if k % 7 == 3 else on.with_conductances(k=0.01 + k / 1000),
            PointSource((k, 0, 30)),
            pulse(0.1 + k / 100),
            amplitude_ua=k,
            injection=step(k / 10, 2),
            injected_na=0.01 * (k % 3),
            noise=SINGLE_COMPARTMENT_NOISE if k % 2 else None,
            seed=k,
        )
        for k in range(21)
    ]
    together = solve(runs, duration_ms=5, record=["soma"], threads=2)
    assert len({result.traces_mv["soma"][-1] for result in together}) == len(runs)
    for run, result in zip(runs, together, strict=True):
        alone = soma_mv(run, duration_ms=5, threads=1)
        np.testing.assert_array_equal(alone, result.traces_mv["soma"])


def test_cells_that_branch_alike_share_a_batch_and_each_is_as_it_is_alone():
    field, random = PointSource((-30, 10, 20)), np.random.default_rng(0)
    runs = []
    for _ in range(8):
        values = {name: x.at(random.random()) for name, x in (PARAMETERS | STEP_PARAMETERS).items()}
        cell = replace(
            Fitted(values=values).build(field),
            ek_mv=random.uniform(-90, -70),
            celsius=random.uniform(20, 37),
            pool_um=random.uniform(0.05, 1),
        )
        runs.append(Run(cell, field, pulse(0.3), 20.0, injection=step(0, 3), injected_na=0.1))
    finished = []
    options = {"duration_ms": 5, "record": ["soma"], "warn": False}
    together = solve(runs, progress=finished.append, **options)
    assert finished == [len(runs)], "one batch"
    for run, result in zip(runs, together, strict=True):
        [alone] = solve([run], **options)
        np.testing.assert_array_equal(alone.traces_mv["soma"], result.traces_mv["soma"])


@given(onset_ms=st.floats(0, 2), phase_ms=st.floats(0.01, 1), gap_ms=st.floats(0, 0.3))
def test_graded_steps_follow_a_passive_compartment_through_any_pulse(onset_ms, phase_ms, gap_ms):
    waveform = pulse(phase_ms, gap_ms=gap_ms, onset_ms=onset_ms)
    cell = Cell(single_compartment(), {"leak": 1e-4})
    run = Run(cell, waveform=waveform, injection=waveform, injected_na=0.1)
    trace = soma_mv(run, duration_ms=8, dt_ms=0.002, graded=True, sample_ms=0.01)
    since_ms = np.subtract.outer(np.arange(801) * 0.01, waveform.edges_ms).clip(0)
    charged = -np.expm1(-since_ms / 10) @ np.diff(np.r_[0, waveform.levels, 0])
    np.testing.assert_allclose(trace, -65 + 0.1e-6 / (1e-4 * AREA_CM2) * charged, atol=0.005)


def test_a_run_ends_only_when_every_cell_has_fired():
    firing = Run(ON, injection=step(1, 200), injected_na=0.08)
    options = {"duration_ms": 100, "record": ["soma"]}
    [whole] = solve([firing], **options)
    [early] = solve([firing], until_fired=["soma"], **options)
    assert list(early.spikes["soma"].peak_ms) == list(whole.spikes["soma"].peak_ms[:1])
    assert len(early.traces_mv["soma"]) < len(whole.traces_mv["soma"]) / 2
    late = replace(firing, injection=step(80, 200))
    assert all(x.spikes["soma"] for x in solve([firing, late], until_fired=["soma"], **options))


def test_a_run_cut_in_mid_spike_continues_exactly_and_counts_that_spike_once():
    run = Run(OFF, injection=step(0, 999), injected_na=0.05, noise=SINGLE_COMPARTMENT_NOISE, seed=4)
    options = {"record": ["soma"], "dt_ms": 1 / 128}
    [whole] = solve([run], duration_ms=100, **options)
    # Slow gates take their steps in pairs, so the cut lies between two of those.
    cut_ms = np.ceil(whole.spikes["soma"].peak_ms[1] * 64) / 64
    [first] = solve([run], duration_ms=cut_ms, keep_state=True, **options)
    rest = replace(run, start=first.state)
    for second in solve([rest, rest], duration_ms=100 - cut_ms, **options):
        joined = np.r_[first.traces_mv["soma"], second.traces_mv["soma"][1:]]
        np.testing.assert_array_equal(joined, whole.traces_mv["soma"])
        peaks_ms = np.r_[first.spikes["soma"].peak_ms, cut_ms + second.spikes["soma"].peak_ms]
        np.testing.assert_array_equal(peaks_ms, whole.spikes["soma"].peak_ms)


def test_a_state_is_refused_by_a_cell_with_more_currents():
    [settled] = solve([Run(ON)], duration_ms=1, keep_state=True)
    with pytest.raises(InputError, match="saved state"):
        solve([Run(OFF, start=settled.state)], duration_ms=1)


def test_spikes_are_those_of_the_trace():
    from scipy.signal import find_peaks

    run = Run(ON, injection=step(10, 200), injected_na=0.08)
    [result] = solve([run], duration_ms=220, record=["soma"])
    peaks, about = find_peaks(result.traces_mv["soma"], height=0)
    assert len(peaks) > 5
    np.testing.assert_allclose(result.spikes["soma"].peak_ms, peaks * 0.005, atol=0.0051)
    np.testing.assert_array_equal(result.spikes["soma"].peak_mv, about["peak_heights"])


@given(sample_ms=st.floats(0.002, 30))
def test_traces_at_any_rate_interpolate_the_steps(sample_ms):
    run = Run(ON, injection=step(1, 50), injected_na=0.08)
    full = soma_mv(run, duration_ms=45)
    sampled = soma_mv(run, duration_ms=45, sample_ms=sample_ms)
    times_ms = np.arange(len(sampled)) * sample_ms
    assert 45 - sample_ms < times_ms[-1] + 1e-4 < 45.001
    np.testing.assert_allclose(sampled, np.interp(times_ms, np.arange(9001) / 200, full), atol=1e-3)


@pytest.mark.slow
def test_float32_keeps_up_with_float64_over_seconds_of_slow_gates():
    cell = OFF.with_conductances(h=2e-5)
    runs = [Run(cell, injection=step(0, 1500), injected_na=na) for na in (-0.03, 0)]
    single, double = (
        solve(runs, duration_ms=2000, record=["soma"], sample_ms=10, precision=precision)
        for precision in ("float32", "float64")
    )
    held = [results[0].traces_mv["soma"][:150] for results in (single, double)]
    assert held[1][-1] - held[1].min() > 5, "the slow gates must matter"
    np.testing.assert_allclose(*held, atol=0.02)
    for ours, exact in zip(single, double, strict=True):
        assert len(exact.spikes["soma"]) > 3
        np.testing.assert_allclose(ours.spikes["soma"].peak_ms, exact.spikes["soma"].peak_ms, 1e-3)


def test_memory_does_not_grow_with_duration():
    def peak_bytes(duration_ms):
        tracemalloc.start()
        solve([Run(ON, noise=SINGLE_COMPARTMENT_NOISE)], duration_ms=duration_ms)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    solve([Run(ON, noise=SINGLE_COMPARTMENT_NOISE)], duration_ms=1)
    assert peak_bytes(1000) < 1.05 * peak_bytes(50)


@pytest.mark.parametrize("injected_na", [1e6, -1e6, 1e40, np.nan])
def test_a_run_that_diverges_is_an_error(injected_na):
    runs = [Run(ON), Run(ON, injection=step(1, 1), injected_na=injected_na)]
    with pytest.raises(DivergedError, match="diverged"):
        solve(runs, duration_ms=5)


def test_noise_has_its_mean_spread_and_time_constant():
    noise = SynapticNoise(mean_us=(1.0, 2.0), sd_us=(0.1, 0.3))
    series = NoiseStream(1).conductances_us(noise, 0.25, 800_000)
    for g, mean, sd, tau_ms in zip(series, noise.mean_us, noise.sd_us, noise.tau_ms, strict=True):
        assert (g.mean(), g.std()) == pytest.approx((mean, sd), rel=0.02)
        assert np.corrcoef(g[:-20], g[20:])[0, 1] == pytest.approx(np.exp(-5 / tau_ms), abs=0.02)


def test_steady_synapses_pull_the_soma_to_their_weighted_reversal():
    run = Run(
        Cell(single_compartment(), {}), noise=SynapticNoise(mean_us=(0.01, 0.03), sd_us=(0, 0))
    )
    assert soma_mv(run, duration_ms=10)[-1] == pytest.approx(-75 * 0.75, abs=0.01)
