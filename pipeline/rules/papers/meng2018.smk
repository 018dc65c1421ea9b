PAPERS["meng2018"] = {
    "figures": ["windows", "latency", "sodium", "suppression", "initiation"],
    "tables": ["table1"],
}


rule meng2018:
    """Repeat the simulations of Meng et al. 2018, on the upper threshold."""
    output:
        **paper_files("meng2018"),
    log:
        "processed/logs/meng2018.log",
    params:
        code=code("_meng2018:repeat"),
    threads: 2
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        launch(input, output, params, log, threads)
