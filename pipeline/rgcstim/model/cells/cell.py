"""A model cell: a morphology, and the membrane on it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rgcstim.core.arrays import Floats
from rgcstim.core.errors import InputError
from rgcstim.model.channels.currents import CURRENTS, USUAL, Gating
from rgcstim.model.checks import require_known, require_positive
from rgcstim.model.geometry import Morphology


@dataclass(frozen=True, eq=False)
class Cell:
    """Cells that share a `Morphology` object and differ in conductances are run side by side."""

    morphology: Morphology
    g_s_cm2: Mapping[str, ArrayLike]
    """For each of `CURRENTS` that the cell has: one density, or one for each compartment."""
    ek_mv: float = -75.0
    el_mv: float = -65.0
    ra_ohm_cm: float = 110.0
    cm_uf_cm2: float = 1.0
    celsius: float = 22.0
    initial_mv: float = -65.0
    pool_um: float = 0.1
    """The calcium pool's volume over the membrane's area."""
    ca_tau_ms: float = 1.5
    gating: Gating = USUAL
    rate_factor: float = 1.0
    """Multiplies the rates of every gate, and of the calcium pool."""
    field_scale: float = 1.0
    """The part of an electrode's ideal field that the cell feels."""

    def __post_init__(self) -> None:
        require_positive(ra_ohm_cm=self.ra_ohm_cm, cm_uf_cm2=self.cm_uf_cm2, pool_um=self.pool_um)
        for current in self.g_s_cm2:
            require_known("current", current, CURRENTS)
            density = self.density(current)
            if not 0 <= density.min() <= density.max() < np.inf:
                raise InputError(f"The conductance of '{current}' must be zero or positive.")

    def density(self, current: str) -> Floats:
        given = np.asarray(self.g_s_cm2.get(current, 0.0), float)
        shape = self.morphology.parent.shape
        return given if given.shape == shape else np.broadcast_to(given, shape)

    def with_conductances(self, regions: Collection[str] | None = None, **g_s_cm2: float) -> Self:
        """A copy with these densities in the given regions, or everywhere."""
        chosen = np.full(len(self.morphology), regions is None)
        for region in regions or ():
            chosen[self.morphology.site(region)[0]] = True
        new = {name: np.where(chosen, g, self.density(name)) for name, g in g_s_cm2.items()}
        return replace(self, g_s_cm2={**self.g_s_cm2, **new})


def by_region(morphology: Morphology, values: Mapping[str, float]) -> Floats:
    """One value for each compartment, from one for each region."""
    names, index = np.unique(morphology.region, return_inverse=True)
    for name in names:
        require_known("membrane for the region", str(name), values)
    return np.array([values[name] for name in names], float)[index]
