import io

import numpy as np
import pandas as pd
import pytest

import rgcstim
from rgcstim.cli.main import main

pytestmark = pytest.mark.filterwarnings("always")


@pytest.fixture
def command(capsys):
    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, pd.read_csv(io.StringIO(out)) if out else None, err

    return run


def test_simulate_shows_the_axon_firing_beyond_the_somatic_window(command):
    status, table, err = command(
        "simulate --cell meng2018 --electrode-um=-35,0,15 --pulse biphasic --phase-ms 0.25 "
        "--dt-ms 0.005 --duration-ms 8 --threads 1 --amplitudes-ua 0:30:3"
    )
    assert (status, err) == (0, "")
    assert ",".join(table) == "amplitude_ua,soma_spikes,axon_spikes,soma_peak_mv,latency_ms"
    assert table.iloc[:, :3].to_numpy().tolist() == [[0, 0, 0], [15, 1, 1], [30, 0, 1]]
    assert table["latency_ms"].isna().tolist() == [True, False, True]


def test_window_finds_the_gap_at_position_5(command):
    status, table, err = command("window --electrode-um=35,0,15 --max-ua 35")
    assert (status, err) == (0, "")
    assert table["site"].tolist() == ["soma", "soma", "axon"]
    # The edges that Meng et al. print.
    assert (table["upper_ua"][0], table["lower_ua"][1]) == pytest.approx((2.0, 4.6), rel=0.1)
    assert np.isnan(table["upper_ua"][2])


def test_an_empty_window_is_a_header_and_a_warning(command):
    status, table, err = command("window --max-ua 1")
    assert (status, list(table), len(table)) == (0, ["site", "lower_ua", "upper_ua"], 0)
    assert "Nothing fires" in err


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--electrode-um=375,0,25 --pulse cathodic --amplitudes-ua 3:3:1", "cut end"),
        ("--electrode-um=2,3,4 --amplitudes-ua 0.1:0.1:1", "inside the cell (soma)"),
        ("--electrode-um=200,0.2,12 --amplitudes-ua 0:0:1", "inside the cell (distal)"),
        ("--electrode-um=0,0,5 --disk-radius-um 50 --amplitudes-ua 1:1:1", "inside the cell"),
        ("--pulse cathodic --amplitudes-ua 150:150:1", "sodium channels blocked"),
        ("--phase-ms 0.5 --amplitudes-ua 10:10:1", "peaks within the pulse"),
        ("--dt-ms 0.05 --amplitudes-ua 1:1:1", "coarse"),
        ("--duration-ms 1.75 --amplitudes-ua 10:10:1", "still rising"),
        ("--duration-ms 3 --amplitudes-ua 1:1:1", "late spikes"),
    ],
)
def test_doubtful_results_come_with_a_warning(command, options, warning):
    status, table, err = command(f"simulate {options}")
    assert (status, len(table)) == (0, 1)
    assert warning in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --amplitudes-ua 1:5", "0:35:71"),
        ("simulate --amplitudes-ua 1:5:1", "count, not a step"),
        ("simulate --amplitudes-ua 1:5:0", "count from 1"),
        ("simulate --amplitudes-ua=-5:5:3", "polarity"),
        ("simulate --amplitudes-ua 1:nan:3", "finite"),
        ("simulate --amplitudes-ua 1e9:1e9:1", "diverged"),
        ("window --max-ua 0", "max_ua"),
        ("window --max-ua 5 --cell meng", "Did you mean 'meng2018'"),
        ("window --max-ua 5 --pulse catodic", "Did you mean 'cathodic'"),
        ("window --max-ua 5 --pulse cathodic --gap-ms 0.1", "no gap"),
        ("window --max-ua 5 --electrode-um=1,2", "three numbers"),
        ("window --max-ua 5 --electrode-um=1,2,nan", "three numbers"),
        ("window --max-ua 5 --electrode-um=0,0,-10.625", "inside"),
        ("window --max-ua 5 --phase-ms 0", "phase_ms"),
        ("window --max-ua 5 --dt-ms 1", "longer than the phase"),
        ("window --max-ua 5 --dt-ms 1e-7", "rounding"),
        ("window --max-ua 5 --duration-ms 1.2", "longer duration"),
        ("window --max-ua 5 --threads 0", "threads"),
    ],
)
def test_bad_input_gives_its_cause_and_no_table(command, line, cause):
    status, table, err = command(line)
    assert (status, table) == (2, None)
    assert cause in err


def test_traces_hold_the_spike_that_the_table_reports():
    [row] = rgcstim.simulate([10]).itertuples()
    [segment] = rgcstim.simulate_traces([10], rate_hz=25_000).segments
    soma, axon = segment.analogsignals
    assert (soma.name, axon.name, len(soma)) == ("soma", "axon", 201)
    peak_ms = soma.times[soma.magnitude.argmax()].rescale("ms").item()
    assert peak_ms - segment.annotations["onset_ms"] == pytest.approx(row.latency_ms, abs=0.04)
    assert soma.rescale("mV").magnitude.max() == pytest.approx(row.soma_peak_mv, abs=0.2)


def test_a_mistyped_option_is_not_ignored():
    with pytest.raises(rgcstim.InputError, match="Did you mean 'phase_ms'"):
        rgcstim.firing_window(10, phase=0.5)
