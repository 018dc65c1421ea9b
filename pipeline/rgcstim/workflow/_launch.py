"""Runs a rule's job in a process of its own, with no shell between the two.

A job is a plain function in this package. It is called with the rule's named inputs, outputs
and params as keyword arguments, converted to its annotated types. Params are all that a job
knows of the config and the sheets, so it cannot depend on something that would not rerun it.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from rgcstim._errors import InputError

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def launch(
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Any],
    params: Mapping[str, Any],
    log: Sequence[str],
    threads: int = 1,
) -> None:
    """The body of every rule. Names that start with `watch` only trigger reruns."""
    from snakemake.exceptions import WorkflowError

    named = [*inputs.items(), *outputs.items(), *params.items()]
    arguments = {name: value for name, value in named if not name.startswith("watch")}
    # Linear algebra stays on one thread, so that results do not depend on the number of cores.
    limits = dict.fromkeys(_THREAD_LIMITS, "1") | {"NUMBA_NUM_THREADS": str(threads)}
    log_path = Path(log[0])
    with log_path.open("wb") as stream:
        status = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps(arguments).encode(),
            stdout=stream,
            stderr=stream,
            env=os.environ | limits | {"PYTHONUTF8": "1"},
            check=False,
        ).returncode
    if status:
        lines = log_path.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        if status == 2:
            raise WorkflowError("\n".join(lines))
        cause = lines[-1] if lines else f"status {status}"
        raise WorkflowError(f"The job stopped: {cause}\nThe details are in {log_path}.")


def _work(arguments: dict[str, Any]) -> int:
    from pydantic import validate_call

    module, _, name = arguments.pop("code").partition("@")[0].partition(":")
    job = getattr(import_module(f"rgcstim.workflow.{module}"), name)
    try:
        validate_call(job)(**arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    raise SystemExit(_work(json.load(sys.stdin)))
