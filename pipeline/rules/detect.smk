rule detect_cell:
    """Detect a cell's spikes."""
    input:
        sweeps=cell_file("sweeps"),
        artifacts=cell_file("artifacts"),
    output:
        spikes=cell_file("spikes"),
    log:
        "processed/logs/detect_cell/{cell}.log",
    params:
        code=code("_detect:detect"),
        settings=plan.section("spikes"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)


rule recording_tables:
    """List every recording with its status, and every spike."""
    input:
        found=every_cell("spikes"),
    output:
        recordings=table("recordings"),
        spikes=table("spikes"),
    log:
        "processed/logs/recording_tables.log",
    params:
        code=code("_tables:recording_tables"),
        names=plan.names,
        synthetic=plan.synthetic,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)
