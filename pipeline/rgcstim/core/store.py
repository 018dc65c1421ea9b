"""The files in `processed/`: dataclasses of arrays, frames and plain values, in versioned HDF5.

A dataset takes as long to open as half a megabyte to read, and a result has hundreds of columns.
So `contents` describes the values in JSON, as lists of a kind and its parts, and `arrays` holds
the bytes of their arrays. Only a list of arrays, such as a recording's sweeps, is a dataset apart.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, is_dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from types import GenericAlias
from typing import Any, TypeVar

import h5py
import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter

from rgcstim.core.errors import InputError
from rgcstim.core.files import whole
from rgcstim.core.migrations import FORMAT_VERSION, upgraded

T = TypeVar("T")
_REMEDY = "Delete the folder processed/ and run again; nothing in it is lost for good."
_ALIGNMENT = 16
# Up to this version, each value and each column was a dataset.
_LAST_OF_DATASETS = 3


def save(path: Path, result: Any) -> None:
    write(path, **vars(result))


def load(path: Path, kind: type[T]) -> T:
    """From a file of any version. The samples of a kind that is `LAZY` stay there until used."""
    values, version = _read(path, getattr(kind, "LAZY", False))
    # Pydantic takes no configuration for a bare dataclass, and so is given a list of one.
    adapter = _adapter(GenericAlias(list, kind))
    return adapter.validate_python([upgraded(values, kind.__name__, version)])[0]


def write(path: Path, **values: Any) -> None:
    """The items of an iterator are stored as they come, so that they need not be held together."""
    with whole(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        arrays = bytearray()
        contents = {name: _packed(value, file, arrays) for name, value in values.items()}
        file["contents"] = json.dumps(contents, default=_plain)
        file["arrays"] = np.frombuffer(arrays, np.uint8)


def read(path: Path) -> dict[str, Any]:
    """As it was written, with no migration."""
    return _read(path, lazy=False)[0]


def _read(path: Path, lazy: bool) -> tuple[dict[str, Any], int]:
    try:
        with ExitStack() as stack:
            file = stack.enter_context(h5py.File(path, "r", locking=False))
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: a later version of rgcstim wrote it. {_REMEDY}")
            if lazy:
                # HDF5 closes the file when the last of its sweeps is let go.
                stack.pop_all()
            if version <= _LAST_OF_DATASETS:
                return _from_datasets(file, lazy), version
            contents = ["dict", json.loads(file["contents"][()])]
            return _unpacked(contents, file, file["arrays"][()], lazy), version
    except OSError as error:
        raise InputError(f"{path}: it is damaged ({error}). {_REMEDY}") from error


@cache
def _adapter(kind: Any) -> TypeAdapter:
    return TypeAdapter(kind, config=ConfigDict(arbitrary_types_allowed=True))


@dataclass(frozen=True)
class _StoredSweep:
    values: Any
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, index: int | slice) -> Any:
        at = range(self.start, self.stop)[index]
        return self.values[at if isinstance(at, int) else slice(at.start, at.stop, at.step)]


def _packed(value: Any, file: Any, arrays: bytearray) -> list[Any]:
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, pd.Series):
        if value.dtype == "str" and value.count():
            codes, texts = value.factorize()
            return ["texts", list(texts), _packed(codes.astype(np.int32), file, arrays)]
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays += bytes(-len(arrays) % _ALIGNMENT)
        start = len(arrays)
        arrays += value.tobytes()
        return ["array", value.shape, value.dtype.str, start]
    if isinstance(value, pd.DataFrame):
        return ["frame", {name: _packed(x, file, arrays) for name, x in value.items()}]
    if isinstance(value, dict) and _holds_arrays(value):
        return ["dict", {name: _packed(x, file, arrays) for name, x in value.items()}]
    if isinstance(value, Iterator):
        # Unlike a loop, this lets go of each item before it asks for the next.
        return ["list", list(map(partial(_packed, file=file, arrays=arrays), value))]
    if isinstance(value, list) and value and all(isinstance(x, np.ndarray) for x in value):
        ends = np.cumsum([len(item) for item in value]).tolist()
        values = file.create_dataset(str(len(file)), (ends[-1],), value[0].dtype)
        for end, item in zip(ends, value, strict=True):
            values[end - len(item) : end] = item
        return ["ragged", values.name, ends]
    return ["plain", value]


def _holds_arrays(value: Any) -> bool:
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return any(map(_holds_arrays, value.values()))
    if isinstance(value, list):
        return bool(value) and _holds_arrays(value[0])
    return isinstance(value, np.ndarray | pd.DataFrame)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return vars(value)
    return None if value is pd.NA else value.tolist()


def _unpacked(packed: list[Any], file: Any, arrays: np.ndarray, lazy: bool) -> Any:
    match packed:
        case ["array", shape, dtype, start]:
            return np.ndarray(shape, dtype, arrays.data, start)
        case ["texts", texts, codes]:
            codes = _unpacked(codes, file, arrays, lazy)
            return pd.array(texts, dtype="str").take(codes, allow_fill=True)
        case ["frame" | "dict" as kind, parts]:
            values = {name: _unpacked(x, file, arrays, lazy) for name, x in parts.items()}
            return pd.DataFrame(values) if kind == "frame" else values
        case ["list", items]:
            return [_unpacked(x, file, arrays, lazy) for x in items]
        case ["ragged", name, ends]:
            return _ragged(file[name], ends, lazy)
    return packed[1]


def _ragged(values: Any, ends: list[int], lazy: bool) -> list[Any]:
    if lazy:
        return [_StoredSweep(values, *span) for span in pairwise([0, *ends])]
    return np.split(values[()], ends[:-1])


def _from_datasets(item: Any, lazy: bool) -> Any:
    kind = item.attrs.get("kind")
    if isinstance(item, h5py.Dataset):
        return json.loads(item[()]) if item.dtype.kind == "O" else item[()]
    if kind == "ragged":
        return _ragged(item["values"], item["ends"][()].tolist(), lazy)
    values = {name: _from_datasets(child, lazy) for name, child in item.items()}
    if kind == "list":
        return list(values.values())
    return pd.DataFrame(values) if kind == "frame" else values
