"""A page for each paper, with published beside obtained values, and their index."""

from pathlib import Path

import pandas as pd

from rgcstim._files import as_typed
from rgcstim.report._html import write_page

_PAPERS = {
    "meng2018": ("Meng et al. 2018", "The upper threshold for biphasic pulses"),
    "maturana2014": ("Maturana et al. 2014", "Morphology and intrinsic firing of ON and OFF cells"),
    "kameneva2016": ("Kameneva et al. 2016", "Block by high-frequency stimulation"),
    "guo2014": ("Guo et al. 2014", "Selective activation of ON and OFF cells"),
    "grumet1994": ("Grumet 1994", "An electrode to excite somas and spare axons"),
}


def paper_pages(
    *, claims: Path, captions: Path, tables: list[Path], pages: list[Path], index: Path
) -> None:
    every, figures = (
        pd.read_csv(x, dtype=str, keep_default_na=False).map(as_typed) for x in (claims, captions)
    )
    papers = []
    for page in sorted(pages, key=lambda page: list(_PAPERS).index(page.stem)):
        name, subject = _PAPERS[page.stem]
        paper = {
            "stem": page.stem,
            "name": name,
            "subject": subject,
            "claims": every[every["paper"] == page.stem].to_dict("records"),
            "figures": figures[figures["paper"] == page.stem].to_dict("records"),
            "tables": [path.name for path in tables if path.name.startswith(f"{page.stem}_")],
        }
        write_page(page, "paper.html", paper=paper, synthetic=False)
        papers.append(paper)
    write_page(index, "papers.html", papers=papers, synthetic=False)
