"""Which reader opens which file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rgcstim._errors import InputError
from rgcstim.recordings import _atf, _columns, _heka, _igor, _matlab, _neo, _nwb
from rgcstim.recordings._channel import Channel
from rgcstim.recordings._suffixes import FORMATS, format_of

# Each imports its library when it is called.
_READERS = {
    "ABF": _neo.read_abf,
    "ATF": _atf.read_atf,
    "AxoGraph": _neo.read_axograph,
    "Igor": _igor.read_wave,
    "Igor experiment": _igor.read_experiment,
    "MATLAB": _matlab.read_matlab,
    "NIX": _neo.read_nix,
    "NWB": _nwb.read_nwb,
    "PatchMaster": _heka.read_patchmaster,
    "Spike2": _neo.read_spike2,
    "TDT": _neo.read_tdt,
    "WinWCP": _neo.read_winwcp,
    "text": _columns.read_columns,
}


def open_channels(path: Path) -> list[Channel]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and its folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy it again from the rig.")
    with explained(path):
        name = format_of(path)
        reader = _READERS.get(_hdf5_format(path) if name == "HDF5" else name or "")
        if reader is None:
            raise InputError(
                f"{path}: this is no format that can be read. "
                f"Export it as one of: {', '.join(FORMATS)}."
            )
        channels = reader(path)
    if not channels:
        raise InputError(f"{path}: it holds no sampled traces. Check that it is a recording.")
    return channels


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Readers fail on a damaged file in every way there is; users get the cause and a remedy."""
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(
            f"{path}: it does not fit in memory, or its header is damaged. Split or copy it again."
        ) from error
    except PermissionError as error:
        raise InputError(f"{path}: {error}. Close it elsewhere, or allow access.") from error
    except Exception as error:
        raise InputError(
            f"{path}: it cannot be read, and is probably truncated or damaged "
            f"({type(error).__name__}: {error}). Copy or export it again."
        ) from error


def _hdf5_format(path: Path) -> str:
    import h5py

    with h5py.File(path, "r") as file:
        return "NWB" if "acquisition" in file else "NIX" if "format" in file.attrs else ""
