PAPERS["grumet1994"] = {
    "title": (
        "Grumet 1994",
        "An electrode to excite somas and spare axons",
        "The thesis computes closed forms, which are its claims. It leaves its hypotheses about the "
        "electrode untested, so what the models say of those is listed apart, as predictions.",
    ),
    "figures": ["plates", "fields", "selectivity", "depth", "misplacement"],
    "tables": ["table5_1", "thresholds", "hypotheses", "predictions"],
}


rule grumet1994:
    """Solve the wire electrodes of Grumet 1994, and test its three hypotheses."""
    output:
        **paper_files("grumet1994"),
    log: "processed/logs/grumet1994.log"
    params:
        code=code("papers.grumet1994.jobs:repeat"),
    priority: LONG
    resources: runtime=10
    run:
        launch(input, output, params, log)
