"""Integrates runs of a cell, in batches, with a compiled kernel."""

from rgcstim.model.solver.clock import Stepping
from rgcstim.model.solver.driver import DT_MS, solve, soma_fires, warn_of_artifacts
from rgcstim.model.solver.initiation import CUT_END_UM
from rgcstim.model.solver.resting import Rest, resting_state
from rgcstim.model.solver.runs import Result, Run, Site
