"""The same six demo cells through `analysis`, beside the release, with the solver compiled."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import RELEASE, checkouts, held_out_errors, in_turns


def measure() -> Iterator[tuple[str, float, str, float]]:
    with tempfile.TemporaryDirectory() as name:
        both, studies = checkouts(Path(name)), [Path(name, x) for x in ("then", "now")]
        both[0].seconds("demo", studies[0], "--cells", "6")
        shutil.copytree(*studies)
        for checkout in both:
            checkout.seconds("simulate", "--amplitudes-ua", "1:2:2")
        then_s, now_s = in_turns(both, studies, "analysis")
        what = f"Six cells' analysis, over {RELEASE}'s ({now_s:.0f} s, {then_s:.0f} s of processor)"
        yield what, now_s / then_s, "<=", 0.6
        yield from held_out_errors(*studies)
