"""Which version of each component a building has. The rules are judgment, from when the codes asked for what."""

from quakeworth.methods.generated._outline import Outline
from quakeworth.methods.hazus._inference import family_of

ANCHORAGES = ("unanchored", "anchored", "braced")
_RANK_OF_LEVEL = {"pre": 0, "low": 0, "moderate": 1}
_FLEXIBLE = ("W1", "W2", "MH", "S1", "S3", "C1")
_BRITTLE_WITH = {"S1": "pre_northridge", "C1": "weak_columns"}
AFTER_NORTHRIDGE = 1995
# Design spectral accelerations, short and at 1 s, from which ASCE 7 has seismic design categories D and C.
CATEGORIES = {"D": (0.5, 0.2), "C": (0.33, 0.133)}
_BEST_RANK = {"D": 2, "C": 1}


def component_detailing(outline: Outline, detailing: str) -> str:
    """That of the structural model, unless a deficiency or the age of its welds makes the components brittle."""
    family = family_of(outline.type)
    old_welds = family == "S1" and detailing != "ductile" and (outline.year_built or 0) < AFTER_NORTHRIDGE
    return (
        "non_ductile" if old_welds or {"non_ductile", _BRITTLE_WITH.get(family)} & outline.deficiencies else detailing
    )


def usual_yield_drift(outline: Outline) -> float:
    """For FEMA P-58's residual drift, which is surer than that of springs whose unloading is a guess."""
    return 0.01 if family_of(outline.type) in _FLEXIBLE else 0.005


def anchorage_of(outline: Outline) -> tuple[str, str]:
    """Of the nonstructural components, and the reason: that of the design level, or a step better if recent.

    So it rises with the level, as it must: a stronger structure shakes its equipment harder.
    """
    rank, year = _RANK_OF_LEVEL.get(outline.design_level, 2), outline.year_built or 0
    category = next((name for name, (sds, sd1) in CATEGORIES.items() if outline.sds >= sds or outline.sd1 >= sd1), "")
    if outline.design_level != "pre" and year >= AFTER_NORTHRIDGE and rank < _BEST_RANK.get(category, 0):
        return ANCHORAGES[rank + 1], f"Judgment, for {year} in seismic design category {category}"
    return ANCHORAGES[rank], f"Judgment, for design level '{outline.design_level}'"
