"""Up to `WIDTH` runs side by side, advanced a chunk at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from copy import deepcopy
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.model.bipolar import REVERSAL_MV
from rgcstim.model.channels import currents
from rgcstim.model.channels.lanes import WIDTH, lane_arrays
from rgcstim.model.noise import NoiseStream, SynapticNoise
from rgcstim.model.solver import kernel
from rgcstim.model.solver.clock import Clock
from rgcstim.model.solver.compile import compiled_advance
from rgcstim.model.solver.packing import Layout, Prepared, pack, prepared
from rgcstim.model.solver.runs import (
    DivergedError,
    Initiation,
    Result,
    Run,
    Site,
    SiteSpikes,
    State,
)
from rgcstim.model.waveforms import Waveform

_CHUNK_STEPS = 4096
_DIVERGED_MV = 1e5
_NO_SPIKES = SiteSpikes(np.empty(0), np.empty(0), np.empty(0))


class Batch:
    def __init__(self, runs: Sequence[Run], layout: Layout, clock: Clock) -> None:
        self._clock = clock
        self._runs, self._layout, self._example = runs, layout, prepared(runs[0].cell)
        watched = [*self._example.shape.spike_sites, *layout.spike_sites, *layout.until_fired]
        self._sites = sites = tuple(dict.fromkeys(watched))
        self._arrays, self._probes = pack(runs, sites, layout)
        self._noise = _noise_streams(runs)
        # Lanes that share a waveform or a noise are filled together.
        self._currents: dict[tuple[int, Waveform], Floats] = defaultdict(lambda: np.zeros(WIDTH))
        self._noisy: dict[tuple[NoiseStream, SynapticNoise], list[int]] = defaultdict(list)
        for lane, (run, stream) in enumerate(zip(runs, self._noise, strict=True)):
            if run.waveform:
                self._currents[kernel.ELECTRODE_UA, run.waveform][lane] = run.amplitude_ua
            if run.injection:
                self._currents[kernel.INJECTED_NA, run.injection][lane] = run.injected_na
            if run.noise and stream:
                self._noisy[stream, run.noise].append(lane)
        self._synapses_us = {
            lane: run.bipolars.conductance_us(run.waveform, run.amplitude_ua)
            for lane, run in enumerate(runs)
            if run.bipolars and run.waveform
        }
        self._step, self.finished = 0, False
        self._spikes: list[Floats] = []
        chunk, read = min(_CHUNK_STEPS, clock.steps), len(self._probes.is_sodium)
        self._drive, self._readings = lane_arrays(layout.precision, (chunk, 4), (chunk + 1, read))
        self._ended = np.empty(((chunk // 2 + 1) * len(sites) * WIDTH, 5))
        samples = math.floor(clock.end_ms / layout.sample_ms + 1e-6) + 1
        self._traces = np.empty((len(runs), read - len(sites), samples), layout.precision)
        self._sampled = 0

    def advance(self) -> None:
        """Take one chunk of steps."""
        clock, cell = self._clock, self._example
        steps_ms = clock.lengths_ms(self._step, min(len(self._drive), clock.steps - self._step))
        self._fill_drive(steps_ms)
        arguments = (
            *(self._arrays, self._probes, cell.gating, cell.slow_potassium, steps_ms),
            *(self._drive, self._step, self._readings, self._ended),
        )
        steps, ended = compiled_advance(arguments, self._layout.precision)(*arguments)
        if ended:
            self._spikes.append(self._ended[:ended].copy())
        self._require_convergence()
        self._step += steps
        self.finished = self._step == clock.steps or steps < len(steps_ms)
        if self._traces.size:
            self._sample(steps)

    def fired(self, site: Site) -> list[bool]:
        crossings = self._arrays.detector[self._sites.index(site), :, kernel.CROSSING_STEP]
        return (~np.isnan(crossings[: len(self._runs)])).tolist()

    def results(self) -> list[Result]:
        detector, clock = self._arrays.detector, self._clock
        under_way = [
            [site, lane, *detector[site, lane, kernel.CROSSING_STEP : kernel.PEAK_MV + 1]]
            for site, lane in np.argwhere(detector[..., kernel.IN_SPIKE])
        ]
        rows = np.concatenate([*self._spikes, np.reshape(under_way, (-1, 5))])
        # A spike that was under way at the start belongs to the run before.
        rows = rows[~np.isnan(rows[:, 2])]
        rows[:, 2:4] = clock.time_ms(rows[:, 2:4])
        keys = rows[:, 1] * len(self._sites) + rows[:, 0]
        order = keys.argsort(kind="stable")
        columns = rows[order, 2:].T
        edges = np.searchsorted(keys[order], np.arange(WIDTH * len(self._sites) + 1)).tolist()
        spikes = (
            SiteSpikes(*columns[:, first:last]) if last > first else _NO_SPIKES
            for first, last in pairwise(edges)
        )
        return [
            self._result(k, [next(spikes) for _ in self._sites]) for k in range(len(self._runs))
        ]

    def _fill_drive(self, steps_ms: Floats) -> None:
        steps = len(steps_ms)
        drive = self._drive[:steps]

        def means(waveform: Waveform) -> Floats:
            return _means(waveform, self._clock, self._step, steps)

        with np.errstate(over="ignore", invalid="ignore"):
            for (slot, waveform), sizes in self._currents.items():
                if sizes.all():
                    drive[:, slot] = means(waveform)[:, None] * sizes
                else:
                    drive[:, slot, sizes != 0] = means(waveform)[:, None] * sizes[sizes != 0]
        for lane, synapse_us in self._synapses_us.items():
            drive[:, kernel.SYNAPTIC_US, lane] = open_us = means(synapse_us)
            drive[:, kernel.SYNAPTIC_NA, lane] = open_us * (REVERSAL_MV - currents.ORIGIN_MV)
        for (stream, noise), lanes in self._noisy.items():
            if len(self._clock.stages) > 1:
                raise ValueError("Noise needs steps that are all of one length.")
            excitatory, inhibitory = stream.conductances_us(noise, steps_ms[0], steps)[..., None]
            e_mv, i_mv = np.subtract(noise.reversal_mv, currents.ORIGIN_MV)
            drive[:, kernel.SYNAPTIC_US, lanes] = excitatory + inhibitory
            drive[:, kernel.SYNAPTIC_NA, lanes] = excitatory * e_mv + inhibitory * i_mv

    def _require_convergence(self) -> None:
        finite = np.isfinite(self._arrays.fast[:, currents.V]).all(axis=0)
        sound = finite & (self._arrays.extreme[0, 0] < _DIVERGED_MV)
        for run, is_sound in zip(self._runs, sound.tolist(), strict=False):
            if not is_sound:
                drive = f"{run.injected_na:g} nA" if run.injected_na else f"{run.amplitude_ua:g} µA"
                raise DivergedError(
                    f"The run at {drive} diverged: the membrane potential passed "
                    f"{_DIVERGED_MV / 1000:g} V. Lower the amplitude, or move the electrode away."
                )

    def _sample(self, steps: int) -> None:
        """Interpolate the last chunk's readings at the sampling times that fall within it."""
        clock, sample_ms, stop = self._clock, self._layout.sample_ms, self._traces.shape[2]
        if self._step < clock.steps:
            stop = min(stop, math.floor(clock.time_ms(np.array(self._step)) / sample_ms) + 1)
        # Rounded, so that a sample at the end of a step is that step's reading, to the last digit.
        position = clock.step_at(np.arange(self._sampled, stop) * sample_ms).round(6)
        position -= self._step - steps
        row = np.clip(position.astype(int), 0, steps - 1)
        weight = (position - row)[:, None, None]
        wanted = self._readings[:, len(self._sites) :, : len(self._runs)]
        values = wanted[row] * (1 - weight) + wanted[row + 1] * weight
        self._traces[:, :, self._sampled : stop] = values.T
        self._sampled = stop

    def _result(self, lane: int, found: list[SiteSpikes]) -> Result:
        layout, arrays, sites = self._layout, self._arrays, self._sites
        spikes, seen = dict(zip(sites, found, strict=True)), arrays.detector[:, lane]
        traces = self._traces[lane, :, : self._sampled]
        state, trace_back = None, None
        if layout.keep_state:
            state = State(
                fast=arrays.fast[..., lane].copy(),
                slow=arrays.slow[..., lane].copy(),
                present=self._example.present,
                in_spike=frozenset(s for k, s in enumerate(sites) if seen[k, kernel.IN_SPIKE]),
                noise=self._noise[lane],
            )
        if any(found):
            first_steps = arrays.work[:, kernel.FIRST_STEP, lane].copy()
            cell = prepared(self._runs[lane].cell)
            trace_back = partial(_origin, cell, self._clock, first_steps, spikes["soma"])
        return Result(
            spikes=spikes,
            highest_mv=dict(zip(sites, seen[:, kernel.HIGHEST_MV].tolist(), strict=True)),
            traces_mv=dict(zip(layout.record, traces, strict=False)),
            sodium_na=dict(zip(layout.record_sodium, traces[len(layout.record) :], strict=True)),
            sample_ms=layout.sample_ms,
            extreme_mv=float(arrays.extreme[0, 0, lane]),
            state=state,
            trace_back=trace_back,
        )


@lru_cache(WIDTH)
def _means(waveform: Waveform, clock: Clock, first: int, steps: int) -> Floats:
    """A search gives the same few pulses many times."""
    return waveform.means(clock.time_ms(first + np.arange(steps + 1)))


def _origin(
    cell: Prepared, clock: Clock, first_steps: Floats, soma: SiteSpikes, only_at_end: bool
) -> Initiation | None:
    soma_ms = soma.crossing_ms.min(initial=np.inf)
    return cell.tracer.origin(clock.time_ms(first_steps), soma_ms, only_at_end)


def _noise_streams(runs: Sequence[Run]) -> list[NoiseStream | None]:
    """Runs that meet the same noise share a stream, which is then drawn once."""
    if not any(run.noise for run in runs):
        return [None] * len(runs)

    @cache
    def stream(noise: SynapticNoise, seed: int, earlier: NoiseStream | None) -> NoiseStream:
        return deepcopy(earlier) if earlier and earlier.seed == seed else NoiseStream(seed)

    return [
        stream(run.noise, run.seed, run.start.noise if run.start else None) if run.noise else None
        for run in runs
    ]
