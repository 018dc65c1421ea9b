"""`rgcstim view`, and its page in a browser."""

import re

import numpy as np
import pandas as pd
import pytest
from pyabf import ABF
from scipy.io import savemat

from browsing import drawn, fits_a_narrow_window
from mishaps import Cell, record
from rgcstim.cli.main import main
from rgcstim.report.pages import recording
from rig import Rig, trace


@pytest.fixture
def view(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def opened(*arguments):
        assert main(["view", *map(str, arguments), "--output", "page.html"]) == 0
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector(".trace")
        return page

    return opened


def samples_at(time_ms, sweep, rate_hz):
    return sweep[np.rint(time_ms * rate_hz / 1e3).astype(int)]


def test_a_real_file_zooms_to_the_samples_of_one_spike(view, data):
    path = data / "recordings" / "171116sh_0016.abf"
    abf, page = ABF(path), view(path)
    assert page.locator("#sweep option").count() == abf.sweepCount
    assert "Synthetic" not in page.inner_text("body")
    for key in "n+":
        page.keyboard.press(key)
    time_ms, shown_mv = drawn(page)
    abf.setSweep(int(page.input_value("#sweep")))
    true_mv = samples_at(time_ms, abf.sweepY, abf.sampleRate)
    assert np.diff(time_ms) == pytest.approx(1e3 / abf.sampleRate, abs=1e-3)
    assert shown_mv == pytest.approx(true_mv, abs=0.05) and shown_mv.max() > 0
    assert page.locator(".spike").count() == 1


def test_the_mouse_and_the_keys_move_through_a_part_of_a_file(view):
    sweeps = [trace([150, 300 + 10 * i], 500, seed=i) for i in range(3)]
    savemat("<b>a.mat", {"v": np.array(sweeps), "fs": 2e4})
    page = view("<b>a.mat", "--sweeps", "1-2", "--from-s", "0.2")
    assert page.inner_text("h1") == "<b>a.mat" and not page.query_selector("#thinned")
    assert page.inner_text("#current").startswith("Sweep 1: 1 spike in view, at 310")
    x, y = (page.locator(".spike").bounding_box()[name] for name in "xy")
    page.mouse.move(x - 20, y + 50)
    page.mouse.down()
    page.mouse.move(x + 20, y + 50)
    page.mouse.up()
    time_ms, shown_mv = drawn(page)
    assert 300 < time_ms[0] < 310 < time_ms[-1] < 318
    assert shown_mv == pytest.approx(samples_at(time_ms, sweeps[1], 2e4), abs=0.05)
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#current") == "Sweep 2: 0 spikes in view."
    for key, place in (("n", "2: 1 spike in view, at 320"), ("b", "1: 1 spike in view, at 310")):
        page.keyboard.press(key)
        assert place in page.inner_text("#current")
    assert fits_a_narrow_window(page)


def test_a_table_adds_the_pulses_the_curve_and_the_thresholds(view):
    made = Rig(upper_ua=190, repeats=6).record()
    savemat("a.mat", {"v": made.sweep, "fs": 25e3})
    made.table.to_csv("a.csv", index=False)
    page = view("a.mat", "--stimuli", "a.csv")
    cells = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert [float(text.split()[0]) for text in cells[2:4]] == pytest.approx([52, 190], rel=0.1)
    assert page.evaluate("document.images[0].naturalWidth > 0")
    for key in "pp":
        page.keyboard.press(key)
    label = f"{made.table['amplitude_ua'][1]:g} µA, {made.response[1]}"
    assert label in page.text_content("#traces") and page.locator(".stimulus").count() == 1
    assert fits_a_narrow_window(page)


def test_a_trigger_alone_marks_the_pulses_and_gives_no_curve(view):
    made = Rig(amplitudes_ua=(100,), repeats=6).record()
    time_ms, marks = np.arange(len(made.sweep)) / 25, np.zeros(len(made.sweep))
    for onset_ms in made.table["onset_ms"]:
        marks[(time_ms >= onset_ms) & (time_ms < onset_ms + 1)] = 5
    savemat("a.mat", {"v": made.sweep, "ttl": marks, "fs": 25e3})
    page = view("a.mat", "--channel", "v", "--trigger", "ttl")
    assert page.locator(".onset").count() == 6 and page.locator(".spike").count() >= 6
    assert "amplitudes are not known" in page.inner_text(".notice")
    assert not page.query_selector("#thresholds")


def test_a_small_cell_attached_trace_keeps_its_unit_and_its_detail(view):
    cell = Cell(
        spike="triphasic", height=-0.02, rest=0, noise=0.04, gain=0, curves={0.1: (60, 170)}
    )
    sweep = record(cell, 0)[0][0][0][0][:40_000]
    savemat("a.mat", {"v": sweep, "fs": 2e4})
    page = view("a.mat", "--mode", "cell-attached", "--unit", "pA")
    page.keyboard.press("n")
    time_ms, shown = drawn(page)
    assert "Trace (pA)" in page.text_content("#traces") and shown.min() < -0.01
    assert shown == pytest.approx(samples_at(time_ms, sweep, 2e4), abs=1e-4)


def test_a_thinned_trace_says_so_and_keeps_its_peaks(view, monkeypatch):
    monkeypatch.setattr(recording, "MOST_SAMPLES", 1000)
    sweep = trace([333.3], 1000.35)
    savemat("a.mat", {"v": sweep, "fs": 2e4})
    page = view("a.mat")
    assert re.search(r"20,007 samples.* every 41 ", page.inner_text("#thinned"))
    time_ms, shown_mv = drawn(page)
    assert len(shown_mv) <= 1000 and shown_mv.max() == pytest.approx(sweep.max(), abs=0.05)
    assert time_ms[shown_mv.argmax()] == pytest.approx(333.3, abs=2)


def test_a_file_of_the_demo_is_marked_as_synthetic(view, tmp_path):
    from rgcstim.study.demo.write import _write_nwb

    _write_nwb(tmp_path / "a.nwb", [trace([50], 200)], "a")
    assert "Synthetic data" in view("a.nwb").inner_text("body")


def test_only_its_own_page_is_replaced_and_raw_is_left_alone(tmp_path, monkeypatch, capsys):
    (raw := tmp_path / "raw").mkdir()
    monkeypatch.chdir(raw)
    savemat("a.mat", {"v": trace([50], 200), "fs": 2e4})
    pd.DataFrame({"sweep": [0], "time_ms": [5.0]}).to_csv("times.csv", index=False)
    for _ in range(2):
        assert main(["view", "a.mat"]) == 0
        assert capsys.readouterr().out.strip() == str(tmp_path / "a.html")
    (tmp_path / "mine.html").write_text("mine")
    for line, cause in (
        ("a.mat --output ../mine.html", "did not write it"),
        ("a.mat --output pages/a.html", "never writes in raw/"),
        ("a.mat --output ../a.mat", "must end in .html"),
        ("a.mat --sweeps 3", "has sweeps 0 to 0"),
        ("times.csv", "no trace to show"),
    ):
        assert main(["view", *line.split()]) == 2
        assert cause in capsys.readouterr().err
    assert (tmp_path / "mine.html").read_text() == "mine"
    names = {"raw", "a.mat", "times.csv", "a.html", "mine.html"}
    assert {path.name for path in tmp_path.rglob("*")} == names
