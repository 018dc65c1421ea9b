"""The last job of a target: it fails if any recording did, and so does every rerun until then."""

from pathlib import Path

from rgcstim._errors import InputError
from rgcstim._files import write_text
from rgcstim.workflow._records import read_records


def verdict(*, found: list[Path], passed: Path) -> None:
    failures = [record.failure for path in found for record in read_records(path) if record.failure]
    if failures:
        raise InputError(
            f"{len(failures)} recording{'s' if len(failures) > 1 else ''} failed. Everything else "
            "was analysed, and is in reports/." + "".join(f"\n  {failure}" for failure in failures)
        )
    write_text(passed, "Every recording was analysed.\n")
