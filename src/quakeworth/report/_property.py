"""A building and its site in plain words, for the owner's report and the lender's."""

import numpy as np

from quakeworth.hazard._faults import faults_near
from quakeworth.hazard._outlines import in_conterminous_us
from quakeworth.methods.hazus._inference import family_of
from quakeworth.report._names import DEFICIENCY_NAMES, OCCUPANCY_NAMES, TYPE_NAMES
from quakeworth.study._assessment import Assessment
from quakeworth.study._resolve import building_of, site_of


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
