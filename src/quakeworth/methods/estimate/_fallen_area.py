"""How much of a building falls when an analysis says that it collapses, by the corrected class's rule."""

from collections.abc import Set

import numpy as np

from quakeworth.core._shipped import shipped_table
from quakeworth.methods.estimate._deficiencies import weakening
from quakeworth.methods.estimate._model import AREA_IN_A_COLLAPSE, MOST_FALLEN, dispersions
from quakeworth.methods.hazus._inference import family_of, typical_stories


def collapsed_share(building_type: str | None, stories: int, deficiencies: Set[str]) -> float:
    """Of the floor area. Hazus's share is among all buildings with complete damage, and most of those stand."""
    if building_type is None:
        return AREA_IN_A_COLLAPSE
    family = family_of(building_type)
    rows = [row for row in shipped_table("hazus/collapse_given_complete") if family_of(row["building_type"]) == family]
    heights = [typical_stories(row["building_type"]) for row in rows]
    of_hazus = float(np.interp(stories, heights, [float(row["collapse_fraction"]) for row in rows]))
    fallen = of_hazus * weakening(family, frozenset(deficiencies), dispersions()[0]).fallen
    return min(max(fallen, AREA_IN_A_COLLAPSE), MOST_FALLEN)
