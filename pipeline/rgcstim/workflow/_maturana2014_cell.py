"""The job that runs the simulations of Maturana et al. 2014 on one cell."""

from pathlib import Path

from rgcstim.papers._maturana2014_runs import simulate_all
from rgcstim.workflow import _store as store


def simulate(runs: Path) -> None:
    store.save(runs, tables=vars(simulate_all()))
