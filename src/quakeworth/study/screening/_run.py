"""The screening class of one described building."""

from collections.abc import Sequence

import numpy as np

from quakeworth.core._errors import located
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._seismicity import REGIONS
from quakeworth.hazard._site_classes import form_class
from quakeworth.methods.estimate._deficiencies import as_irregularities
from quakeworth.methods.hazus._inference import p154_type, typical_stories
from quakeworth.methods.screening._classes import at_mce, governing_class, ssac_from_probability
from quakeworth.methods.screening._p154 import (
    BY_BENCHMARK_YEAR,
    P154Row,
    P154Score,
    Survey,
    p154_score,
    presumed_post_benchmark,
    presumed_pre_code,
)
from quakeworth.study._method import RunSettings
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import NO_MAPPED_VALUES, ResolvedSite
from quakeworth.study.capacity_spectrum._run import capacity_spectrum_of, warn_of_structure
from quakeworth.study.capacity_spectrum._table import CapacitySpectrumSettings
from quakeworth.study.screening._result import BuildingScreening
from quakeworth.study.screening._table import ScreeningSurvey


def run_screening(
    site: ResolvedSite,
    building: ResolvedBuilding,
    _: RunSettings,
    noted: ScreeningSurvey,
    spectrum: CapacitySpectrumSettings,
    corrections: Sequence[P154Row],
) -> BuildingScreening | None:
    hazard, method, mapped = site.hazard.use(), capacity_spectrum_of(building, spectrum), site.mapped.use()
    if mapped is None:
        warn(f"The building was not screened. {NO_MAPPED_VALUES}")
        return None
    warn_of_structure(building)
    site_class, region = hazard.site_class or "BC", REGIONS[mapped.regions[0]]
    sms, sm1 = site.at_mce(mapped)
    if site.ground and site_class == "DE":
        site_class = form_class(site.ground.vs30)
    given = noted.p154_score
    made = None if given is not None else _scored(building, noted, corrections, region, site_class, site.zone.value)
    score = np.array([made.score if made else given], dtype=np.float64)
    chances, point = at_mce(method, sms, sm1), method.performance_point(sms, sm1)
    return BuildingScreening(
        ssac=governing_class(score, chances.nonfunctional, building.given.essential).item(),
        essential=building.given.essential,
        p154_score=score.item(),
        p154=made,
        seismicity_region=region,
        sms=sms.item(),
        sm1=sm1.item(),
        performance_displacement=point[0].item(),
        performance_acceleration=point[1].item(),
        collapse_probability=chances.collapse.item(),
        ssac_hazus=ssac_from_probability(chances.collapse).item(),
        nonfunctional_probability=chances.nonfunctional.item(),
    )


def _scored(
    resolved: ResolvedBuilding,
    noted: ScreeningSurvey,
    corrections: Sequence[P154Row],
    region: str,
    site_class: str,
    zone: str | None,
) -> P154Score:
    building, chosen = resolved.given, resolved.hazus_class.use()
    vertical, plan = as_irregularities(set(building.deficiencies), noted.vertical_irregularity, noted.plan_irregularity)
    if vertical is None or plan is None:
        unseen = "a soft story" if vertical is None else "an irregular plan"
        assume(f"The P-154 score assumes no irregularity beyond any that the file gives; {unseen} would lower it.")
    form, pre_code, post_benchmark = _form_type(resolved), noted.pre_code, noted.post_benchmark
    if post_benchmark is None and not pre_code and chosen.design_level != "pre":
        post_benchmark = presumed_post_benchmark(form, building.design_level, building.year_built, zone)
        if post_benchmark:
            assume(BY_BENCHMARK_YEAR)
    if pre_code is None:
        level_given = building.design_level is not None
        pre_code = not post_benchmark and presumed_pre_code(chosen.design_level, level_given, building.year_built)
        if pre_code:
            assume("The P-154 score takes the building to be pre-code, from its design level or year.")
    with located("screening"):
        survey = Survey(vertical or "none", bool(plan), pre_code, bool(post_benchmark))
    stories = building.stories or typical_stories(chosen.type)
    return p154_score(form, region, site_class=site_class, stories=stories, survey=survey, corrections=corrections)


def _form_type(building: ResolvedBuilding) -> str:
    """Its own, not that of a class which stands in for its retrofit."""
    return p154_type(building.given.type or "", building.facts_as_built.value.branches[-1].family)
