"""A described building as the generators take it, and whether its figures fit one another."""

import numpy as np

from quakeworth.core._currency import may_be_us_dollars
from quakeworth.core._errors import InputError
from quakeworth.core._units import FOOT
from quakeworth.core._warnings import assume, warn
from quakeworth.core._wording import figure
from quakeworth.hazard._seismicity import TWO_PERCENT_IN_50_YEARS, mapped_values
from quakeworth.methods.generated._components import typical_value
from quakeworth.methods.generated._outline import Outline
from quakeworth.methods.generated._quantities import Geometry, normative_use
from quakeworth.methods.generated._sharing import LARGEST_STORY, SMALLEST_STORY
from quakeworth.methods.hazus._inference import family_of, hazus_type
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import ResolvedSite

DESIGN_OVER_MCE = 2 / 3
# Height over least width.
SLENDER, IMPOSSIBLY_SLENDER = 5, 20
USUAL_PRICE_LEVELS = (0.2, 6.0)
_OF_ALL_STORIES = "It is the gross area of all stories together."


def outline_of(site: ResolvedSite, building: ResolvedBuilding) -> Outline:
    given = building.given
    if not (given.floor_area and given.type and given.stories and given.occupancy):
        lacking = [key for key in ("floor_area", "type", "stories", "occupancy") if not getattr(given, key)]
        raise InputError(f"building.{lacking[0]}: is required for the generated model.")
    story = given.floor_area / given.stories
    if not SMALLEST_STORY <= story <= LARGEST_STORY:
        raise InputError(
            f"building.floor_area: that is {_area(story)} in each of {given.stories} stories, which no building has. "
            f"{_OF_ALL_STORIES}"
        )
    chosen, (sds, sd1) = building.hazus_class.use(), _design_shaking(site)
    # A class that stands in for a retrofitted one has none of its old walls, which the model keeps.
    own = building.facts_as_built.use().branches[-1].family
    is_stand_in = family_of(chosen.type) != own
    return Outline(
        hazus_type(own, given.stories) if is_stand_in else chosen.type,
        given.stories,
        given.floor_area,
        given.occupancy,
        given.design_level if is_stand_in and given.design_level else chosen.design_level,
        given.year_built,
        sds,
        sd1,
        building.deficiencies,
    )


def _design_shaking(site: ResolvedSite) -> tuple[float, float]:
    hazard, mapped = site.hazard.use(), site.mapped.use()
    if mapped:
        sms, sm1 = site.at_mce(mapped)
    else:
        unknown = np.array([np.nan])
        sms, sm1, _ = mapped_values(
            unknown, unknown, hazard.imts, lambda imt: hazard.curve(imt).level_at([TWO_PERCENT_IN_50_YEARS])
        )
        if np.isnan(sms + sm1).any():
            raise InputError("site: the generated model needs ss and s1, or a hazard that reaches 2% in 50 years.")
        assume(
            "The generated model was designed for two thirds of the site's hazard at 2% in 50 years. Give ss and s1."
        )
    return DESIGN_OVER_MCE * sms.item(), DESIGN_OVER_MCE * sm1.item()


def check_fit(outline: Outline, geometry: Geometry, building: ResolvedBuilding) -> None:
    """Of the area with the stories, the value and the occupancy."""
    slenderness = sum(geometry.heights) / min(geometry.plan)
    if slenderness > SLENDER:
        message = (
            f"building.floor_area: {_area(outline.floor_area)} in {outline.stories} stories makes the building "
            f"{slenderness:.0f} times as tall as it is wide. {_OF_ALL_STORIES}"
        )
        if slenderness > IMPOSSIBLY_SLENDER:
            raise InputError(message)
        warn(message)
    level, (low, high) = building.value / typical_value(outline), USUAL_PRICE_LEVELS
    if building.value != 1 and may_be_us_dollars(building.given.currency) and not low <= level <= high:
        warn(
            f"The replacement cost is {figure(building.value / outline.floor_area * FOOT**2)} a square foot, which in "
            f"dollars is {figure(level)} times what is usual for {outline.occupancy}. Check it and the floor area. The "
            "generated repair costs were scaled to it."
        )
    use, stands_in = normative_use(outline.occupancy)
    if stands_in:
        assume(f"FEMA P-58 has no quantities for occupancy {outline.occupancy}. Those for '{use}' stand in.")


def _area(square_meters: float) -> str:
    return f"{figure(square_meters / FOOT**2, 3)} ft2 ({figure(square_meters, 3)} m2)"
