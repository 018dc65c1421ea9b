"""Removes the periodic artifact of a pulse train, so that spikes can be detected through it.

A template over the phase of the period is subtracted first. Unlike an average over one period, it
also removes the harmonics that the sampling has folded down among the spikes' own frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from rgcstim.analysis.traces import MAD_PER_SD, noise_sd
from rgcstim.analysis.trains.slow import clean_slow_trains
from rgcstim.analysis.trains.smooth import subtract_smooth
from rgcstim.core.amplitudes import symbol_of
from rgcstim.core.arrays import Floats
from rgcstim.core.notes import warn
from rgcstim.core.pulse_shapes import CURVED

# A cell can follow slower pulses one for one, and a template would then hold its spikes.
LEAST_TEMPLATE_HZ = 660.0
_LEAST_PULSES = 20
# A longer average would flatten narrow spikes.
_LONGEST_AVERAGE_MS = 0.5
# Spikes have little power above this frequency, and an artifact has much.
_FAST_HZ = 1500.0
_SEARCH, _CLOCK_ERROR = 0.03, 0.005
_EDGE_SEARCH_MS, _EDGE_ERROR_MS = 25.0, 2.0
# White leftovers of this size reach about half a spike's least prominence, once averaged.
_RESIDUAL_MV = 8.0
_SURVIVING_MV, _EXTRACELLULAR_NOISE_MV = 3.0, 3.0
_MOST_CLIPPED = 0.3
_hanning = lru_cache(1)(np.hanning)

# What each doubt means, and whether it makes the train's count unusable.
_DOUBTS = {
    "clipped": ("The amplifier clips during {}, so small spikes may be missed.", False),
    "overloaded": (
        "The amplifier clips for much of {}, which can look like block. Lower the gain.",
        True,
    ),
    "shifted": ("The artifact's frequency is up to 3% from `frequency_hz` in {}.", False),
    "frequency": ("The artifact does not repeat at `frequency_hz` in {}. Check the table.", True),
    "timing": (
        "The artifact starts or ends over 2 ms from the table's time in {}. "
        "Check `onset_ms` and `duration_ms`.",
        True,
    ),
    "residual": (
        "Enough of the artifact remains in {} to be taken for spikes. "
        "Check `frequency_hz`, and that the pulses are evenly timed.",
        True,
    ),
    "bridged": (
        "No weaker train shows the artifact without spikes for {}, so the pulses are only "
        "bridged. An artifact's tail can then pass for a spike: check the traces.",
        False,
    ),
    "crowded": (
        "Spikes and artifact are hard to tell apart in the brief cycles of {}, so a count may be "
        "far off: check the traces.",
        False,
    ),
    "long": ("The pulses are long enough to hide a spike in {}: check the traces.", False),
    "ringing": (
        "Something of a spike's size follows every pulse in {}, faster than a cell can fire. "
        "Record weaker trains too, from which the artifact can be learnt.",
        True,
    ),
    "covered": ("Bridging the pulses leaves under half of the trace in {}.", True),
    "undersampled": ("The sampling is too slow to separate spikes from pulses in {}.", True),
    "cut": ("The sweep ends during {}. Rates are over the recorded part.", False),
}


@dataclass(frozen=True)
class CleanedTrains:
    sweeps: list[Floats]
    checks: pd.DataFrame
    """A row per train: `measured_hz`, `artifact`, `residual`, `doubts` and `obscured`."""


def clean_trains(
    sweeps: Sequence[Floats],
    rate_hz: float,
    trains: pd.DataFrame,
    extracellular: bool = False,
    *,
    checked: bool = True,
) -> CleanedTrains:
    """`trains` are in order of time. The sweeps given are left as they are. A caller that needs
    the sweeps alone saves a third of the time if they are not `checked`."""
    # An extracellular trace has any unit, and is brought to the scale of a membrane's.
    noise = np.quantile([noise_sd(x[: round(rate_hz / 20)], 3) for x in sweeps], 0.25)
    scale = _EXTRACELLULAR_NOISE_MV / noise if extracellular and noise > 0 else 1.0
    cleaned = [sweep * np.float32(scale) for sweep in sweeps]
    per_ms = rate_hz / 1e3
    rows: list[dict[Any, Any]] = trains.to_dict("records")
    spans = [
        (
            int(row["sweep"]),
            int(np.ceil(row["onset_ms"] * per_ms - 1e-6)),
            int(np.ceil((row["onset_ms"] + row["duration_ms"]) * per_ms - 1e-6)),
        )
        for row in rows
    ]
    checks: list[dict[str, Any]] = []
    averaged = []
    slow = [
        i
        for i, (row, (sweep, start, stop)) in enumerate(zip(rows, spans, strict=True))
        if row["frequency_hz"] < LEAST_TEMPLATE_HZ
        or (min(stop, len(cleaned[sweep])) - start) * row["frequency_hz"] / rate_hz < _LEAST_PULSES
    ]
    smooth = {i for i in slow if rows[i].get("shape") in CURVED}
    slow = [i for i in slow if i not in smooth]
    of_slow = dict(
        zip(slow, clean_slow_trains(cleaned, rate_hz, [rows[i] for i in slow]), strict=True)
    )
    for i, (row, (sweep, start, stop)) in enumerate(zip(rows, spans, strict=True)):
        raw, reach = sweeps[sweep], round(_EDGE_SEARCH_MS * (3 if i in smooth else 1) * per_ms)
        first, last = max(start - reach, 0), min(stop + reach, len(raw))
        if i and spans[i - 1][0] == sweep:
            first = max(first, (spans[i - 1][2] + start) // 2)
        if i + 1 < len(spans) and spans[i + 1][0] == sweep:
            last = min(last, (stop + spans[i + 1][1]) // 2)
        doubts = ["cut"] if stop > len(raw) + per_ms else []
        stop = min(stop, len(raw))
        piece, span = cleaned[sweep][first:last], (start - first, stop - first)
        if i in smooth:
            doubts += _clipping(scale * raw[start:stop])
            check = subtract_smooth(
                piece, span, rate_hz, {"envelope": "constant"} | row, not extracellular
            )
        elif not (check := of_slow.get(i, {})):
            check = _subtract(piece, span, rate_hz, row["frequency_hz"], not extracellular, checked)
            width = min(rate_hz / check["measured_hz"], _LONGEST_AVERAGE_MS * per_ms)
            # The average over a period would flatten an extracellular spike.
            if not extracellular:
                averaged.append((sweep, start, stop, width))
            doubts += _clipping(scale * raw[start:stop])
        doubts += check["doubts"]
        checks.append(check | {"doubts": doubts, "obscured": any(_DOUBTS[d][1] for d in doubts)})
    for sweep, start, stop, width in averaged:
        first, last = max(start - round(2 * width), 0), stop + round(2 * width)
        cleaned[sweep][first:last] = running_mean(cleaned[sweep][first:last], width)
    columns = ["measured_hz", "artifact", "residual", "doubts", "obscured"]
    table = pd.DataFrame(checks, trains.index, columns)
    table[["artifact", "residual"]] /= scale
    for trace in cleaned:
        trace /= scale
    return CleanedTrains(cleaned, table.assign(doubts=table["doubts"].map(", ".join)))


def running_mean(trace: Floats, width: float) -> Floats:
    """The centred mean over `width` samples, which need not be a whole number of them."""
    whole, part = divmod(width / 2 - 0.5, 1)
    reach, count = int(whole) + 1, len(trace)
    # Each end continues as its own mean, which keeps the ripple's phase out of the result.
    ends = [np.full(reach, side.mean()) for side in (trace[: 2 * reach], trace[-2 * reach :])]
    padded = np.concatenate([ends[0], trace, ends[1]], dtype=float)
    total = np.cumsum(padded)
    mean = padded[:count] + padded[2 * reach :]
    mean *= part
    mean += total[2 * reach - 1 :][:count] - total[:count]
    mean /= width
    return mean


def _subtract(
    piece: Floats,
    span: tuple[int, int],
    rate_hz: float,
    frequency_hz: float,
    smooths: bool,
    checked: bool,
) -> dict[str, Any]:
    """Clean, in place, a train over `span` of a piece that has margins around it."""
    start, stop = span
    raw = piece[start:stop].astype(float)
    at_hz, lines = _lines(raw, rate_hz)
    measured_hz, own = _frequency(at_hz, lines, frequency_hz)
    period = rate_hz / measured_hz
    knots = int(np.clip(len(raw) / 30, 2 * period, 512))
    periods = (np.arange(len(piece)) - start) / period
    position = (periods - np.floor(periods)) * knots
    template, gain = _fit(raw, position[start:stop], knots, period, rate_hz)
    below = np.minimum(position.astype(int), knots - 1)
    shape = template[below] + (np.roll(template, -1) - template)[below] * (position - below)
    artifact = shape * np.r_[np.full(start, gain[0]), gain, np.full(len(piece) - stop, gain[-1])]

    size = float(np.ptp(artifact[start:stop]))
    fast = piece - running_mean(piece, period)
    better = np.r_[0.0, np.cumsum(fast**2 - (fast - artifact) ** 2)]
    middle = (start + stop) // 2
    found = int(better[:middle].argmin()), middle + int(better[middle:].argmax())
    # A small artifact cannot be timed, and does no harm.
    large = size > 10 and own > 1
    begin, end = found if large else (start, stop)
    piece[begin:end] -= artifact[begin:end]

    left = piece[start:stop].astype(float)
    if smooths:
        _remove_outliers(piece[max(begin - 1, 0) : end + 1])
    if not checked:
        return {"measured_hz": measured_hz, "artifact": size, "residual": np.nan, "doubts": []}
    fast_hz = at_hz > min(_FAST_HZ, 0.3 * rate_hz)
    strongest, remainder = lines[fast_hz].max(), _lines(left, rate_hz)[1][fast_hz]
    residual = _fast_rms(left, rate_hz)
    floor = np.median(lines[np.abs(at_hz / min(frequency_hz, at_hz[-1]) - 1) < 0.1])
    error = max(abs(begin - start), abs(end - stop)) - period
    # A train that stops early is fitted with a gain of zero, so its edges alone do not show it.
    silent = min(gain[0], gain[-1]) < 0.05 * gain.max() and np.mean(gain < 0.05 * gain.max()) > 0.02
    doubts = {
        "undersampled": period < 2.2 or rate_hz < 5000,
        "frequency": remainder.max() > max(3.0, 0.4 * strongest)
        or (strongest > max(3.0, 10 * own) and own < 8 * floor)
        or _wrong_multiple(at_hz, lines, measured_hz),
        "shifted": abs(measured_hz / frequency_hz - 1) > _CLOCK_ERROR and own > 3,
        "timing": large and (error * 1e3 / rate_hz > _EDGE_ERROR_MS or silent),
        "residual": residual > _RESIDUAL_MV and (not smooths or _survives(left, period, rate_hz)),
    }
    if doubts["frequency"]:
        doubts |= {"shifted": False, "timing": False, "residual": False}
    return {
        "measured_hz": measured_hz,
        "artifact": size,
        "residual": residual,
        "doubts": [name for name, holds in doubts.items() if holds],
    }


def _fit(
    raw: Floats, position: Floats, knots: int, period: float, rate_hz: float
) -> tuple[Floats, Floats]:
    """The template at each knot, and its gain at each sample, which follows envelope and drift."""
    below = np.minimum(position.astype(int), knots - 1)
    above, share = np.where(below + 1 < knots, below + 1, 0), position - below
    rest = 1 - share

    def gathered(values: Floats) -> Floats:
        lower = np.bincount(below, values * rest, knots).astype(float)
        return lower + np.bincount(above, values * share, knots)

    template, gain, shape = np.zeros(knots), np.ones(len(raw)), np.zeros(len(raw))
    fast = raw - running_mean(raw, period)
    # The first pass takes the membrane to be slow, or it would keep the folded harmonics.
    for width in (period * round(0.025 * rate_hz / period), period, period):
        left = raw - gain * shape
        weight = gathered(gain**2)
        seen = np.flatnonzero(weight > 1e-9)
        if not len(seen):
            break
        change = gathered(gain * (left - running_mean(left, width)))[seen] / weight[seen]
        template = template + np.interp(np.arange(knots), seen, change, period=knots)
        shape = template[below] * rest + template[above] * share
        template, shape = template - shape.mean(), shape - shape.mean()
        sharp = shape - running_mean(shape, period)
        # The constant holds the gain near 1 where the template is no more than noise.
        gain = (running_mean(fast * sharp, 10 * period) + 1.0) / (
            running_mean(sharp**2, 10 * period) + 1.0
        )
    return template, gain


def _lines(trace: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The amplitude of a sinusoid at each frequency."""
    window, length = _hanning(len(trace)), fft.next_fast_len(4 * len(trace), real=True)
    spectrum = fft.rfft(((trace - trace.mean()) * window).astype(np.float32), length)
    return fft.rfftfreq(length, 1 / rate_hz), 2 * np.abs(spectrum) / window.sum()


def _frequency(at_hz: Floats, lines: Floats, frequency_hz: float) -> tuple[float, float]:
    """The frequency on the digitiser's clock, which is not the stimulator's, and its amplitude."""
    first_hz, own = _line_near(at_hz, lines, frequency_hz, _SEARCH * frequency_hz)
    # Spikes have power at a low fundamental and would pull it, so a harmonic is measured instead.
    k = int(np.ceil(_FAST_HZ / frequency_hz))
    harmonic_hz, harmonic = _line_near(at_hz, lines, k * first_hz, 4 * at_hz[1])
    clear = np.isfinite(harmonic) and harmonic > max(1.0, 0.3 * own)
    return harmonic_hz / k if clear else first_hz, own


def _line_near(at_hz: Floats, lines: Floats, hz: float, reach_hz: float) -> tuple[float, float]:
    near = 1 + np.flatnonzero(np.abs(at_hz[1:-1] - hz) <= reach_hz)
    if not len(near):
        return hz, np.inf
    top = near[lines[near].argmax()]
    a, b, c = np.log(lines[top - 1 : top + 2].astype(float) + 1e-12)
    if lines[top] < 0.5 or b <= max(a, c):
        return hz, float(lines[top])
    return float(at_hz[top] + at_hz[1] * (a - c) / (2 * (a - 2 * b + c))), float(lines[top])


def _wrong_multiple(at_hz: Floats, lines: Floats, frequency_hz: float) -> bool:
    """Whether the pulses come two or three times as fast, or as slowly, as `frequency_hz`."""

    def line(multiple: float) -> float:
        near = np.abs(at_hz / (multiple * frequency_hz) - 1) < _CLOCK_ERROR
        return float(lines[near].max(initial=0))

    own = line(1)
    # A pulse's harmonic k is at most k times its first, or k squared through a capacitance.
    faster = any(line(k) > max(3.0, (k**2 + 1) * own) for k in (2, 3))
    # Firing itself can lock to a lower frequency, but not to one as high as this.
    slower = (line(1 / k) for k in (2, 3) if frequency_hz / k > 900)
    return faster or max(slower, default=0) > max(10.0, own)


def _remove_outliers(trace: Floats) -> None:
    """A sample that falls on a pulse's very edge can lie on either side of the template's."""
    before, here, after = trace[:-2], trace[1:-1], trace[2:]
    median = np.clip(here, np.minimum(before, after), np.maximum(before, after))
    trace[1:-1] = np.where(np.abs(here - median) > _RESIDUAL_MV, median, here)


def _fast_rms(trace: Floats, rate_hz: float) -> float:
    power = np.abs(fft.rfft(trace - np.linspace(trace[0], trace[-1], len(trace)))) ** 2
    fast = fft.rfftfreq(len(trace), 1 / rate_hz) > _FAST_HZ
    return float(np.sqrt(2 * power[fast].sum()) / len(trace))


def _survives(remainder: Floats, period: float, rate_hz: float) -> bool:
    """Whether the leftovers outlast the average over a period. Those of pulses that jitter are
    large but have no area, and do not."""
    per_ms = rate_hz / 1e3
    mean = running_mean(remainder, min(period, _LONGEST_AVERAGE_MS * per_ms))
    ripple = np.abs(mean - running_mean(mean, 1.5 * per_ms))
    return bool(np.median(ripple) / MAD_PER_SD > _SURVIVING_MV)


def _clipping(raw: Floats) -> list[str]:
    """Noise makes a true extreme rare, whereas a rail is met exactly, again and again."""
    level = np.median(raw)
    shares = [np.mean(raw == rail) for rail in (raw.min(), raw.max()) if abs(rail - level) > 20]
    clipped = sum(share for share in shares if share > max(0.005, 3 / len(raw)))
    return ["overloaded"] if clipped > _MOST_CLIPPED else ["clipped"] if clipped else []


def doubts_of_trains(doubts: pd.Series) -> list[str]:
    """Those that may make a readable train's count wrong."""
    codes = (code for text in doubts.unique() for code in text.split(", "))
    return [code for code in dict.fromkeys(codes) if code not in ("", "shifted", "cut")]


def warn_of_doubts(trains: pd.DataFrame, checks: pd.DataFrame) -> None:
    """Apart from `clean_trains`, which is run again wherever the cleaned trace is needed."""
    for name, (text, obscures) in _DOUBTS.items():
        struck = trains[[name in doubts.split(", ") for doubts in checks["doubts"]]]
        if len(struck):
            which = (
                f"{len(struck)} of {len(trains)} trains (first in sweep {struck['sweep'].iloc[0]}, "
                f"at {struck['amplitude'].iloc[0]:g} {symbol_of(trains)})"
            )
            warn(text.format(which) + (" They are left out of the curves." if obscures else ""))
