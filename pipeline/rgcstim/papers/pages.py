"""A page for each paper, with published beside obtained values, and their index."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from rgcstim.core.files import as_typed
from rgcstim.papers.findings import COLUMNS, VERDICTS, reading_suffix
from rgcstim.report.pages.html import write_page


def paper_pages(
    *,
    claims: Path,
    captions: Path,
    tables: list[Path],
    titles: list[tuple[str, ...]],
    pages: list[Path],
    index: Path,
) -> None:
    """`titles` has each page's name, its subject and any paragraphs that open it."""
    every, figures = _read(claims).reindex(columns=COLUMNS, fill_value=""), _read(captions)
    every["claim"] = [r.claim.removesuffix(reading_suffix(r.reading)) for r in every.itertuples()]
    papers = []
    for page, (name, subject, *preface) in zip(pages, titles, strict=True):
        own = [path for path in tables if path.name.startswith(f"{page.stem}_")]
        predictions = [_read(path) for path in own if path.stem.endswith("_predictions")]
        paper = {
            "stem": page.stem,
            "name": name,
            "subject": subject,
            "preface": preface,
            "assumptions": _assumptions(page.stem),
            "predictions": [row for table in predictions for row in table.to_dict("records")],
            "tables": [path.name for path in own],
            **_arranged(every[every["paper"] == page.stem], figures[figures["paper"] == page.stem]),
        }
        write_page(page, "paper.html", paper=paper, synthetic=False)
        papers.append(paper)
    papers.sort(key=lambda paper: paper["stem"][-4:], reverse=True)
    headings = [f">{verdict.capitalize()}" for verdict in VERDICTS]
    write_page(index, "papers.html", papers=papers, headings=headings, synthetic=False)


def _assumptions(paper: str) -> dict[str, list[Any]]:
    path = Path(__file__).with_name(paper) / "assumptions.yaml"
    return dict(yaml.safe_load(path.read_text(encoding="utf-8")))


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False).map(as_typed)


def _arranged(claims: pd.DataFrame, figures: pd.DataFrame) -> dict[str, Any]:
    """The main claims go with their figures. Each reading has its own count of verdicts."""

    def by_claim(rows: pd.DataFrame) -> list[list[Any]]:
        return [same.to_dict("records") for _, same in rows.groupby("claim", sort=False)]

    is_main, drawn = claims["figure"] != "", {f["file"]: f for f in figures.to_dict("records")}
    leading = [
        (by_claim(rows), drawn.pop(file))
        for file, rows in claims[is_main].groupby("figure", sort=False)
    ]
    return {
        "leading": leading,
        "main": by_claim(claims[is_main]),
        "others": by_claim(claims[~is_main]),
        "figures": list(drawn.values()),
        "failed": claims[claims["verdict"] == "not reproduced"].to_dict("records"),
        "counts": {
            reading: {verdict: int((rows["verdict"] == verdict).sum()) for verdict in VERDICTS}
            for reading, rows in claims.groupby("reading", sort=False)
        },
    }
