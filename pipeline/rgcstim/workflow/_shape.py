"""Stage 6: a cell's mean spike, with Vmax and Vmin."""

from pathlib import Path

from rgcstim._settings import ShapeSettings
from rgcstim.analysis._shape import cut_spikes, mean_spike
from rgcstim.workflow import _store as store
from rgcstim.workflow._blank import cleaned_sweeps
from rgcstim.workflow._records import sound_records


def measure_shape(
    *,
    sweeps: Path,
    artifacts: Path,
    spikes: Path,
    trials: Path,
    settings: ShapeSettings,
    shape: Path,
) -> None:
    every = store.load(trials, "trials")
    cutouts, quality = [], []
    for record in sound_records(spikes):
        if not record.has_traces:
            continue
        own = every[every["recording"] == record.key] if record.protocol == "pulses" else None
        cut = cut_spikes(
            cleaned_sweeps(sweeps, artifacts, record),
            record.rate_hz,
            store.load(spikes, record.key),
            store.load(sweeps, f"{record.key}/stimuli"),
            settings,
            own,
        )
        # What is left of a train's artifact would be averaged into the spike.
        cutouts += [] if record.protocol == "train" else [cut]
        clipped = max(cut.clipped_percent, 0.0 if own is None else 100 * own["clipped"].mean())
        measured = {name: getattr(cut, name) for name in ("rest_mv", "drift_mv", "noise_mv")}
        quality.append({"file": record.file} | measured | {"clipped_percent": clipped})
    summary, mean = mean_spike(cutouts, settings)
    store.save(shape, summary=summary, mean=mean, quality=quality)
