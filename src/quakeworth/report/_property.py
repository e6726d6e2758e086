"""A building and its site in plain words, for the owner's report and the lender's."""

import math

import numpy as np

from quakeworth.hazard._faults import faults_near
from quakeworth.hazard._outlines import in_conterminous_us
from quakeworth.hazard._site_classes import is_rock
from quakeworth.methods.hazus._inference import family_of
from quakeworth.report._names import DEFICIENCY_NAMES, OCCUPANCY_NAMES, TYPE_NAMES
from quakeworth.study._assessment import Assessment
from quakeworth.study._resolve import building_of, site_of
from quakeworth.study.estimate._hazard import curves_like
from quakeworth.study.estimate._result import SCENARIO_YEARS

_RETURN_PERIODS = (SCENARIO_YEARS, 2475.0)
_USUAL_PERIODS = (0.0, 0.2, 0.3, 1.0)


def described(result: Assessment) -> dict[str, object]:
    """`deficiencies` are the given and the presumed. `is_surveyed` is whether the file speaks of them at all."""
    building = building_of(result.study, site_of(result.study))
    given, facts = building.given, building.facts.value if building.hazus_class.value else None
    branches = facts.branches if facts else ()
    families = dict.fromkeys(each.family for each in branches)
    if not families and (name := building.hazus_type(given.stories or 1) if given.stories else None):
        families = {family_of(name): None}
    counted = set().union(*(each.deficiencies for each in branches)) if branches else building.deficiencies
    presumed = "non_ductile" in counted - building.deficiencies
    survey = result.study.description.screening
    return {
        "construction": " or ".join(f"{TYPE_NAMES[each]} ({each})" for each in families) or given.type,
        "use": given.occupancy and OCCUPANCY_NAMES["RES3" if given.occupancy.startswith("RES3") else given.occupancy],
        "design_level": max(reversed(branches), key=lambda each: each.weight).design_level if branches else None,
        "deficiencies": [
            name + " (presumed from its age)" * (presumed and key == "non_ductile")
            for key, name in DEFICIENCY_NAMES.items()
            if key in counted
        ],
        "is_surveyed": bool(
            "deficiencies" in given.model_fields_set
            or {"vertical_irregularity", "plan_irregularity"} & survey.model_fields_set
        ),
    }


def nearby_faults(result: Assessment) -> dict[str, object]:
    """The faults are None where they are not known."""
    sites = (each for each in (result.study.description.site, result.hazard) if each)
    places = ((each.latitude, each.longitude) for each in sites)
    place = next(((north, east) for north, east in places if north is not None and east is not None), None)
    faults = faults_near(*place) if place else []
    is_known = faults or (place and in_conterminous_us(np.array([place]))[0])
    return {"faults": faults if is_known else None, "faults_from": place}


def shaking_at_site(result: Assessment) -> dict[str, object]:
    """On the soil that the estimate used. A level that the curve does not reach is None."""
    hazard, source = result.hazard, result.study.hazard
    if not (hazard and source):
        return {"shaking": {}, "pga": None, "rock_pga": None, "is_soil_weighted": False}
    site = site_of(result.study)
    shown = [each for each in hazard.curves if each.imt.period in _USUAL_PERIODS] or hazard.curves[:3]
    rates = [1 / years for years in _RETURN_PERIODS]
    shaking = {str(each.imt): list(map(_known, curves_like(site, each).mean.level_at(rates))) for each in shown}
    is_for_rock = source.vs30 is not None and is_rock(source.vs30) and source.site_class in (None, "BC")
    rock = source.curve("PGA").level_at(rates)[0] if is_for_rock and "PGA" in shaking else math.nan
    return {
        "shaking": shaking,
        "pga": shaking.get("PGA", [None])[0],
        "rock_pga": _known(rock),
        "is_soil_weighted": bool(site.soils),
    }


def _known(level: float) -> float | None:
    return None if math.isnan(level) else float(level)
