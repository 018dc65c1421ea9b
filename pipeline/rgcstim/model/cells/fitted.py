"""The planar cell, or its axon and channels on a reconstruction, with what a fit may change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rgcstim.model.cells.cell import Cell
from rgcstim.model.cells.mammal import REST_MV, mammal
from rgcstim.model.cells.membranes import ganglion_cell
from rgcstim.model.cells.planar import (
    AXON_UM_PER_MS,
    PLANAR_AXON_UM,
    planar_cables,
    planar_membrane,
    slicing_axis,
)
from rgcstim.model.channels.currents import CURRENTS, steady_drives_mv
from rgcstim.model.fields import Field
from rgcstim.model.geometry import Morphology, Tree, dendrite_cables, divide


@dataclass(frozen=True)
class Parameter:
    low: float
    high: float
    usual: float
    about: str
    logarithmic: bool = True

    def at(self, place: float) -> float:
        """`place` runs from 0 at the low limit to 1 at the high one."""
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** place)
        return float(self.low + (self.high - self.low) * place)


PARAMETERS = {
    "sodium_factor": Parameter(0.4, 2.5, 1.0, "Sodium conductance, over the unfitted cell's"),
    "potassium_factor": Parameter(0.4, 3.0, 1.0, "Potassium over sodium conductance, likewise"),
    "band_over_soma": Parameter(1.5, 10.0, 5.0, "Sodium conductance of the band over the soma's"),
    "rate_factor": Parameter(0.4, 2.5, 1.0, "Speed of all gates, over the unfitted cell's"),
    "ra_ohm_cm": Parameter(70.0, 400.0, 300.0, "Axial resistivity (Ω cm)"),
    "cm_uf_cm2": Parameter(0.7, 1.4, 1.0, "Capacitance (µF/cm²)"),
    "soma_radius_um": Parameter(6.0, 12.0, 10.0, "Radius of the soma (µm)"),
}
# Only current steps tell of these.
STEP_PARAMETERS = {
    "leak_factor": Parameter(0.3, 6.0, 1.0, "Leak conductance, over the unfitted cell's"),
    "kca_factor": Parameter(0.2, 50.0, 1.0, "Calcium-activated potassium conductance, likewise"),
    "dendrite_factor": Parameter(0.5, 12.0, 1.0, "Area of the dendrites, likewise"),
    "rest_mv": Parameter(-75.0, -58.0, -65.0, "Resting potential (mV)", False),
}
# A fit runs the cell thousands of times, so it is coarse. It is simulated as it was fitted.
_STEP_UM, _FAR_STEP_UM, _SOMA_SLICES = 6.0, 20.0, 9
# Without a field, compartments are this many times longer, and the soma is nearly one.
_WITHOUT_FIELD, _FEWEST_SLICES = 2.5, 5
_BAND_OVER_SOMA, _IN_A_MAMMAL = 5.0, 7.0


def parameters_for(tree: Tree | None, *, steps: bool) -> dict[str, Parameter]:
    """What a fit may change. A reconstruction leaves no doubt of the soma and the dendrites."""
    given = ("soma_radius_um", "dendrite_factor") if tree else ()
    every = PARAMETERS | (STEP_PARAMETERS if steps else {})
    return {name: x for name, x in every.items() if name not in given}


@dataclass(frozen=True, kw_only=True)
class Fitted:
    values: Mapping[str, float]
    """One for each of `parameters_for`."""
    tree: Tree | None = None
    """In place of the planar cell's soma and dendrites."""
    temperature_c: float | None = None
    """If given, the membrane and the axon are the mammal's, in a bath this warm."""
    field_scale: float = 1.0
    amplitude_unit: str = "ua"
    """That of its recording, in which it takes every amplitude."""
    name: str = "the fitted cell"
    distal_um: float = 800.0
    coarseness: float = 1.0
    """Lengthens the compartments under a field, for a search's quick runs."""
    settles = False

    def __hash__(self) -> int:
        return hash((frozenset(self.values.items()), self.tree, self.temperature_c))

    @property
    def travel_ms(self) -> float:
        # A fitted axon can be slower than the planar cell's.
        return 1.5 * max(self.distal_um - 200.0, 0.0) / AXON_UM_PER_MS

    def build(self, *fields: Field) -> Cell:
        """With no field, the cell is divided only as finely as current steps need."""
        if self.temperature_c is None:
            values, usual_band = self.values, _BAND_OVER_SOMA
            cell = planar_membrane(self._shape(fields, PLANAR_AXON_UM))
        else:
            values, usual_band = {"rest_mv": REST_MV, **self.values}, _IN_A_MAMMAL
            membrane = mammal(self.temperature_c)
            cell = ganglion_cell(self._shape(fields, membrane.axon_um), membrane)
        band = np.where(cell.morphology.region == "band", values["band_over_soma"] / usual_band, 1)
        sodium, potassium = values["sodium_factor"], values["potassium_factor"]
        factors = {"na": sodium, "k": sodium * potassium, "ka": sodium * potassium}
        factors |= {name: values.get(f"{name}_factor", 1.0) for name in ("leak", "kca")}
        cell = replace(
            cell,
            g_s_cm2={
                name: band * factors.get(name, 1.0) * cell.density(name) for name in cell.g_s_cm2
            },
            ra_ohm_cm=values["ra_ohm_cm"],
            cm_uf_cm2=values["cm_uf_cm2"],
            rate_factor=values["rate_factor"] * cell.rate_factor,
            field_scale=self.field_scale,
        )
        return _resting_at(cell, values["rest_mv"]) if "rest_mv" in values else cell

    def _shape(self, fields: Sequence[Field], axon_um: tuple[float, float]) -> Morphology:
        tree, longer = self.tree, self.coarseness if fields else _WITHOUT_FIELD
        axis = slicing_axis(fields[0]) if fields else np.array([0, 0, 1.0])
        slices = _SOMA_SLICES if fields else _FEWEST_SLICES
        radius_um = tree.soma_diameter_um / 2 if tree else self.values["soma_radius_um"]
        cables = planar_cables(
            axis,
            distal_um=self.distal_um,
            soma_radius_um=radius_um,
            soma_slices=slices,
            step_um=longer * _STEP_UM,
            distal_step_um=longer * _FAR_STEP_UM,
            axon_um=axon_um,
        )
        if tree:
            cables = [cable for cable in cables if cable.region != "dendrite"]
            cables += dendrite_cables(tree, axis, slices, len(cables), longer * _FAR_STEP_UM)
        shape = divide(cables)
        # So many dendrites side by side have that many times the area and the axial conductance.
        copies = np.where(shape.region == "dendrite", self.values.get("dendrite_factor", 1.0), 1)
        return replace(
            shape, area_um2=shape.area_um2 * copies, axial_per_um=shape.axial_per_um / copies
        )


def _resting_at(cell: Cell, rest_mv: float) -> Cell:
    """With the leak's reversal at which no current flows there, over the cell as a whole."""
    totals = {name: cell.density(name) @ cell.morphology.area_um2 for name in CURRENTS}
    drives_mv = steady_drives_mv(rest_mv, cell)
    active = sum(totals[name] * drive_mv for name, drive_mv in drives_mv.items())
    return replace(cell, initial_mv=rest_mv, el_mv=float(rest_mv + active / totals["leak"]))
