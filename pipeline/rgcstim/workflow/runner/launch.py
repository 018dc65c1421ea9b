"""Runs a rule's job in a process of its own, with no shell between the two.

A job is a plain function. It is called with the rule's named inputs, outputs
and params as keyword arguments, converted to its annotated types. Params are all that a job
knows of the config and the sheets, so it cannot depend on something that would not rerun it.
"""

import gc
import json
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from rgcstim.core.errors import FULL_DISK, InputError, system_refusal
from rgcstim.workflow.runner.ledger import record

_JOBS = "rgcstim.workflow.jobs"
_ALWAYS = ["snakemake.cli", "pydantic.validate_call_decorator", f"{_JOBS}.cell.detect"]
_FOR_MANY_CELLS = [
    *(f"{_JOBS}.cell.{job}" for job in ("load", "summary", "draw", "compare", "model_fit")),
    *(f"{_JOBS}.study.{job}" for job in ("exports", "pages")),
    *("pynwb", "matplotlib.backends.backend_svg", "matplotlib.backends.backend_agg"),
    "rgcstim.workflow.runner.warm",
]
_MANY_CELLS = 4
# Linear algebra stays on one thread, so that results do not depend on the number of cores.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Starting a process polls the others, and two threads that poll one process lose its exit status.
_ONE_AT_A_TIME = threading.Lock()
_REFUSED = "Input refused:"
# A job that has filled the disk cannot write that in its log.
_FULL_DISK_STATUS = 28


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
    log_path = Path(log[0])
    entry = (log_path.relative_to("processed/logs").as_posix().removesuffix(".log"), _paths(inputs))
    if any(name.startswith("reports") for name in _paths(outputs)):
        record(*entry, _paths(outputs), finished=False)
    with _ONE_AT_A_TIME:
        job = _context().Process(target=_work, args=(json.dumps(arguments), log_path, threads))
        job.start()
    wait([job.sentinel])
    with _ONE_AT_A_TIME:
        job.join()
    record(*entry, _paths(outputs), finished=True)
    if job.exitcode == _FULL_DISK_STATUS:
        raise WorkflowError(FULL_DISK)
    if job.exitcode:
        if refusal := refusal_in(log_path):
            raise WorkflowError(refusal)
        lines = log_path.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        cause = lines[-1] if lines and job.exitcode > 0 else f"status {job.exitcode}"
        raise WorkflowError(f"The job stopped: {cause}\nThe details are in {log_path}.")


def _paths(files: Mapping[str, Any]) -> list[str]:
    every = ([value] if isinstance(value, str) else value for _, value in files.items())
    return [str(path) for paths in every for path in paths]


def refusal_in(log_path: Path) -> str:
    """The message with which a job refused its input, if it did."""
    return log_path.read_text(encoding="utf-8", errors="replace").partition(_REFUSED)[2].strip()


def preload(cells: int) -> None:
    """Most jobs would spend longer importing than working, so they fork from a process that has."""
    if _context().get_start_method() == "forkserver":
        _context().set_forkserver_preload(
            [__name__, *_ALWAYS, *_FOR_MANY_CELLS * (cells >= _MANY_CELLS)]
        )
        from multiprocessing.forkserver import ensure_running

        # It inherits this, and so prints no traceback if Ctrl-C comes while it is importing.
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
        ensure_running()
        signal.signal(signal.SIGINT, usual)


@cache
def _context() -> Any:
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"), PYTHONSAFEPATH="1", PYTHONUTF8="1")
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    return multiprocessing.get_context("forkserver" if forks else "spawn")


def _end_with_the_run() -> None:
    """A job that outlived a killed run could write over the next run's results."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(encoded: str, log_path: Path, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with log_path.open("wb") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    # The streams of a Windows console fail once their descriptors are a file.
    sys.stdout = sys.stderr = os.fdopen(2, "w", 1, "utf-8", "backslashreplace", closefd=False)
    from pydantic import validate_call

    threading.Thread(target=_end_with_the_run, daemon=True).start()
    # Collecting garbage among the preloaded modules would copy all of their pages.
    gc.freeze()
    gc.set_threshold(20_000)
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()
    arguments = json.loads(encoded)
    module, _, name = arguments.pop("code").partition("@")[0].partition(":")
    job = getattr(import_module(f"rgcstim.{module}"), name)
    try:
        validate_call(job)(**arguments)
    except InputError as error:
        print(_REFUSED, error, file=sys.stderr)
        raise SystemExit(2) from None
    except Exception as error:
        if (refusal := system_refusal(error)) == FULL_DISK:
            os._exit(_FULL_DISK_STATUS)
        if not isinstance(error, PermissionError):
            raise
        print(_REFUSED, refusal, "If another program has it open, close it.", file=sys.stderr)
        raise SystemExit(2) from None
    print(f"Done in {time.process_time():.2f} s of processor time.")
