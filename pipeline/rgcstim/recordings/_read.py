"""From any file to sweeps of membrane potential in mV: the channel, its unit and its rate."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rgcstim._arrays import Floats
from rgcstim._errors import InputError
from rgcstim._text import fold, parse_unit, split_unit
from rgcstim.recordings._channel import Channel
from rgcstim.recordings._formats import explained, open_channels

_POSSIBLE_REST_MV = (-160.0, 60.0)
_USUAL_REST_MV = (-110.0, -25.0)
_SHAPE_RATE_HZ = 5000.0


@dataclass(frozen=True)
class Recording:
    sweeps_mv: list[Floats]
    rate_hz: float
    channel: str
    trigger: list[Floats] | None
    warnings: list[str]


def read_recording(
    path: Path,
    *,
    channel: str | None = None,
    trigger: str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
) -> Recording:
    if unit is not None and _mv_per(unit) is None:
        raise InputError(f"{path}: '{unit}' is not a unit of potential. Set `unit` to V, mV or uV.")
    if rate_hz is not None and not 0 < rate_hz < np.inf:
        raise InputError(f"{path}: `rate_hz` is {rate_hz:g}. Give the sampling rate, above 0.")
    channels = open_channels(path)
    marker = None if trigger is None else _named(path, channels, trigger, "trigger")
    if channel is None:
        chosen = _membrane_potential(path, [c for c in channels if c is not marker], channels, unit)
    else:
        chosen = _named(path, channels, channel, "channel")
    warnings: list[str] = []
    sweeps = _load(path, chosen)
    _convert_to_mv(path, chosen, sweeps, unit, warnings)
    rate_hz = _rate_hz(path, chosen, rate_hz, warnings)
    currents = [c for c in channels if (parse_unit(c.unit) or ("",))[0] == "a"]
    if (
        channel is None
        and currents
        and any(_is_clamped(x, rate_hz) for x in sweeps[:: 1 + len(sweeps) // 4])
    ):
        raise InputError(
            f"{path}: '{chosen.name}' moves in square steps beside a current in "
            f"{currents[0].unit}, so this is voltage clamp, which cannot be analysed. If it is "
            f"current clamp after all, set `channel` to '{chosen.name}', and `unit` if need be."
        )
    if marker and marker.rate_hz != chosen.rate_hz:
        raise InputError(
            f"{path}: the trigger '{marker.name}' is not sampled at the rate of '{chosen.name}'. "
            "Give the onsets in the stimulus table instead."
        )
    return Recording(
        sweeps, rate_hz, chosen.name, _load(path, marker) if marker else None, warnings
    )


def describe(channels: list[Channel]) -> str:
    return ", ".join(f"{i}: '{c.name}' [{c.unit or 'no unit'}]" for i, c in enumerate(channels))


def _named(path: Path, channels: list[Channel], wanted: str, setting: str) -> Channel:
    def loose(name: str) -> str:
        return split_unit(name)[0].replace("_", "")

    for form in (str, fold, loose):
        matches = [c for c in channels if form(c.name) == form(wanted)]
        if len(matches) == 1:
            return matches[0]
    if wanted.strip().isdecimal() and int(wanted) < len(channels):
        return channels[int(wanted)]
    raise InputError(
        f"{path}: `{setting}` is '{wanted}', which names no single channel of this file. "
        f"Set it to a name or an index from: {describe(channels)}."
    )


def _membrane_potential(
    path: Path, offered: list[Channel], channels: list[Channel], unit: str | None
) -> Channel:
    offered = [c for c in offered if not c.chosen_only]
    candidates = [c for c in offered if not c.unit or _mv_per(c.unit)] or offered
    if len(candidates) > 1:
        likeness = [_likeness(path, c, unit) for c in candidates]
        candidates = [c for c, x in zip(candidates, likeness, strict=True) if x == max(likeness)]
    if len(candidates) == 1:
        return candidates[0]
    if not any(not c.unit or _mv_per(c.unit) for c in candidates) and unit is None:
        raise InputError(_not_a_potential(path, f"its channels are {describe(channels)}"))
    sweeps = ", or to 'sweeps' if each column is a sweep" if channels[-1].name == "sweeps" else ""
    raise InputError(
        f"{path}: more than one channel could be the membrane potential. "
        f"Set `channel` to one of {describe(channels)}{sweeps}."
    )


def _likeness(path: Path, channel: Channel, unit: str | None) -> int:
    """0: cannot be a membrane potential; 1: a command; 2: possible; 3: rests as a cell does."""
    with explained(path):
        sweeps = channel.read()
    sample = _sample(sweeps)
    scale = _mv_per(unit or channel.unit) or _inferred_mv_per_unit(sample)
    if not scale or not len(sample) or not _is_possible(sample * scale):
        return 0
    if np.mean(np.diff(sweeps[0][:200_000]) == 0) > 0.95:
        return 1
    return 3 if _USUAL_REST_MV[0] <= np.median(sample) * scale <= _USUAL_REST_MV[1] else 2


def _is_clamped(sweep_mv: Floats, rate_hz: float) -> bool:
    """Whether the potential jumps between levels, and stays at each. A membrane charges slowly."""
    sweep_mv = sweep_mv[:2_000_000]
    parts = np.split(sweep_mv, 1 + np.flatnonzero(np.abs(np.diff(sweep_mv)) > 2)[:200])
    settle = max(1, round(5e-4 * rate_hz))
    held = [part[settle:-settle] for part in parts if len(part) >= 0.01 * rate_hz + 2 * settle]
    if len(held) < 2 or sum(map(len, held)) < 0.9 * len(sweep_mv):
        return False
    levels_mv = [np.median(part) for part in held]
    return bool(np.ptp(levels_mv) > 4 and max(map(np.ptp, held)) < 0.1 * np.ptp(levels_mv))


def _load(path: Path, channel: Channel) -> list[Floats]:
    with explained(path):
        sweeps = channel.read()
    if not any(len(sweep) for sweep in sweeps):
        raise InputError(f"{path}: '{channel.name}' has no samples. Export the file again.")
    for number, sweep in enumerate(sweeps):
        finite = np.isfinite(sweep)
        count = int(finite.sum())
        # A matrix pads its shorter sweeps with NaN; a gap within a sweep is lost data.
        if count < 2 or not finite[:count].all():
            raise InputError(
                f"{path}: sweep {number} of '{channel.name}' has {len(sweep) - count} missing "
                f"(NaN) or infinite samples of {len(sweep)}, from sample {int(finite.argmin())}. "
                "Export it again, or cut the recording at the gap."
            )
        sweeps[number] = sweep[:count]
    return sweeps


def _convert_to_mv(
    path: Path, channel: Channel, sweeps: list[Floats], unit: str | None, warnings: list[str]
) -> None:
    sample = _sample(sweeps)
    unit = unit or channel.unit
    scale = _mv_per(unit) if unit else _inferred_mv_per_unit(sample)
    if unit and not scale:
        raise InputError(_not_a_potential(path, f"'{channel.name}' is in {unit}"))
    if not scale:
        raise InputError(
            f"{path}: it gives no unit, and values around {np.median(sample):.4g} are not a "
            "resting potential in V or in mV. Set `unit` (--unit) to V, mV or uV."
        )
    rest_mv = float(np.median(sample)) * scale
    if not _is_possible(sample * scale):
        raise InputError(
            f"{path}: read as {unit}, '{channel.name}' rests at {rest_mv:.4g} mV, an impossible "
            "resting potential. Set `unit` (--unit) to the true unit, or choose another `channel`."
        )
    if not _USUAL_REST_MV[0] <= rest_mv <= _USUAL_REST_MV[1]:
        warnings.append(
            f"The potential lies around {rest_mv:.0f} mV, which is no usual resting potential. "
            "If the baseline is offset, absolute potentials are too; Vmax and Vmin are not."
        )
    for sweep in sweeps:
        sweep *= scale


def _rate_hz(path: Path, channel: Channel, given_hz: float | None, warnings: list[str]) -> float:
    rate_hz = given_hz or channel.rate_hz
    if rate_hz is None or not rate_hz >= 200:
        found = f"{rate_hz:g} Hz is too slow to show a spike" if rate_hz else "it gives none"
        raise InputError(
            f"{path}: the sampling rate is not known: {found}. "
            "Set `rate_hz` (--rate-hz) to the samples per second."
        )
    if channel.rate_hz and not np.isclose(rate_hz, channel.rate_hz, rtol=1e-3):
        warnings.append(f"`rate_hz` is {rate_hz:g} where the file says {channel.rate_hz:g} Hz.")
    if rate_hz < _SHAPE_RATE_HZ:
        warnings.append(
            f"Sampling at {rate_hz:g} Hz is too slow for spike shape: peaks fall between samples "
            "and read too low."
        )
    return rate_hz


def _not_a_potential(path: Path, found: str) -> str:
    return (
        f"{path}: {found}, which is not a membrane potential. Voltage-clamp and cell-attached "
        "recordings cannot be analysed. If this is current clamp with a wrong label, set `unit` "
        "(--unit) to the true unit, such as mV."
    )


def _mv_per(unit: str) -> float | None:
    parsed = parse_unit(unit)
    return parsed[1] * 1e3 if parsed and parsed[0] == "v" else None


def _inferred_mv_per_unit(sample: Floats) -> float | None:
    rest = np.median(sample) if len(sample) else np.nan
    return next((scale for scale in (1.0, 1e3) if -130 <= rest * scale <= -10), None)


def _is_possible(sample_mv: Floats) -> bool:
    low, rest, high = np.percentile(sample_mv, [0.1, 50, 99.9])
    shrunk = max(abs(low), abs(high)) < 1.0
    return bool(_POSSIBLE_REST_MV[0] <= rest <= _POSSIBLE_REST_MV[1] and not shrunk)


def _sample(sweeps: list[Floats]) -> Floats:
    every = max(1, sum(map(len, sweeps)) // 50_000)
    sample = np.concatenate([sweep[::every] for sweep in sweeps] or [np.empty(0)])
    return sample[np.isfinite(sample)]
