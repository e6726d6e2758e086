"""One measure's curves at many stations, as arrays: a map has too many to make an object of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._values import Flags, Floats
from quakeworth.hazard._curve import HazardCurve, are_beyond_doubt
from quakeworth.hazard._model import HazardNode


class CurveTable(NamedTuple):
    """`levels` and `rates` are (stations, points). A curve with fewer points, its `sizes`, repeats its last."""

    levels: Floats
    rates: Floats
    sizes: NDArray[np.int64]

    def with_curves(self, curves: dict[int, HazardCurve]) -> "CurveTable":
        """With these in place of those rows."""
        width = max([self.levels.shape[1], *(each.levels.size for each in curves.values())])
        levels, rates = (np.pad(each, ((0, 0), (0, width - each.shape[1])), "edge") for each in self[:2])
        sizes = self.sizes.copy()
        for row, curve in curves.items():
            points = np.minimum(np.arange(width), curve.levels.size - 1)
            levels[row], rates[row], sizes[row] = curve.levels[points], curve.rates[points], curve.levels.size
        return CurveTable(levels, rates, sizes)


def as_given(nodes: Sequence[HazardNode]) -> tuple[CurveTable, Flags]:
    """The nodes' values, and which rows are their curves. The others need `HazardNode.curve` to mend or refuse them."""
    first = nodes[0]
    levels, shape = np.asarray(first.levels, np.float64), (len(nodes), first.levels.size)
    is_alike = np.array(
        [
            (node.levels is first.levels or np.array_equal(node.levels, levels))
            and (node.years, node.values.size) == (first.years, levels.size)
            for node in nodes
        ]
    )
    rates = np.zeros(shape)
    rates[is_alike] = np.reshape(
        [nodes[at].values for at in np.flatnonzero(is_alike).tolist()], (is_alike.sum(), levels.size)
    )
    if first.years is not None:
        with np.errstate(all="ignore"):
            rates = -np.log1p(-rates) / first.years
    table = CurveTable(np.broadcast_to(levels, shape), rates, np.full(len(nodes), levels.size))
    return table, is_alike & are_beyond_doubt(first.imt, levels, rates)
