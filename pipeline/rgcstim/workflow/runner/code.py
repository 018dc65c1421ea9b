"""Fingerprints of the code behind a job, so that an edit reruns the jobs that import it."""

import ast
import hashlib
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(
    rb"^ *(import rgcstim.*|from rgcstim\S* import (?:\([^)]*\)|.*))", re.MULTILINE
)


def code(function: str, *data: str, stage: str | None = None) -> str:
    """A rule's `code` parameter: which function does the job, and a hash of all that it imports.

    `function` is ``module:name`` within `rgcstim`. `data` are glob patterns, relative
    to the package, of other files that the job reads, such as templates, or modules that it
    imports by name. The wiring imports every stage, of which only the one named `stage` counts.
    """
    module = function.partition(":")[0]
    files = _imported_by(_source(module.split(".")))
    if stage:
        files |= _imported_by(_source(["stages", stage]))
    for path in (path for pattern in data for path in _PACKAGE.glob(pattern)):
        files |= _imported_by(path) if path.suffix == ".py" else {path}
    digest = hashlib.sha256(_library_versions())
    for path in sorted(files):
        digest.update(path.read_bytes())
    return f"{function}@{digest.hexdigest()[:16]}"


@cache
def _library_versions() -> bytes:
    """An upgrade can change a result, and the run's record has to name what computed it."""
    return " ".join(map(version, ("numpy", "scipy", "pandas", "neo", "numba"))).encode()


def _imported_by(start: Path) -> set[Path]:
    found, waiting = {start}, [start]
    while waiting:
        path = waiting.pop()
        new = set() if path == _source(["stages", "analysis"]) else _direct_imports(path) - found
        found |= new
        waiting += new
    return found


@cache
def _direct_imports(path: Path) -> frozenset[Path]:
    """Includes the late imports inside functions, which importing the module would not show."""
    names: list[str] = []
    # Parsing whole modules would add a second to every run.
    statements = b"\n".join(_IMPORT.findall(path.read_bytes()))
    for node in ast.parse(statements).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = (name.split(".")[1:] for name in names if name.startswith("rgcstim."))
    return frozenset(path for path in map(_source, ours) if path.is_file())


def _source(parts: list[str]) -> Path:
    path = _PACKAGE.joinpath(*parts)
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
