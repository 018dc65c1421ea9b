"""A fitted cell's file, as `--cell`, `--on` and `--off` take it."""

import re
import warnings

import pandas as pd
import pytest
import yaml

import rgcstim
from rgcstim.cli.main import main
from rgcstim.model.cells import PARAMETERS

USUAL = {name: x.usual for name, x in PARAMETERS.items()}
DISK = {"shape": "disk", "position_um": [20, 30, 25], "resistivity_ohm_cm": 500}
TRAINS = ["--frequencies-hz", "500", "--phases-ms", "0.1", "--duration-ms", "50", "--max-ua", "400"]


def fitted(folder, name="c", **changed):
    stored = {"version": 2, "cell": name, "field_scale": 0.5, "parameters": USUAL}
    stored |= {"electrode": DISK, "ranges": {"electrode_height_um": [15, 40]}}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(stored | changed))
    return folder / f"{name}.yaml"


def window(path, **options):
    """The soma's lower threshold, and all that was said."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = rgcstim.firing_window(60, cell=path, **options)
    return found.query("site == 'soma'").iloc[0, 1], " ".join(str(x.message) for x in caught)


def test_a_fitted_file_of_version_1_opens(tmp_path):
    point = {"shape": "point", "position_um": [-35, 0, 15]}
    ours, _ = window(fitted(tmp_path, version=1, field_scale=0.1, electrode=point))
    assert ours == pytest.approx(10 * rgcstim.firing_window(10)["lower_ua"][0], rel=0.05)


def test_another_electrode_stays_where_each_fitted_cell_has_it(tmp_path):
    columns = ["field_scale", *USUAL, "x_um", "y_um", "z_um"]
    rows = [[0.5, *USUAL.values(), 20, 30, z_um] for z_um in (22, 28)]
    path = fitted(tmp_path, other_cells={"columns": columns, "rows": rows})
    own_ua, said = window(path)
    low_ua, high_ua = map(float, re.search(r"lower threshold is (\S+) to (\S+)", said).groups())
    assert low_ua < own_ua < high_ua and "only fitted" not in said
    assert window(path, electrode="disk") == (own_ua, said)
    assert window(path, electrode={"shape": "disk"}) == (own_ua, said)

    doubled_ua, said = window(path, electrode=DISK | {"resistivity_ohm_cm": 250})
    assert doubled_ua == pytest.approx(2 * own_ua, rel=0.01) and "only fitted" in said


def test_the_default_pulse_is_not_taken_for_the_recorded_one(tmp_path):
    path = fitted(tmp_path, pulses=["cathodic-first"])
    assert "--pulse cathodic-first" in window(path)[1]
    assert not window(path, pulse="biphasic")[1]


@pytest.mark.parametrize("electrode", [None, "disk", {"shape": "disk"}])
def test_a_file_that_has_lost_its_electrode_is_refused(tmp_path, electrode):
    with pytest.raises(rgcstim.InputError, match=r"c\.yaml: `electrode` must have"):
        rgcstim.simulate([1], cell=fitted(tmp_path, electrode=electrode))


def test_a_cell_fitted_to_voltages_gives_no_currents_and_no_charges(tmp_path, capsys):
    volts = str(fitted(tmp_path, amplitude_unit="mv"))
    grid = ["--x-um=20:20:1", "--y-um=30:30:1", "--figure", str(tmp_path / "map.svg")]
    for command in (
        ["simulate", "--cell", volts, "--amplitudes-ua", "0:10:2"],
        ["window", "--cell", volts, "--max-ua", "60"],
        ["map", "--cell", volts, *grid],
        ["design", str(tmp_path), "--on", volts, "--off", volts, *TRAINS],
    ):
        assert main(command) == 0
        header = capsys.readouterr().out.splitlines()[0]
        assert "_mv" in header and "_ua" not in header and "charge" not in header
    assert "amplitude_mv" in pd.read_csv(tmp_path / "design_stimuli.csv")
    for name in ("map.svg", "design_selectivity.svg"):
        drawn = (tmp_path / name).read_text(encoding="utf-8")
        assert "(mV)" in drawn and "µA" not in drawn
    assert main(["design", str(tmp_path), "--on", volts, *TRAINS]) == 2
    assert "in mV to the fit to c and in µA to" in capsys.readouterr().err


def test_design_keeps_each_fitted_cell_under_its_own_electrode(tmp_path):
    near = str(fitted(tmp_path, "near"))
    far = str(fitted(tmp_path, "far", electrode=DISK | {"position_um": [20, 30, 90]}))
    assert main(["design", str(tmp_path), "--on", far, "--off", near, *TRAINS]) == 0
    found = pd.read_csv(tmp_path / "design_selectivity.csv")
    far_ua, near_ua = (
        found.query(f"{x}_drive_hz > 100")["amplitude_ua"].min() for x in ("on", "off")
    )
    assert far_ua > 1.5 * near_ua
