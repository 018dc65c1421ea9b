"""Small studies on disk, and the command that runs them."""

import csv
import hashlib
import re
import subprocess
import sys

import pandas as pd
from scipy.io import savemat

from rig import Rig


def rgcstim(*arguments, **options):
    command = [sys.executable, "-m", "rgcstim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def table(study, name):
    path = study / "reports" / "tables" / f"{name}.csv"
    return pd.read_csv(path, dtype={"cell": str}, keep_default_na=False, na_values=[""])


def write_sheet(path, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def small_study(folder, cells, more_rows=()):
    """Cells with a lower threshold of 52 µA and an upper one of 190. Files there are kept."""
    raw = folder / "raw"
    raw.mkdir(parents=True, exist_ok=True)
    for i in range(len(cells)):
        if not (raw / f"{i}.mat").exists():
            made = Rig(upper_ua=190, repeats=8, seed=i).record()
            savemat(raw / f"{i}.mat", {"v": made.sweep, "fs": 25e3})
            made.table.to_csv(raw / f"{i}.csv", index=False)
    rows = [[cell, f"{i}.mat", "pulses", f"{i}.csv"] for i, cell in enumerate(cells)]
    write_sheet(
        raw / "recordings.csv", [["cell", "file", "protocol", "stimuli"], *rows, *more_rows]
    )


def fingerprint(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def planned_jobs(study, target="tables"):
    done = rgcstim("run", study, target, "--dry-run")
    assert done.returncode == 0, done.stderr
    return {
        job: int(n) for job, n in re.findall(r"^(\w+) +(\d+)$", done.stdout + done.stderr, re.M)
    }
