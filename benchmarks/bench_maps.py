"""A map of the planar cell's lower threshold, as the command makes it, from start to exit."""

import io
import subprocess
import sys
import time

import pandas as pd

_COMMAND = [sys.executable, "-m", "rgcstim", "map", "--lower-only", "--threads=2"]


def measure():
    # The first run may have to compile the solver.
    subprocess.run([*_COMMAND, "--x-um=0:0:1", "--y-um=50:50:1"], check=True, capture_output=True)
    start = time.perf_counter()
    done = subprocess.run(_COMMAND, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    table = pd.read_csv(io.BytesIO(done.stdout))
    if (table["x_um"].nunique(), table["y_um"].nunique()) != (20, 20):
        raise SystemExit("The default map is no longer 20 by 20.")
    yield "Maps: seconds for 20 by 20 lower thresholds of the planar cell", seconds, "<=", 60
