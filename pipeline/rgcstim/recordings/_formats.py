"""Which reader opens which file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rgcstim._errors import InputError
from rgcstim.recordings._channel import Channel
from rgcstim.recordings._suffixes import FORMATS


def open_channels(path: Path) -> list[Channel]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and its folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy it again from the rig.")
    with explained(path):
        channels = _read(path)
    if not channels:
        raise InputError(f"{path}: it holds no sampled traces. Check that it is a recording.")
    return channels


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Readers fail on a damaged file in every way there is; users get the cause and a remedy."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: it cannot be read, and is probably truncated or damaged "
            f"({type(error).__name__}: {error}). Copy or export it again."
        ) from error


def _read(path: Path) -> list[Channel]:
    match FORMATS.get(path.suffix.lower()):
        case "ABF":
            from rgcstim.recordings._neo import read_abf

            return read_abf(path)
        case "NWB":
            from rgcstim.recordings._nwb import read_nwb

            return read_nwb(path)
        case "MATLAB":
            from rgcstim.recordings._matlab import read_matlab

            return read_matlab(path)
        case "text":
            from rgcstim.recordings._columns import read_columns

            return read_columns(path)
    raise InputError(
        f"{path}: files ending in '{path.suffix}' cannot be read. "
        f"Export it as one of: {', '.join(FORMATS)}."
    )
