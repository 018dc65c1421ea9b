# Each paper has a rule, and an entry here with the names of its figures and its tables.
PAPERS = {
    "meng2018": {
        "figures": ["windows", "latency", "sodium", "suppression", "initiation"],
        "tables": ["table1"],
    },
}


def paper_files(paper):
    names = PAPERS[paper]
    return {
        "claims": f"processed/papers/{paper}_claims.csv",
        "captions": f"processed/papers/{paper}_captions.csv",
        "figures": [f"reports/figures/papers/{paper}_{name}.svg" for name in names["figures"]],
        "tables": [f"reports/tables/{paper}_{name}.csv" for name in names["tables"]],
    }


PAPER_CLAIMS = "reports/tables/claims.csv"
PAPER_CAPTIONS = "processed/papers/captions.csv"
PAPER_OUTPUTS = [PAPER_CLAIMS, PAPER_CAPTIONS] + [
    path for paper in PAPERS for kind in ("figures", "tables") for path in paper_files(paper)[kind]
]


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


rule claims:
    """Gather every paper's claims and verdicts."""
    input:
        claims=[paper_files(paper)["claims"] for paper in PAPERS],
        captions=[paper_files(paper)["captions"] for paper in PAPERS],
    output:
        all_claims=PAPER_CLAIMS,
        all_captions=PAPER_CAPTIONS,
    log:
        "processed/logs/claims.log",
    params:
        code=code("_papers:merge"),
    resources:
        mem_mb=500,
        runtime=5,
    run:
        launch(input, output, params, log, threads)
