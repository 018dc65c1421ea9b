from pathlib import Path

from rgcstim.workflow._code import code
from rgcstim.workflow._launch import launch
from rgcstim.workflow._plan import DEMO_FOLDER, DEMO_NOTICE, plan_or_exit

plan = plan_or_exit(config)


wildcard_constraints:
    cell="[^/]+",


def cell_file(name):
    return f"processed/cells/{{cell}}/{name}.h5"


def every_cell(name):
    return expand(cell_file(name), cell=plan.stems)


def table(name):
    return f"reports/tables/{name}.csv"


TABLES = [
    table(name)
    for name in (
        "recordings",
        "cells",
        "spikes",
        "trials",
        "activation",
        "thresholds",
        "threshold_drift",
        "strength_duration",
        "population_thresholds",
        "population_map",
        "spike_shape",
        "class_summary",
        "tests",
    )
]
DEMO_SHEETS = [f"{DEMO_FOLDER}/raw/{name}.csv" for name in ("recordings", "cells")]
RESULTS = {
    "tables": TABLES + (DEMO_SHEETS if plan.is_demo else []),
    "analysis": [*TABLES, "reports/index.html"] + (DEMO_SHEETS if plan.is_demo else []),
}


rule verdict:
    """End with a non-zero status if a recording failed, once everything else is written."""
    input:
        found=every_cell("spikes"),
        watch=lambda wildcards: RESULTS[wildcards.target],
    output:
        passed="processed/{target,tables|analysis}.passed",
    log:
        "processed/logs/verdict/{target}.log",
    params:
        code=code("_verdict:verdict"),
    localrule: True
    run:
        launch(input, output, params, log)


onstart:
    if plan.is_demo:
        logger.warning(DEMO_NOTICE)
    for warning in plan.study.warnings:
        logger.warning(warning)
