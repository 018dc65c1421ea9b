from dataclasses import replace
from functools import partialmethod
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from rgcstim.model.experiments.pulse import Experiment
from rgcstim.papers.findings import merge
from rgcstim.papers.meng2018 import claims
from rgcstim.papers.meng2018 import jobs as _meng2018
from rgcstim.papers.meng2018 import runs as meng
from rgcstim.papers.meng2018.jobs import repeat
from rgcstim.papers.meng2018.runs import Case, Scan, Window

pytestmark = pytest.mark.filterwarnings("ignore:.*sodium channels blocked")


@pytest.fixture(scope="module")
def runs():
    coarse = partialmethod(Experiment.window, scan_ratio=1.3, tolerance=0.004)
    with patch.object(Experiment, "window", coarse):
        return meng.simulate_all()


def test_the_shipped_numbers_are_those_of_table_1(data):
    published = pd.read_csv(data / "published" / "meng2018_table1.csv")
    assert len(published) == len(meng.PUBLISHED_UA)
    for row in published.itertuples():
        case = Case(row.pulse, row.phase_ms, row.position)
        assert meng.PUBLISHED_UA[case] == (row.lower_ua, row.upper_ua)
        assert meng.POSITIONS_UM[row.position] == (row.x_um, row.y_um, row.z_um)


def test_all_of_table_1_agrees(runs):
    table = meng.table_1(runs.windows)
    error = (table["simulated_ua"] / table["published_ua"] - 1).abs()
    assert table["agrees"].sum() == 30
    assert error.median() < 0.03


def test_the_jobs_write_claims_figures_and_captions(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(_meng2018, "simulate_all", lambda: runs)
    names = ["windows", "latency", "sodium", "suppression", "initiation"]
    figures = [tmp_path / f"meng2018_{name}.svg" for name in names]
    own_claims, own_captions, all_claims, all_captions = (tmp_path / f"{k}.csv" for k in range(4))
    tables = [tmp_path / "meng2018_table1.csv"]
    repeat(claims=own_claims, captions=own_captions, figures=figures, tables=tables)
    merge([own_claims], [own_captions], all_claims, all_captions)

    table = pd.read_csv(all_claims)
    assert ",".join(table).startswith("paper,claim,published,obtained,criterion,verdict")
    assert table.loc[:, :"main"].notna().all(axis=None)
    assert table["main"].sum() == table["figure"].isin([f.name for f in figures]).sum() == 3
    assert "not reproduced" not in set(table["verdict"])
    assert pd.read_csv(all_captions)["file"].tolist() == [figure.name for figure in figures]
    assert all(ElementTree.parse(figure).getroot().tag.endswith("svg") for figure in figures)


def test_every_claim_fails_on_results_that_contradict_it(runs):
    def backwards(scan):
        return Scan(scan.amplitudes_ua, scan.results[::-1])

    def like(scan, result):
        return Scan(scan.amplitudes_ua, [result] * len(scan.results))

    open_ended = Window(soma=[(9.0, np.inf)], axon=[(9.0, 12.0)])
    plain = runs.initiation[meng.FIGURE_9].results[0]
    from_the_end = replace(plain, trace_back=lambda _: replace(plain.initiation, region="distal"))
    wrong = meng.Simulations(
        windows=dict.fromkeys(runs.windows, open_ended),
        latency=like(runs.latency, plain),
        reversal=backwards(runs.reversal),
        suppression=like(runs.suppression, runs.suppression.results[0]),
        initiation={case: like(scan, from_the_end) for case, scan in runs.initiation.items()},
        beyond=runs.initiation,
        backward=replace(plain, spikes=dict.fromkeys(("band", "soma"), plain.spikes["soma"])),
        gaps_ua=dict.fromkeys(runs.gaps_ua, 1.0),
    )
    with np.errstate(invalid="ignore"):
        verdicts = [claim.verdict for claim in claims.claims(wrong)]
    assert verdicts == ["not reproduced"] * len(claims.claims(runs))
