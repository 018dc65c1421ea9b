"""What the Snakefile knows of a study before any job runs. Reads the config and sheets only."""

import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rgcstim._errors import InputError
from rgcstim._settings import Settings
from rgcstim.study._config import read_settings
from rgcstim.study._sheets import Study, read_study
from rgcstim.study.demo._plan import demo_study

DEMO_FOLDER = "processed/demo"
DEMO_NOTICE = (
    "raw/ has no recordings, so this run analyses a SYNTHETIC demo study, "
    f"generated under {DEMO_FOLDER}/."
)


@dataclass(frozen=True)
class Plan:
    settings: Settings
    study: Study
    is_demo: bool

    @property
    def stems(self) -> list[str]:
        return list(self.study.cells)

    # Rules take users' text through methods, in whose results Snakemake looks for no wildcards.
    def names(self, wildcards: Any) -> list[str]:
        return [cell.name for cell in self.study.cells.values()]

    def synthetic(self, wildcards: Any) -> list[str]:
        return [cell.name for cell in self.study.cells.values() if cell.synthetic]

    def warnings(self, wildcards: Any) -> list[str]:
        return self.study.warnings

    def excluded(self, wildcards: Any) -> list[dict[str, Any]]:
        return [asdict(cell) for cell in self.study.excluded]

    def section(self, name: str) -> dict[str, Any]:
        return dict(getattr(self.settings, name).model_dump(mode="json"))

    def cell(self, wildcards: Any) -> dict[str, Any]:
        return asdict(self.study.cells[wildcards.cell])

    def recordings(self, wildcards: Any) -> list[dict[str, Any]]:
        return [asdict(entry) for entry in self.study.recordings[wildcards.cell]]

    def sources(self, wildcards: Any) -> list[str]:
        """A cell's files. One that is missing is left for its job to report."""
        if self.is_demo:
            return [f"{DEMO_FOLDER}/raw/{wildcards.cell}"]
        # Snakemake would take braces for wildcards. `stamps` watches those files all the same.
        return [path.as_posix() for path in self._paths(wildcards.cell) if "{" not in str(path)]

    def stamps(self, wildcards: Any) -> list[str]:
        """Sizes and dates, since Snakemake misses a file replaced by an older one."""
        found = [] if self.is_demo else [path.stat() for path in self._paths(wildcards.cell)]
        return [f"{status.st_size}@{status.st_mtime_ns}" for status in found]

    def _paths(self, stem: str) -> list[Path]:
        entries = self.study.recordings[stem]
        names = [name for entry in entries for name in (entry.file, entry.stimuli) if name]
        paths = [self.study.raw / name for name in dict.fromkeys(names)]
        return [path for path in paths if path.is_file()]


def read_plan(folder: Path, overrides: Mapping[str, Any] | None = None) -> Plan:
    settings, study = read_settings(folder, overrides), read_study(folder / "raw")
    demo = study or demo_study(folder / DEMO_FOLDER / "raw", settings.demo.cells)
    return Plan(settings, demo, is_demo=study is None)


def plan_or_exit(overrides: Mapping[str, Any]) -> Plan:
    """For the Snakefile, whose exceptions Snakemake would show with a traceback."""
    try:
        return read_plan(Path(), overrides)
    except InputError as error:
        print(f"rgcstim: error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
