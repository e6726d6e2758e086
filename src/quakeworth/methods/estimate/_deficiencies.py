"""How much a deficiency weakens a class, from the score modifiers of FEMA P-154."""

from collections.abc import Set
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from quakeworth.core._shipped import shipped_row
from quakeworth.methods.estimate._medians import COMPLETE_AT_MCE, Medians

MODERATE_VERTICAL = "moderate_vertical"
"""A survey's moderate vertical irregularity, such as a setback. It is no deficiency that a file can list."""
SEVERE_VERTICAL = frozenset({"soft_story", "weak_story"})
_MODERATE_VERTICAL = frozenset({MODERATE_VERTICAL, "cripple_walls"})
# The form has no modifier for these. Each is taken to weigh as a moderate vertical irregularity does.
_OF_MEMBERS = frozenset({"weak_columns", "pre_northridge", "weak_wall_anchorage"})
# The best sourced rows of the table. Those of other regions differ by 0.3 at most.
_REGION = "high"
_MOST_COMPLETE = 0.75
# A deficiency hastens failure more than it hastens the first cracks.
_SHARE_BY_STATE = np.array([0.25, 0.5, 0.75, 1.0])


class Weakening(NamedTuple):
    """Complete damage comes at `shaking` times the level, and then `fallen` times as much of the area falls."""

    shaking: float
    fallen: float
    complete_at_mce: float


def with_irregularities(listed: Set[str], vertical: str | None, plan: bool | None) -> frozenset[str]:
    """A survey's severe vertical irregularity counts as a soft story, and its plan irregularity as torsion."""
    surveyed = {
        "soft_story": vertical == "severe" and not listed & SEVERE_VERTICAL,
        MODERATE_VERTICAL: vertical == "moderate",
        "torsion": plan,
    }
    return frozenset(listed) | {name for name, is_there in surveyed.items() if is_there}


def as_irregularities(listed: Set[str], vertical: str | None, plan: bool | None) -> tuple[str | None, bool | None]:
    """What the P-154 form would note: the worse of what the survey says and of what the deficiencies are."""
    if listed & SEVERE_VERTICAL:
        vertical = "severe"
    elif listed & _MODERATE_VERTICAL and vertical != "severe":
        vertical = "moderate"
    return vertical, True if "torsion" in listed else plan


def score_lost(family: str, deficiencies: Set[str]) -> float:
    """As on the form, only the worst vertical irregularity counts, and no score goes below the minimum."""
    # The form has no irregularities for manufactured homes.
    row = shipped_row("p154/level1", seismicity_region=_REGION, building_type="W1" if family == "MH" else family)
    severe, moderate, plan = (-float(row[name]) for name in ("severe_vertical", "moderate_vertical", "plan"))
    lost = severe if deficiencies & SEVERE_VERTICAL else moderate * bool(deficiencies & _MODERATE_VERTICAL)
    lost += plan * ("torsion" in deficiencies) + moderate * len(deficiencies & _OF_MEMBERS)
    return min(lost, float(row["basic_score"]) - float(row["minimum_score"]))


@lru_cache(maxsize=1024)
def weakening(family: str, deficiencies: frozenset[str], dispersion: float) -> Weakening:
    """A score is -log10 of the chance of collapse. Half of what it loses goes to each of the two effects.

    So in shaking that gives a regular building a 10% chance of complete damage, 10^lost times as much area falls.
    """
    factor = 10 ** (score_lost(family, deficiencies) / 2)
    complete = min(factor * COMPLETE_AT_MCE, _MOST_COMPLETE)
    return Weakening(float(np.exp(-dispersion * (ndtri(complete) - ndtri(COMPLETE_AT_MCE)))), factor, complete)


def weakened(medians: Medians, by: Weakening, most_fallen: float) -> Medians:
    logs = medians.logs.copy()
    logs[:2] += np.log(by.shaking) * _SHARE_BY_STATE
    ordered = np.minimum.accumulate(logs[:, ::-1], axis=1)[:, ::-1]
    fallen = min(medians.fallen * by.fallen, max(most_fallen, medians.fallen))
    return Medians(ordered, fallen, medians.collapse * by.shaking, by.complete_at_mce)
