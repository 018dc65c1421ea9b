rule shape_cell:
    """Average a cell's spikes, and measure Vmax and Vmin."""
    input:
        sweeps=cell_file("sweeps"),
        artifacts=cell_file("artifacts"),
        spikes=cell_file("spikes"),
        trials=cell_file("trials"),
    output:
        shape=cell_file("shape"),
    log:
        "processed/logs/shape_cell/{cell}.log",
    params:
        code=code("_shape:measure_shape"),
        settings=plan.section("shape"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)


rule summarise_cell:
    """Join a cell's row in the sheet with its findings and flags."""
    input:
        spikes=cell_file("spikes"),
        trials=cell_file("trials"),
        firing=cell_file("firing"),
        fits=cell_file("fits"),
        shape=cell_file("shape"),
    output:
        summary=cell_file("summary"),
    log:
        "processed/logs/summarise_cell/{cell}.log",
    params:
        code=code("_cells:summarise"),
        cell=plan.cell,
        limits=plan.section("quality"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)


rule cell_tables:
    """List every cell with its type, flags and spike shape."""
    input:
        summaries=every_cell("summary"),
    output:
        cells=table("cells"),
        spike_shape=table("spike_shape"),
        quality=table("quality"),
    log:
        "processed/logs/cell_tables.log",
    params:
        code=code("_tables:cell_tables"),
        excluded=plan.excluded,
        synthetic=plan.synthetic,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)
