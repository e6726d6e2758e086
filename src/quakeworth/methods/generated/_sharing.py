"""What like buildings have in common, so that one set of analyses serves them all, wherever they stand."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._shipped import shipped_table
from quakeworth.core._values import Floats
from quakeworth.methods.generated._stripes import collapsed_share_at_last, joined
from quakeworth.methods.generated._structure_design import DESIGN_ERAS
from quakeworth.methods.generated._versions import AFTER_NORTHRIDGE, CATEGORIES
from quakeworth.response._demands import Demands

_SHAKING_STEP, _AREA_STEP, _STRIPE_STEP = 1.1, 3.0, 1.5
SMALLEST_STORY, LARGEST_STORY = 15.0, 200_000.0
"""In square meters."""
# In g, up to a period of half a second. It falls with a longer one, as spectra do.
_LOWEST_STRIPE, _PLATEAU_ENDS = 0.02, 0.5
_FIRST_STRIPES, _MORE_STRIPES, _MOST_STRIPES = 12, 2, 24
_ENOUGH_COLLAPSES = 0.9


@cache
def era_starts() -> Floats:
    """The years at which any of the generator's rules changes."""
    ductile = {int(row["ductile_from"] or 1) for row in shipped_table("generated/systems")}
    return np.array(sorted({1, AFTER_NORTHRIDGE, *DESIGN_ERAS, *ductile}), float)


def rounded_design_shaking(sds: Floats, sd1: Floats) -> tuple[Floats, Floats]:
    """To within 5%, and never into another seismic design category."""

    def middles(values: Floats, bounds: tuple[float, ...]) -> Floats:
        edges = np.union1d(_SHAKING_STEP ** np.arange(-100.0, 41), bounds)
        at = np.clip(np.searchsorted(edges, values, side="right"), 1, edges.size - 1)
        return np.asarray(np.sqrt(edges[at - 1] * edges[at]))

    short, long = zip(*CATEGORIES.values(), strict=True)
    return middles(sds, short), middles(sd1, long)


def story_area_at(node: int) -> float:
    return SMALLEST_STORY * _AREA_STEP**node


def between_areas(story_areas: Floats) -> tuple[NDArray[np.int64], Floats]:
    """The node below each, and the share of the next.

    The share is by the perimeter over the area, which is what the quantities of walls and windows follow.
    """
    steps = np.log(story_areas / SMALLEST_STORY) / math.log(_AREA_STEP)
    below = np.floor(steps)
    return below.astype(np.int64), (1 - _AREA_STEP ** ((below - steps) / 2)) / (1 - _AREA_STEP**-0.5)


def run_for_any_site(run: Callable[[Floats], Demands], period: float) -> Demands:
    """At evenly rising stripes, from shaking that does no damage until nearly every motion collapses the structure."""
    levels = _LOWEST_STRIPE * min(_PLATEAU_ENDS / period, 1) * _STRIPE_STEP ** np.arange(_MOST_STRIPES)
    parts = [run(levels[:_FIRST_STRIPES])]
    for start in range(_FIRST_STRIPES, _MOST_STRIPES, _MORE_STRIPES):
        if collapsed_share_at_last(parts[-1]) >= _ENOUGH_COLLAPSES:
            break
        parts.append(run(levels[start : start + _MORE_STRIPES]))
    return joined(parts)
