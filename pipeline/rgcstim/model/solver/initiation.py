"""Traces a spike back to where it began."""

import numpy as np

from rgcstim.core.arrays import Floats
from rgcstim.model.geometry import Morphology
from rgcstim.model.solver.runs import Initiation

# This takes in the site at which the axon is read: a spike that starts there has not travelled.
CUT_END_UM = 40.0


class Tracer:
    """Follows ever earlier crossings of 0 mV from the axon, or else from the soma.

    The earliest crossing in the whole cell would often be membrane that the field polarised
    and that started nothing. For the same reason the soma crosses as a whole, when its mean does.
    """

    def __init__(self, morphology: Morphology) -> None:
        self._region = morphology.region
        self._at_cut_end = morphology.near_cut_end(CUT_END_UM)
        self._soma = morphology.region == "soma"
        self._sites = [morphology.site(name)[0] for name in reversed(morphology.spike_sites)]
        self._neighbours: list[list[int]] = [[] for _ in range(len(morphology))]
        for child, parent in enumerate(morphology.parent.tolist()[1:], 1):
            self._neighbours[child].append(parent)
            self._neighbours[parent].append(child)

    def origin(self, first_ms: Floats, soma_ms: float, only_at_end: bool) -> Initiation | None:
        """`first_ms` is when each compartment first passed 0 mV, and infinite if it never did.

        With `only_at_end` the search gives up once it is clear of the cut end, and so is brief.
        """
        first_ms = np.where(self._soma, soma_ms, first_ms)
        starts = (int(site[first_ms[site].argmin()]) for site in self._sites)
        start = next((i for i in starts if np.isfinite(first_ms[i])), None)
        if start is None:
            return None
        times = first_ms.tolist()
        reached, waiting = {start}, [start]
        clear_ms = first_ms[self._at_cut_end].min(initial=np.inf) if only_at_end else -np.inf
        while waiting:
            if times[here := waiting.pop()] < clear_ms:
                return None
            for near in self._neighbours[here]:
                if times[near] <= times[here] and near not in reached:
                    reached.add(near)
                    waiting.append(near)
        time_ms = min(times[i] for i in reached)
        earliest = sorted(i for i in reached if times[i] == time_ms)
        middle = earliest[len(earliest) // 2]
        region = str(self._region[middle])
        return Initiation(middle, region, float(time_ms), bool(self._at_cut_end[middle]))
