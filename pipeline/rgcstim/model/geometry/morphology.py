"""A cell's shape as a tree of compartments, and the division of cables into one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgcstim.core.arrays import Bools, Floats, Ints
from rgcstim.core.errors import InputError

# The axon is read this far from its cut end, where a spike has shown that it travels.
AXON_SITE_UM = 20.0
# Their mean is that of the whole ring for a field of up to the seventh order.
_POINTS_PER_RING = 8


@dataclass(frozen=True)
class Cable:
    """An unbranched piece of a cell: truncated cones between successive points."""

    region: str
    xyz_um: ArrayLike
    diameter_um: ArrayLike
    """One for the whole cable, or one for each point."""
    compartments: int = 1
    parent: int = -1
    """The index of an earlier cable, or -1 for the first."""
    joins_centre: bool = False
    """Join the centre of the parent's middle compartment, as on a soma, and not its far end."""
    is_slice: bool = False
    """Of a soma, which is wide enough for the field at its membrane to differ from its axis's."""


@dataclass(frozen=True, eq=False)
class Morphology:
    """One entry for each compartment, parents first. A fork is a compartment without area."""

    parent: Ints
    region: NDArray[np.str_]
    area_um2: Floats
    axial_per_um: Floats
    """Length over cross-section from the parent's centre: the resistance over the resistivity."""
    xyz_um: Floats
    """The centre, where the extracellular potential is taken unless it is a slice."""
    start_um: Floats
    end_um: Floats
    radius_um: Floats
    path_um: Floats
    """Distance from the soma along the tree."""
    is_slice: Bools
    axon_site_um: float = np.inf
    """How far from the soma the site `axon` lies, if the cut end is not nearer."""

    def __len__(self) -> int:
        return len(self.parent)

    @property
    def cut_end(self) -> int | None:
        """The last compartment of the axon, whose far part is the region `distal`."""
        distal = np.flatnonzero(self.region == "distal")
        return int(distal[self.path_um[distal].argmax()]) if len(distal) else None

    def near_cut_end(self, distance_um: float) -> Bools:
        near = np.zeros(len(self), bool)
        if (end := self.cut_end) is None:
            return near
        i = end
        while i >= 0 and self.path_um[end] - self.path_um[i] <= distance_um:
            near[i], i = True, int(self.parent[i])
        return near

    def site(self, name: str | int) -> tuple[Ints, Floats]:
        """A site's compartments and their weights, which sum to 1.

        A site is a region (its mean by area), `axon` (far along it) or a compartment's index.
        """
        if not isinstance(name, str):
            return np.array([range(len(self))[name]]), np.ones(1)
        if name == "axon" and self.cut_end is not None:
            before_end_um = max(AXON_SITE_UM, self.path_um[self.cut_end] - self.axon_site_um)
            return self.site(int(self.near_cut_end(before_end_um).argmax()))
        members = np.flatnonzero(self.region == name)
        if not len(members):
            known = ", ".join(dict.fromkeys([*self.spike_sites, *self.region]))
            raise InputError(f"This cell has no site '{name}'. Choose from: {known}.")
        return members, self.area_um2[members] / self.area_um2[members].sum()

    @property
    def spike_sites(self) -> tuple[str, ...]:
        return ("soma",) if self.cut_end is None else ("soma", "axon")

    def rings_um(self) -> Floats:
        """Points around the membrane of each slice, with the shape (slice, point, 3)."""
        axis = (self.end_um - self.start_um)[self.is_slice]
        across = np.linalg.svd(axis[:, None, :]).Vh[:, 1:]
        angles = 2 * np.pi * np.arange(_POINTS_PER_RING) / _POINTS_PER_RING
        around = np.column_stack([np.cos(angles), np.sin(angles)]) @ across
        return self.xyz_um[self.is_slice, None] + self.radius_um[self.is_slice, None, None] * around

    def region_at(self, point_um: ArrayLike) -> str | None:
        """The region that holds a point, or None for a point outside the cell."""
        axis = self.end_um - self.start_um
        offset = np.asarray(point_um, float) - self.start_um
        along = (offset * axis).sum(1) / np.maximum((axis * axis).sum(1), 1e-12)
        across = np.linalg.norm(offset - along[:, None] * axis, axis=1)
        inside = (np.abs(along - 0.5) <= 0.5 + 1e-9) & (across <= self.radius_um)
        return str(self.region[inside.argmax()]) if inside.any() else None


def divide(cables: Sequence[Cable]) -> Morphology:
    """Cut each cable into equal lengths, with areas and resistances integrated as NEURON does."""
    children = Counter(cable.parent for cable in cables if not cable.joins_centre)
    counts = np.array([cable.compartments + (children[k] > 1) for k, cable in enumerate(cables)])
    owner, along, xyz, radius, area, axial = _halves(cables, counts)
    # Each compartment's first cut. Its centre and its end are the next two.
    starts = 2 * np.arange(counts.sum()) + np.repeat(np.arange(len(cables)), counts)
    parent, beyond = np.arange(len(starts)) - 1, axial[starts - 1]
    # Where a child attaches: the compartment, the resistance beyond its centre, and the path.
    ends: list[tuple[int, float, float]] = []
    centres: list[tuple[int, float, float]] = []
    first = 0
    for index, (cable, count) in enumerate(zip(cables, counts.tolist(), strict=True)):
        if not (cable.parent == -1 if index == 0 else 0 <= cable.parent < index):
            raise ValueError(f"Cable {index} must follow its parent, and only the first has none.")
        joints = centres if cable.joins_centre else ends
        parent[first], beyond[first], path = joints[cable.parent] if index else (-1, 0.0, 0.0)
        own = along[2 * first + index :][: 2 * count + 1]
        own[:] = path if cable.region == "soma" else path + own
        middle = cable.compartments // 2
        centres.append((first + middle, 0.0, own[2 * middle + 1]))
        first += count
        ends.append((first - 1, axial[2 * first + index - 1], own[-1]))
    return Morphology(
        parent=parent,
        region=np.array([cable.region for cable in cables])[owner[starts]],
        area_um2=area[starts] + area[starts + 1],
        axial_per_um=axial[starts] + beyond,
        xyz_um=xyz[starts + 1],
        start_um=xyz[starts],
        end_um=xyz[starts + 2],
        radius_um=radius[starts + 1],
        path_um=along[starts + 1],
        is_slice=np.array([cable.is_slice for cable in cables])[owner[starts]],
    )


def _halves(
    cables: Sequence[Cable], counts: Ints
) -> tuple[Ints, Floats, Floats, Floats, Floats, Floats]:
    """For each cut between half compartments, of all cables in turn: its cable, distance, position
    and radius, and the area and resistance up to the next. A fork's cuts all lie at the end."""
    points, along, last = _outlines(cables)
    owner = np.repeat(np.arange(len(cables)), 2 * counts + 1)
    number = np.arange(len(owner)) - owner.searchsorted(owner)
    halves, length = 2 * np.array([x.compartments for x in cables])[owner], along[owner, -1]
    cuts = np.where(number < halves, number * (length / halves), length)
    # Complex numbers are ordered by cable first, so one search serves all cables.
    joints = (np.arange(len(cables))[:, None] + 1j * along).ravel()
    after = joints.searchsorted(owner + 1j * cuts, side="right") - owner * along.shape[1]
    cone = np.minimum(after, last[owner]) - 1
    near, far, into = points[owner, cone], points[owner, cone + 1], cuts - along[owner, cone]
    at_end = number >= halves
    span = np.where(at_end, 1.0, along[owner, cone + 1] - along[owner, cone])
    there = np.where(at_end[:, None], far, (far - near) / span[:, None] * into[:, None] + near)
    whole = _cones(np.diff(along), points[:, :-1, 3], points[:, 1:, 3])
    area, axial = (
        np.diff(_totals(of_cones)[owner, cone] + rest)
        for of_cones, rest in zip(whole, _cones(into, near[:, 3], there[:, 3]), strict=True)
    )
    return owner, cuts, there[:, :3], there[:, 3], area, axial


def _outlines(cables: Sequence[Cable]) -> tuple[Floats, Floats, Ints]:
    """Each cable's x, y, z and radius at each point, the distances along it, and which point is
    its last. That one is repeated to fill the row."""
    each = [np.asarray(cable.xyz_um, float) for cable in cables]
    last = np.array([len(xyz_um) - 1 for xyz_um in each])
    points = np.empty((len(cables), max(last.max(), 1) + 1, 4))
    for row, xyz_um, cable in zip(points, each, cables, strict=True):
        row[: len(xyz_um), :3], row[: len(xyz_um), 3] = xyz_um, cable.diameter_um
        row[len(xyz_um) :] = row[len(xyz_um) - 1]
    points[..., 3] /= 2
    along, radii = _totals(np.linalg.norm(np.diff(points[..., :3], axis=1), axis=2)), points[..., 3]
    sizes = np.column_stack([along[:, -1], radii])
    if not (sound := (np.isfinite(sizes) & (sizes > 0)).all(axis=1)).all():
        cable, start_um = cables[sound.argmin()], each[sound.argmin()][0].tolist()
        raise InputError(
            f"A {cable.region} cable from {start_um} µm has no length or no diameter. Give it both."
        )
    return points, along, last


def _totals(parts: Floats) -> Floats:
    """Along each row, from 0."""
    return np.concatenate([np.zeros((len(parts), 1)), parts.cumsum(axis=1)], axis=1)


def _cones(length: Floats, near: Floats, far: Floats) -> tuple[Floats, Floats]:
    return np.pi * (near + far) * np.hypot(length, far - near), length / (np.pi * near * far)
