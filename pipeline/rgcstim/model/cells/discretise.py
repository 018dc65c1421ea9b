"""Chooses compartments by each cable's length constant and by the curvature of the field."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.core.errors import InputError
from rgcstim.model.fields import Field
from rgcstim.model.geometry import Cable

MOST_COMPARTMENTS = 20_000
_RA_OHM_CM, _CM_UF_CM2 = 110.0, 1.0
# A compartment is this share of the length constant (the d_lambda rule of Hines and Carnevale),
_OF_LAMBDA = 0.1
# taken at the pace of a spike, or near the soma under a field at that of a pulse,
_SPIKE_HZ, _PULSE_HZ = 100.0, 1000.0
# and this share of the distance over which the field's gradient changes by its own size.
_OF_CURVATURE = 0.15
_SHORTEST_UM = 1.0
# That share, for a cable that is evenly divided by its worst place.
_HALVED_OF_CURVATURE, _FINE_ENOUGH_UM = 0.4, 1.4
_PROBE_UM = 2.0


def length_constant_um(diameter_um: Floats, frequency_hz: float) -> Floats:
    return 1e5 * np.sqrt(diameter_um / (4 * np.pi * frequency_hz * _RA_OHM_CM * _CM_UF_CM2))


def discretise(
    cables: Sequence[Cable], fields: Sequence[Field] = (), *, refinement: float = 1.0
) -> list[Cable]:
    """The same cell, with no cable coarser than it was. The soma is left as it is.

    A cable whose needs vary along it becomes several. `refinement` divides every length.
    """
    divided: list[Cable] = []
    last = {-1: -1}
    total = 0
    for index, cable in enumerate(cables):
        parent, joins_centre = last[cable.parent], cable.joins_centre
        for piece in [cable] if cable.region == "soma" else _pieces(cable, fields, refinement):
            divided.append(replace(piece, parent=parent, joins_centre=joins_centre))
            parent, joins_centre = len(divided) - 1, False
            total += piece.compartments
        last[index] = parent
        if total > MOST_COMPARTMENTS:
            raise InputError(
                f"the cell needs over {MOST_COMPARTMENTS} compartments. Check that its lengths "
                "and diameters are in µm, or prune it with max_branch_order."
            )
    return divided


def halved_to_fit(cable: Cable, fields: Sequence[Field]) -> Cable:
    """A straight cable with its compartments halved where a field bends sharply along it.

    Fields that are much alike then give the same tree, and so share the solver's batches.
    """
    start_um, end_um = np.asarray(cable.xyz_um, float)
    length_um = math.dist(start_um, end_um)
    probes = max(math.ceil(length_um / _PROBE_UM), 3)
    # Only places on the cable are asked for, since an imported field may end right beside it.
    xyz_um = start_um + np.outer((np.arange(probes) + 0.5) / probes, end_um - start_um)
    step_um = math.inf
    for field in fields:
        with np.errstate(invalid="ignore", divide="ignore"):
            slopes = np.diff(field.mv_per_ua(xyz_um))
            bend_um = length_um / probes * np.abs(slopes).max() / np.abs(np.diff(slopes)).max()
        step_um = min(step_um, np.nan_to_num(_HALVED_OF_CURVATURE * bend_um, nan=math.inf))
    step_um = max(step_um, _FINE_ENOUGH_UM)
    count = cable.compartments
    while length_um / count > step_um:
        count *= 2
    return replace(cable, compartments=count)


def _pieces(cable: Cable, fields: Sequence[Field], refinement: float) -> Iterator[Cable]:
    points = np.asarray(cable.xyz_um, float)
    diameters = np.broadcast_to(np.asarray(cable.diameter_um, float), len(points))
    along = np.r_[0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]

    def at(where_um: Floats) -> tuple[Floats, Floats]:
        xyz_um = np.column_stack([np.interp(where_um, along, axis) for axis in points.T])
        return xyz_um, np.interp(where_um, along, diameters)

    probes = min(math.ceil(along[-1] / _PROBE_UM), MOST_COMPARTMENTS)
    edges, probe_um = np.linspace(0, along[-1], probes + 1), along[-1] / probes
    frequency_hz = _PULSE_HZ if fields and cable.region != "distal" else _SPIKE_HZ
    middles_um = at((edges[:-1] + edges[1:]) / 2)[1]
    step_um = _OF_LAMBDA * length_constant_um(middles_um, frequency_hz)
    step_um = np.minimum(step_um, along[-1] / cable.compartments)
    for field in fields:
        bend_um = _OF_CURVATURE * _curvature_length_um(field, at(edges)[0], probe_um)
        step_um = np.fmin(step_um, np.maximum(bend_um, _SHORTEST_UM))
    needed = refinement * probe_um / step_um

    waiting = [(0, probes)]
    while waiting:
        first, last = waiting.pop()
        part = needed[first:last]
        if fields and part.sum() > 3 and part.max() > 1.5 * part.min():
            waiting += [((first + last) // 2, last), (first, (first + last) // 2)]
            continue
        inner = along[(along > edges[first]) & (along < edges[last])]
        xyz_um, diameter_um = at(np.r_[edges[first], inner, edges[last]])
        count = max(math.ceil(part.sum() - 1e-6), 1)
        yield replace(cable, xyz_um=xyz_um, diameter_um=diameter_um, compartments=count)


def _curvature_length_um(field: Field, xyz_um: Floats, spacing_um: float) -> Floats:
    """Between successive points: the gradient over its rate of change. NaN in a flat field."""
    steps = 0.25 * np.eye(3)
    with np.errstate(invalid="ignore", divide="ignore"):
        gradient = np.column_stack(
            [field.mv_per_ua(xyz_um + step) - field.mv_per_ua(xyz_um - step) for step in steps]
        )
        size = np.linalg.norm(gradient, axis=1)
        change = np.linalg.norm(np.diff(gradient, axis=0), axis=1)
        return spacing_um * (size[:-1] + size[1:]) / (2 * change)
