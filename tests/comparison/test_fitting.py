from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rgcstim
from hidden_cells import FIELD, hidden_cell
from rgcstim.analysis.keys import Stimulus
from rgcstim.comparison.fitting.measures import fires_lower, measure
from rgcstim.comparison.fitting.observations import Observations, observations_of
from rgcstim.comparison.fitting.position import placed, position_parameters
from rgcstim.comparison.fitting.search import Member, Search
from rgcstim.comparison.fitting.steps import PASSIVE, respond
from rgcstim.comparison.fitting.verdict import fit_ensemble
from rgcstim.core import store
from rgcstim.core.amplitudes import inner_name
from rgcstim.core.electrode_settings import ElectrodeSettings
from rgcstim.model.cells import PARAMETERS, Fitted
from rgcstim.model.experiments.ensembles import band
from rgcstim.model.solver import Run, solve
from rgcstim.model.waveforms import pulse
from rgcstim.simulation.electrodes import electrode_field
from rgcstim.simulation.morphologies.reading import read_tree
from rgcstim.stages.results import Curves, SpikeShape, StepResponses
from rgcstim.study.entries import CellEntry
from rgcstim.workflow.jobs.cell.model_fit import fit_model
from rgcstim.workflow.results import ModelFit
from studies import table

USUAL = {name: x.usual for name, x in PARAMETERS.items()}


def test_quicker_gates_with_less_capacitance_are_the_same_cell_in_less_time():
    traces = []
    for speed in (1.0, 2.0):
        cell = Fitted(values=USUAL | {"rate_factor": speed, "cm_uf_cm2": 1 / speed}).build(FIELD)
        run = Run(
            replace(cell, field_scale=speed),
            FIELD,
            pulse(0.4 / speed, onset_ms=1 / speed),
            6 / speed,
        )
        [found] = solve([run], duration_ms=6 / speed, dt_ms=0.01 / speed, record=["soma"])
        traces.append(found.traces_mv["soma"])
    assert traces[0].max() > 0
    np.testing.assert_allclose(*traces, atol=0.05)


@pytest.mark.slow
def test_a_hidden_cell_is_predicted_at_a_duration_that_was_held_out():
    observations = hidden_cell(1).pulses((0.25, 0.4, 0.6), seed=1)
    rows = observations.rows
    assert set(rows.query("held_out")["phase_ms"]) == {0.4}
    # Were the held-out values used, these would pull the fit away from the truth.
    spoilt = rows.assign(recorded=rows["recorded"] * (1 + 2 * rows["held_out"]))
    fit = fit_ensemble(replace(observations, rows=spoilt), FIELD, free_axes="xyz", seed=0)
    judged = rows["held_out"] & rows["recorded"].notna()
    np.testing.assert_allclose(fit.rows["fitted"][judged], rows["recorded"][judged], rtol=0.15)
    # They do count when the fit is judged.
    assert fit.poor and any(x["open"] for x in fit.parameters)


def test_a_range_below_a_supposed_threshold_is_found():
    cell, kinds = Fitted(values=USUAL), [Stimulus(phase_ms=0.25), Stimulus(phase_ms=0.5)]
    lower_ua = measure(cell, FIELD, kinds, 2.0, fine=True).lower
    assert not fires_lower(cell, FIELD, kinds, lower_ua)
    assert fires_lower(cell, FIELD, kinds, lower_ua * [1, 1.5])


def test_the_range_of_a_few_cells_holds_one_more_nine_times_in_ten():
    drawn = np.random.default_rng(0).lognormal(1.0, 0.2, (7, 4000))
    low, _, high = band(drawn[1:])
    assert np.mean((low <= drawn[0]) & (drawn[0] <= high)) == pytest.approx(0.9, abs=0.03)
    assert band(np.array([2.0, 3.0, np.inf])).tolist() == [2.0, 3.0, np.inf]


def test_the_steps_of_a_hidden_cell_are_measured_as_the_fit_simulates_them():
    hidden = hidden_cell(3, steps=True)
    steps = hidden.steps(seed=0)
    assert set(steps.rows["measure"]) == {*PASSIVE, "rate_hz"}
    leakier = replace(hidden.cell, values=hidden.cell.values | {"leak_factor": 20.0})
    own, other = np.abs(steps.errors(respond([hidden.cell, leakier], steps)[0]))
    assert own.max() < 1 < 3 < other.max()


@pytest.mark.parametrize("rest_mv", [-74.0, -62.0])
def test_a_fitted_cell_stays_at_its_rest(rest_mv):
    cell = Fitted(values=USUAL | {"rest_mv": rest_mv, "leak_factor": 2.0}).build()
    [found] = solve([Run(cell)], duration_ms=300, dt_ms=0.1, record=["soma"])
    np.testing.assert_allclose(found.traces_mv["soma"], rest_mv, atol=0.1)


@pytest.mark.slow
def test_a_cell_is_fitted_on_its_reconstruction_and_its_steps(tmp_path):
    raw = tmp_path / "raw"
    raw.mkdir()
    (raw / "c.swc").write_text(
        "1 1 0 0 0 8 -1\n2 3 0 0 -8 1.5 1\n3 3 0 0 -20 1.4 2\n"
        "4 3 -90 40 -22 1 3\n5 3 60 -80 -22 0.9 3\n"
    )
    hidden = hidden_cell(3, steps=True, tree=read_tree(raw / "c.swc"))
    fits, activation = hidden.curves((0.5,), seed=0)
    steps, summary = hidden.step_tables(seed=0)
    nothing = pd.DataFrame()
    path = tmp_path / "reports/models/c.yaml"
    fit_model(
        curves=Curves(activation, fits, nothing, nothing, nothing),
        shape=SpikeShape([{}], nothing, []),
        steps=StepResponses(steps, nothing, summary, nothing),
        cell=CellEntry(name="c", morphology="c.swc"),
        raw=raw,
        electrode=ElectrodeSettings(),
        position_stated=False,
        confidence=0.95,
        seed=0,
        folder=tmp_path / "figures",
        model=path,
        fitted=tmp_path / "fit.h5",
    )
    stored = store.load(tmp_path / "fit.h5", ModelFit)
    rows = stored.rows.set_index("measure")
    rates = rows.loc["rate_hz"]
    np.testing.assert_allclose(rates["fitted"], rates["recorded"], rtol=0.3)
    resistance = rows.loc["input_resistance_mohm"]
    assert resistance["fitted"] == pytest.approx(summary["input_resistance_mohm"][0], rel=0.25)
    # A reconstruction settles the soma's size, and these data cannot settle the electrode's place.
    is_open = {x["name"]: x["open"] for x in stored.summary["parameters"]}
    assert "soma_radius_um" not in is_open and is_open["electrode_distance_um"]
    with pytest.warns(UserWarning, match="90% range of the soma's lower threshold"):
        ranges = rgcstim.firing_window(300, cell=path, phase_ms=0.5)
    assert ranges["lower_ua"][0] == pytest.approx(hidden.window_ua(phase_ms=0.5)[0], rel=0.1)

    (raw / "c.swc").write_text((raw / "c.swc").read_text().replace("-90 40", "-190 40"))
    with pytest.warns(UserWarning, match="reconstruction has changed"):
        rgcstim.simulate([1], cell=path)
    (raw / "c.swc").unlink()
    with pytest.raises(rgcstim.InputError, match="reconstruction is not at"):
        rgcstim.simulate([1], cell=path)


@pytest.mark.parametrize("free_axes", ["", "x", "y", "z", "xy", "xz", "yz", "xyz"])
def test_only_the_coordinates_that_were_not_stated_are_fitted(free_axes):
    values = {name: x.at(0.37) for name, x in position_parameters(free_axes, None).items()}
    pairs = zip("xyz", placed(FIELD, values).xyz_um, FIELD.xyz_um, strict=True)
    assert "".join(axis for axis, new_um, old_um in pairs if new_um != old_um) == free_axes


@pytest.fixture(scope="module")
def judged():
    """Judges the hidden cell itself as the ensemble, against data that a test may change."""
    hidden = hidden_cell(1)
    observations = hidden.pulses((0.25, 0.4, 0.6), seed=1)
    found = measure(hidden.cell, hidden.field, observations.kinds, observations.multiple, fine=True)

    def judge(rows=observations.rows, **changed):
        places, measures = np.full(len(PARAMETERS), 0.5), replace(found, **changed)
        member = Member(hidden.cell, places, hidden.field, 1.0, measures, np.empty(0), 0.0)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Search, "ensemble", lambda self, seed: [member])
            patch.setattr(Search, "leeway", lambda self, places: 0 * places)
            return fit_ensemble(
                replace(observations, rows=rows), hidden.field, free_axes="", seed=0
            )

    return observations.rows, judge


def test_a_model_that_fires_where_the_cell_did_not_fits_poorly(judged):
    rows, judge = judged
    for factor, poor in ((0.5, []), (2.0, ["lower"])):
        changed = rows.copy()
        bound = ("above_range", np.nan, factor * rows["recorded"][0])
        changed.loc[0, ["status", "recorded", "bound"]] = bound
        assert judge(changed).poor == poor


@pytest.mark.parametrize(("power", "rises"), [(-0.3, False), (0.05, True)])
def test_thresholds_that_rise_with_duration_fit_poorly_however_unsure(judged, power, rises):
    rows, judge = judged
    lower = rows[rows["measure"] == "lower"]
    recorded = lower["recorded"].median() * (lower["phase_ms"] / 0.4) ** power
    fit = judge(lower.assign(recorded=recorded, sd=0.3))
    assert (fit.rising, fit.poor) == (rises, ["lower"] if rises else [])
    assert list(fit.rows["fits"]) == [not rises] * 3


def test_a_peak_at_the_end_of_the_pulse_is_marked(judged):
    rows = judged[1](latency_ms=np.array([0.9, 0.8, 1.1])).rows
    assert list(rows.query("peaks_in_pulse")["phase_ms"]) == [0.4, 0.6]


@pytest.mark.parametrize(("misfits", "kept"), [([1, 0], 1), ([900, 5], 5), ([900, 950], 900)])
def test_a_search_that_ends_far_from_the_data_is_repeated(judged, monkeypatch, misfits, kept):
    searches = iter((x, x) for x in misfits)
    monkeypatch.setattr(Search, "_searched", lambda self, rng: next(searches))
    monkeypatch.setattr(Search, "_has_no_earlier_range", lambda self, member: True)
    monkeypatch.setattr(Search, "_members", lambda self, x: [Member(*[1.0] * 6, misfit=x)])
    observations = Observations([Stimulus(phase_ms=0.25)] * 3, judged[0], 2.0, {})
    assert Search(observations, FIELD, "").ensemble(0)[0].misfit == kept


def test_doubted_thresholds_stay_out_and_one_beyond_the_range_is_a_bound():
    counts = pd.DataFrame(
        [
            (a, ms, 16 * (50 < a < top), 16)
            for ms, top in ((0.2, 999), (0.4, 200), (0.6, 150), (0.8, 120))
            for a in range(0, 301, 10)
        ],
        columns=["amplitude_ua", "phase_ms", "responses", "trials"],
    )
    fits = (
        rgcstim.fit_thresholds(counts)
        .rename(columns=inner_name)
        .assign(second_phase_ms=0.0, shape="cathodic")
    )
    fits["doubts"] = fits["phase_ms"].map({0.4: "order", 0.6: "table"}).fillna("")
    activation = fits.iloc[:0].assign(probability=0, latency_ms=0, amplitude=0)
    rows = observations_of(fits, activation, {}, 1.96).rows.set_index(["phase_ms", "measure"])
    assert rows["status"].to_dict() == {
        **{(ms, "lower"): "ok" for ms in (0.2, 0.4, 0.8)},
        (0.2, "upper"): "above_range",
        (0.8, "upper"): "ok",
    }
    assert list(rows.index[rows["held_out"]]) == [(0.4, "lower")]
    assert observations_of(fits.assign(doubts="table"), activation, {}, 1.96) is None


def two_sided_fits():
    levels = [(a, ms, 16 * (50 < a < 200), 16) for ms in (0.2, 0.4) for a in range(0, 301, 10)]
    counts = pd.DataFrame(levels, columns=["amplitude_ua", "phase_ms", "responses", "trials"])
    fits = (
        rgcstim.fit_thresholds(counts)
        .rename(columns=inner_name)
        .assign(second_phase_ms=0.0, shape="cathodic")
    )
    return fits, fits.assign(probability=1.0, latency_ms=1.0, amplitude=[0, 300] * 2)


def test_a_doubted_lower_threshold_does_not_take_the_upper_one_with_it():
    fits, activation = two_sided_fits()
    fits.loc[fits["phase_ms"] == 0.4, ["doubts", "lower_doubts"]] = "table"
    rows = observations_of(fits, activation, {}, 1.96).rows
    assert rows.groupby("phase_ms")["measure"].agg(list).to_dict() == {
        0.2: ["lower", "upper", "latency_ms"],
        0.4: ["upper"],
    }


def test_a_waveform_that_is_not_simulated_is_not_fitted(tmp_path):
    fits, activation = two_sided_fits()
    fits.loc[fits["phase_ms"] == 0.4, "shape"] = "ramp"
    assert [kind.shape for kind in observations_of(fits, activation, {}, 1.96).kinds] == [
        "cathodic"
    ]
    nothing = pd.DataFrame()
    curves = Curves(activation, fits.assign(shape="ramp"), nothing, nothing, nothing)
    shape = SpikeShape([{}], nothing, [])
    paths = {name: tmp_path / name for name in ("raw", "folder", "model", "fitted")}
    given = {"cell": CellEntry("c"), "electrode": ElectrodeSettings(), "position_stated": False}
    fit_model(curves=curves, shape=shape, steps=None, confidence=0.95, seed=0, **given, **paths)
    assert store.load(paths["fitted"], ModelFit).summary["note"] == (
        "Pulses of the shape 'ramp' are analysed, but not simulated. No model was fitted."
    )


def test_the_fitted_file_gives_the_cells_thresholds_in_its_own_amplitudes(awkward, tmp_path):
    folder = awkward[0]
    path = folder / "reports/models/007.yaml"
    with pytest.warns(UserWarning, match="untested"):
        ranges = rgcstim.firing_window(max_ua=260, cell=path, phase_ms=0.5).query("site == 'soma'")
    assert list(ranges.iloc[-1, 1:]) == pytest.approx([52, 190], rel=0.15)
    assert not table(folder, "model_fit")["held_out"].any()
    assert "condition" in table(folder, "model_fit")
    assert "an ensemble" in (folder / "reports/methods.txt").read_text(encoding="utf-8")
    assert "untested" in (folder / "reports/cells/007.html").read_text(encoding="utf-8")
    for page, first in (("index.html", "fitted-models"), ("cells/007.html", "fitted-model")):
        text = (folder / "reports" / page).read_text(encoding="utf-8")
        assert text.index(f'id="{first}"') < text.index('id="model"')
        assert "xon fires" not in text and "axon_fires" not in text
    (tmp_path / "later.yaml").write_text(path.read_text().replace("version: 2", "version: 4"))
    with pytest.raises(rgcstim.InputError, match="later version"):
        rgcstim.simulate([1], cell=tmp_path / "later.yaml")


@pytest.mark.parametrize(
    "settings",
    [
        {"shape": "point"},
        {"shape": "rectangle", "size_um": [40, 20]},
        {"shape": "array", "contacts": [{"x_um": 0, "y_um": 0, "size_um": [30, 30], "weight": 1}]},
    ],
)
def test_measures_are_shared_only_by_the_same_cell_under_the_same_electrode(settings, tmp_path):
    def measured(values=USUAL, **changed):
        field = electrode_field(ElectrodeSettings(**settings, **changed), tmp_path)
        return measure(Fitted(values=dict(values)), field, [Stimulus(phase_ms=0.5)], 2.0)

    assert measured() is measured()
    assert measured(position_um=[-30, 0, 40]).lower > measured().lower
    assert measured(USUAL | {"sodium_factor": 0.5}).lower > measured().lower
