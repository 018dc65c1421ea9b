"""All that `make` runs in a fresh clone, beside the release: each its own demo, and the papers."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import RELEASE, checkouts, held_out_errors, in_turns


def measure() -> Iterator[tuple[str, float, str, float]]:
    with tempfile.TemporaryDirectory() as name:
        studies = [Path(name, x) for x in ("then", "now")]
        for study in studies:
            study.mkdir()
        then_s, now_s = in_turns(checkouts(Path(name)), studies, "all")
        what = f"All of make, over {RELEASE}'s ({now_s:.0f} s, {then_s:.0f} s of processor)"
        yield what, now_s / then_s, "<=", 0.7
        yield from held_out_errors(*studies)
