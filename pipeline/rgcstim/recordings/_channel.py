"""What every reader gives: a file's channels, before any choice or conversion."""

from collections.abc import Callable
from dataclasses import dataclass

from rgcstim._arrays import Floats


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    """As the file gives it; empty where it gives none."""
    rate_hz: float | None
    read: Callable[[], list[Floats]]
    """Loads the sweeps, in `unit`, as arrays that the caller may change."""
    note: str = ""
    """What the user should know if this channel is used."""
    chosen_only: bool = False
    """Never taken for the membrane potential unless the user names it."""
