"""What goes into the solver, and what comes out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from rgcstim.core.arrays import Floats, Ints
from rgcstim.core.errors import InputError
from rgcstim.model.bipolar import Bipolars
from rgcstim.model.cells import Cell
from rgcstim.model.fields import Field
from rgcstim.model.noise import NoiseStream, SynapticNoise
from rgcstim.model.waveforms import Waveform

# A region's name (its mean by area), "axon", or a compartment's index.
Site = str | int


class DivergedError(InputError):
    """A run left the range in which its numbers mean anything."""


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to go on from the end of a run. It can be used any number of times."""

    fast: Floats
    slow: Floats
    present: Ints
    in_spike: frozenset[Site]
    noise: NoiseStream | None


@dataclass(frozen=True, eq=False)
class Run:
    """One simulation. Its clock starts at zero, also when it continues from `start`."""

    cell: Cell
    field: Field | None = None
    waveform: Waveform | None = None
    """The electrode's current is this times `amplitude_ua`."""
    amplitude_ua: float = 0.0
    injection: Waveform | None = None
    """The current into the soma is this times `injected_na`."""
    injected_na: float = 0.0
    noise: SynapticNoise | None = None
    seed: int = 0
    """A run that continues one with the same seed continues its noise too."""
    start: State | None = None
    bipolars: Bipolars | None = None
    """The electrode's current drives these too, and they excite the soma."""

    def __post_init__(self) -> None:
        if self.amplitude_ua and (self.field is None or self.waveform is None):
            raise ValueError("A run with amplitude_ua needs a field and a waveform.")
        if self.bipolars and self.noise:
            raise ValueError("A run has one synaptic drive: bipolar cells or noise.")
        if self.injected_na and self.injection is None:
            raise ValueError("A run with injected_na needs an injection waveform.")


@dataclass(frozen=True, eq=False)
class SiteSpikes:
    crossing_ms: Floats
    """When the site rose through 0 mV."""
    peak_ms: Floats
    peak_mv: Floats

    def __len__(self) -> int:
        return len(self.crossing_ms)


@dataclass(frozen=True)
class Initiation:
    """Where and when a run's first spike began."""

    compartment: int
    region: str
    time_ms: float
    at_cut_end: bool


@dataclass(frozen=True, eq=False)
class Result:
    spikes: Mapping[Site, SiteSpikes]
    highest_mv: Mapping[Site, float]
    traces_mv: Mapping[Site, Floats]
    sodium_na: Mapping[Site, Floats]
    """The transient sodium current summed over a site, outward positive."""
    sample_ms: float
    """Sample k of a trace is at k times this."""
    extreme_mv: float
    """The furthest that any compartment went from -65 mV."""
    state: State | None
    trace_back: Callable[[bool], Initiation | None] | None
    """As `Tracer.origin`, given its `only_at_end`."""

    def fired(self, site: Site) -> bool:
        return len(self.spikes[site]) > 0

    @property
    def starts_at_cut_end(self) -> bool:
        """A real axon has no such end, so such a spike is an artifact."""
        origin = self.trace_back(True) if self.trace_back else None
        return bool(origin and origin.at_cut_end)

    @cached_property
    def initiation(self) -> Initiation | None:
        """Finding it can cost as much as the run, and few callers ask."""
        return self.trace_back(False) if self.trace_back else None
