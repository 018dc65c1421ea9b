PAPERS["grumet1994"] = {
    "figures": ["plates", "fields", "selectivity", "depth", "misplacement"],
    "tables": ["table5_1", "thresholds", "hypotheses"],
}


rule grumet1994:
    """Solve the wire electrodes of Grumet 1994, and test its three hypotheses."""
    output:
        **paper_files("grumet1994"),
    log:
        "processed/logs/grumet1994.log",
    params:
        code=code("_grumet1994:repeat"),
    threads: 2
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        launch(input, output, params, log, threads)
