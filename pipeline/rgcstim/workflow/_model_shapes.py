"""The spikes of the model's ON and OFF cells, which depend on nothing in the study."""

from pathlib import Path

from rgcstim.comparison._model_spikes import model_spike_shapes
from rgcstim.workflow import _store as store


def simulate(*, shapes: Path) -> None:
    store.save(shapes, shapes=model_spike_shapes())
