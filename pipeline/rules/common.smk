from pathlib import Path

from rgcstim.workflow._code import code
from rgcstim.workflow._housekeeping import lock_study, tidy
from rgcstim.workflow._launch import launch
from rgcstim.workflow._plan import DEMO_FOLDER, DEMO_NOTICE, plain_errors, read_plan

with plain_errors():
    plan = read_plan(Path(), config)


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
        "quality",
        "spike_shape",
        "class_summary",
        "tests",
    )
]
DEMO_SHEETS = [f"{DEMO_FOLDER}/raw/{name}.csv" for name in ("recordings", "cells")]
RESULTS = {"tables": [*TABLES, "reports/run.json", *(DEMO_SHEETS if plan.is_demo else [])]}
RESULTS["analysis"] = [*RESULTS["tables"], "reports/index.html"]


rule verdict:
    """End with a non-zero status if a recording failed, once everything else is written."""
    input:
        found=every_cell("spikes"),
        summaries=every_cell("summary"),
        watch=lambda wildcards: RESULTS[wildcards.target],
    output:
        passed="processed/{target,tables|analysis}.passed",
    log:
        "processed/logs/verdict/{target}.log",
    params:
        code=code("_verdict:verdict"),
    localrule: True
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)


rule record_run:
    """Record the versions, the settings and the inputs' checksums."""
    input:
        found=every_cell("sweeps"),
    output:
        record="reports/run.json",
    log:
        "processed/logs/record_run.log",
    params:
        code=code("_provenance:record_run"),
        settings=plan.settings.model_dump(mode="json"),
        synthetic=plan.synthetic,
        others=plan.sheets,
        watch_stamps=plan.sheet_stamps,
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)


onstart:
    with plain_errors():
        lock_study(Path.cwd())
    tidy(plan, [*RESULTS["analysis"], "reports/figures/study"])
    if plan.is_demo:
        logger.warning(DEMO_NOTICE)
    for warning in plan.study.warnings:
        logger.warning(warning)
