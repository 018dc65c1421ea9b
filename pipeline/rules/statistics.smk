rule compare_classes:
    """Summarise the morphological classes, and test ON against OFF."""
    input:
        summaries=every_cell("summary"),
    output:
        classes=table("class_summary"),
        tests=table("tests"),
        statistics="processed/statistics.h5",
    log:
        "processed/logs/compare_classes.log",
    params:
        code=code("_statistics:compare_classes"),
        settings=plan.section("statistics"),
        synthetic=plan.synthetic,
    resources:
        mem_mb=1000,
        runtime=5,
    run:
        launch(input, output, params, log)
