"""Imported by the process from which jobs fork, to do once what each would do on first use."""

from datetime import UTC, datetime

import h5py
import pynwb
from numba.core.registry import cpu_target

cpu_target.target_context.refresh()
with (
    h5py.File("warm", "w", driver="core", backing_store=False) as _memory,
    pynwb.NWBHDF5IO(file=_memory, mode="w") as _writer,
):
    _writer.write(pynwb.NWBFile("warm", "warm", datetime(2000, 1, 1, tzinfo=UTC)))
