"""Extracellular potentials for unit current, in a linear medium."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.core.errors import InputError
from rgcstim.model.checks import require_positive
from rgcstim.model.fields.layers import Saline
from rgcstim.model.geometry import Morphology

Point = tuple[float, float, float]

# ohm cm times µA over µm
MV = 10.0


class Field(Hashable, Protocol):
    def mv_per_ua(self, xyz_um: Floats) -> Floats:
        """The potential at points of shape (n, 3), for 1 µA of anodic current."""

    def conflict(self, morphology: Morphology) -> str | None:
        """A warning if the electrode and the cell cannot both be where they are."""


@dataclass(frozen=True)
class PointSource:
    """A point in an infinite medium: V = rho I / (4 pi r). A surface of saline adds its image."""

    xyz_um: Point
    resistivity_ohm_cm: float = 1000.0
    saline: Saline | None = None

    def __post_init__(self) -> None:
        require_point(self.xyz_um)
        require_positive(resistivity_ohm_cm=self.resistivity_ohm_cm)

    def mv_per_ua(self, xyz_um: Floats) -> Floats:
        if self.saline is None:
            return _point_mv_per_ua(xyz_um, self.xyz_um, self.resistivity_ohm_cm)
        (x, y, z), surface_um = self.xyz_um, self.saline.z_um
        near, far = self.resistivity_ohm_cm, self.saline.resistivity_ohm_cm
        if z > surface_um:
            near, far = far, near
        direct = _point_mv_per_ua(xyz_um, self.xyz_um, near)
        mirrored = _point_mv_per_ua(xyz_um, (x, y, 2 * surface_um - z), near)
        same_side = (xyz_um[..., 2] > surface_um) == (z > surface_um)
        return direct + (far - near) / (far + near) * np.where(same_side, mirrored, direct)

    def conflict(self, morphology: Morphology) -> str | None:
        if not (region := morphology.region_at(self.xyz_um)):
            return self.saline.conflict(morphology) if self.saline else None
        return (
            f"The electrode at {_text(self.xyz_um)} lies inside the cell ({region}), where an "
            "extracellular field has no meaning. Move it outside."
        )


@dataclass(frozen=True)
class Disk:
    """An equipotential disk on an insulating plane of constant z (Guo et al. 2014)."""

    xyz_um: Point
    radius_um: float
    resistivity_ohm_cm: float = 1000.0

    def __post_init__(self) -> None:
        require_point(self.xyz_um)
        require_positive(radius_um=self.radius_um, resistivity_ohm_cm=self.resistivity_ohm_cm)

    def mv_per_ua(self, xyz_um: Floats) -> Floats:
        x, y, z = (xyz_um - np.asarray(self.xyz_um)).T
        r, a = np.hypot(x, y), self.radius_um
        sine = np.minimum(2 * a / (np.hypot(r - a, z) + np.hypot(r + a, z)), 1.0)
        return MV * self.resistivity_ohm_cm / (4 * a) * (2 / np.pi) * np.arcsin(sine)

    def conflict(self, morphology: Morphology) -> str | None:
        return plane_conflict("disk", self.xyz_um, morphology)


def _point_mv_per_ua(xyz_um: Floats, source_um: Point, resistivity_ohm_cm: float) -> Floats:
    distance_um = np.linalg.norm(xyz_um - np.asarray(source_um), axis=-1)
    with np.errstate(divide="ignore"):
        return MV * resistivity_ohm_cm / (4 * np.pi * distance_um)


def plane_conflict(what: str, xyz_um: Point, morphology: Morphology) -> str | None:
    """A warning if an insulating plane of constant z cuts the cell."""
    axis = morphology.end_um - morphology.start_um
    level = np.hypot(axis[:, 0], axis[:, 1]) / np.maximum(np.linalg.norm(axis, axis=1), 1e-12)
    heights = np.stack([morphology.start_um[:, 2], morphology.end_um[:, 2]])
    low = (heights - morphology.radius_um * level).min()
    high = (heights + morphology.radius_um * level).max()
    if not low < xyz_um[2] < high:
        return None
    return (
        f"The plane of the {what} at {_text(xyz_um)} lies inside the cell, which spans "
        f"z = {low:.3g} to {high:.3g} µm. Move the {what} above or below it."
    )


def local_um(xyz_um: Floats, origin_um: Point, angle_deg: float) -> Floats:
    """Points as an electrode sees them that stands at `origin_um` and is turned about z."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return (xyz_um - np.asarray(origin_um, float)) @ turn


def require_point(xyz_um: Point) -> None:
    if np.shape(xyz_um) != (3,) or not np.isfinite(xyz_um).all():
        raise InputError(f"The electrode's position is {xyz_um}. Give three numbers, x, y and z.")


def _text(xyz_um: Point) -> str:
    return "({:g}, {:g}, {:g}) µm".format(*xyz_um)
