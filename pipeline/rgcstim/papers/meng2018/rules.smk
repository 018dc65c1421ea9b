PAPERS["meng2018"] = {
    "title": (
        "Meng et al. 2018",
        "The upper threshold for biphasic pulses",
        "The paper leaves much of its cell open. No value here was fitted, but the leak, the calcium "
        "pool and the place at which the soma feels the field were chosen among eleven variants, "
        "with the published numbers known.",
    ),
    "figures": ["windows", "latency", "sodium", "suppression", "initiation"],
    "tables": ["table1"],
}


rule meng2018:
    """Repeat the simulations of Meng et al. 2018, on the upper threshold."""
    output:
        **paper_files("meng2018"),
    log: "processed/logs/meng2018.log"
    params:
        code=code("papers.meng2018.jobs:repeat"),
    priority: LONG
    resources: runtime=10
    run:
        launch(input, output, params, log)
