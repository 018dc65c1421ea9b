"""The processor time of whole runs, of this checkout and of the release that it is measured by."""

import compileall
import contextlib
import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from rgcstim.comparison import agreement

RELEASE = "7a61ea6"
_ROOT = Path(__file__).resolve().parents[1]


def processor_s(command: Sequence[str], env: Mapping[str, str] | None = None) -> float:
    """Of the command and its workers, each as it was last seen."""
    seconds = {}
    run = psutil.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while run.poll() is None:
        with contextlib.suppress(psutil.Error):
            for process in (run, *run.children(recursive=True)):
                seconds[process.pid] = sum(process.cpu_times()[:2])
        time.sleep(0.1)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return sum(seconds.values())


@dataclass(frozen=True)
class Checkout:
    root: Path
    cache: Path
    """For its compiled solver."""

    def seconds(self, *arguments: str | Path) -> float:
        """Runs its `rgcstim`."""
        own = {"PYTHONPATH": str(self.root / "pipeline"), "RGCSTIM_CACHE_DIR": str(self.cache)}
        command = [sys.executable, "-P", "-m", "rgcstim", *map(str, arguments)]
        return processor_s(command, os.environ | own)


def checkouts(folder: Path) -> tuple[Checkout, Checkout]:
    """The release, taken from git into `folder`, and this one. Neither has compiled its solver."""
    archive = subprocess.check_output(["git", "-C", _ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / RELEASE, filter="data")
    for root in (folder / RELEASE, _ROOT):
        compileall.compile_dir(root / "pipeline", quiet=1)
    return Checkout(folder / RELEASE, folder / "cache-then"), Checkout(_ROOT, folder / "cache-now")


def in_turns(both: Sequence[Checkout], studies: Sequence[Path], target: str) -> list[float]:
    """Each runs its study, at the same time and on the same core if the system allows that.

    A shared machine's speed drifts by a quarter within minutes, and both then meet the same drift.
    """

    def seconds(checkout: Checkout, study: Path) -> float:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        return checkout.seconds("run", study, target, "--cores", "1")

    with ThreadPoolExecutor(len(both)) as pool:
        return list(pool.map(seconds, both, studies))


def held_out_errors(then: Path, now: Path) -> Iterator[tuple[str, float, str, float]]:
    """The fits' median errors in one study, with those in the release's as their targets."""

    def errors(study: Path) -> pd.DataFrame:
        rows = pd.read_csv(study / "reports/tables/model_fit.csv")
        return pd.DataFrame(agreement.held_out_errors(rows)).set_index("measure")

    released = errors(then)["fitted"]
    for name, row in errors(now).iterrows():
        yield f"  held-out {name}, median error of the fit (%)", row["fitted"], "<=", released[name]
        for baseline, error in row[["scale_only", "weiss"]].dropna().items():
            yield f"    of {baseline}", error, "", 0
        yield f"    within the 90% range, of {row['count']:.0f}", row["in_range"], "", 0
