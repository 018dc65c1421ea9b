"""Run the workflow on a study: a folder with recordings in raw/.

TARGET is tables, analysis, papers, all, or one stage. Other options go to Snakemake.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from rgcstim._errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", type=Path, help="the study's folder")
    parser.add_argument("options", metavar="[TARGET] [snakemake options]", nargs=argparse.REMAINDER)


def run(args: argparse.Namespace) -> int:
    from rgcstim.workflow._plan import read_plan

    study: Path = args.study
    _check_folder(study)
    read_plan(study)
    installed = _PACKAGE / "_snakemake"
    root = installed if installed.is_dir() else _PACKAGE.parents[1]
    verdicts = study / "processed" / "logs" / "verdict"
    for old in verdicts.glob("*.log"):
        old.write_bytes(b"")
    command = [
        *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile")),
        *("--directory", str(study), "--workflow-profile", str(root / "profiles" / "default")),
        *args.options,
    ]
    status = subprocess.run(command, check=False).returncode
    failures = "".join(log.read_text(encoding="utf-8") for log in verdicts.glob("*.log"))
    index = study / "reports" / "index.html"
    if failures:
        print(f"\nrgcstim: error: {failures.strip()}", file=sys.stderr)
    if index.exists() and (failures or not status) and not args.options:
        print(f"\nOpen {index.resolve()}", file=sys.stderr)
    return 2 if failures else status


def _check_folder(study: Path) -> None:
    from rgcstim.recordings._suffixes import FORMATS

    if not study.is_dir():
        raise InputError(f"{study}: there is no such folder. Create it, with your files in raw/.")
    if not (study / "raw").is_dir() and any(x.suffix.lower() in FORMATS for x in study.iterdir()):
        raise InputError(f"{study}: it has no folder raw/. Create one, and move the files into it.")
