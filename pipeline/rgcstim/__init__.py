"""Thresholds, spike shape and statistics for electrically stimulated retinal ganglion cells.

The names in ``__all__`` are the whole public API. Every module below this one is private.
"""

from importlib import import_module as _import_module

from rgcstim._errors import InputError
from rgcstim._version import __version__

# Imported on first use, because every workflow job and every command imports this package.
_LAZY: dict[str, str] = {
    "find_spikes": "rgcstim._api_recordings",
    "fit_thresholds": "rgcstim._api_recordings",
    "read_sweeps": "rgcstim._api_recordings",
    "firing_window": "rgcstim._api_model",
    "simulate": "rgcstim._api_model",
    "simulate_traces": "rgcstim._api_model",
}

__all__ = [
    "InputError",
    "__version__",
    "find_spikes",
    "firing_window",
    "fit_thresholds",
    "read_sweeps",
    "simulate",
    "simulate_traces",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'rgcstim' has no attribute {name!r}")
    return getattr(_import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
