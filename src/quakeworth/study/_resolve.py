"""From a study to what a method's run receives."""

from typing import Any

from quakeworth.study._method import Method
from quakeworth.study._study import Study
from quakeworth.study.building._building import BuildingTables, ResolvedBuilding, resolve_building
from quakeworth.study.building._site import ResolvedSite, resolve_site


def site_of(study: Study) -> ResolvedSite:
    building = study.description.building
    return resolve_site(study.description.site, study.hazard, building.retrofit_year or building.year_built)


def building_of(study: Study, site: ResolvedSite) -> ResolvedBuilding:
    file, shaking = study.description, study.description.time_history
    tables = BuildingTables(
        building=file.building,
        capacity=file.capacity,
        thresholds=file.thresholds,
        structure=file.structure,
        second_structure=file.second_structure,
        analyzes_stories=bool(file.pushover or (file.assemblies and not file.assemblies.demands)),
        hysteresis=shaking.hysteresis,
        damping=shaking.damping,
        capacity_dispersion=shaking.capacity_dispersion,
        vertical_irregularity=file.screening.vertical_irregularity,
        plan_irregularity=file.screening.plan_irregularity,
        recovery=file.recovery,
    )
    return resolve_building(tables, site)


def inputs_of(method: Method[Any], study: Study) -> list[Any]:
    """The method's own tables, and then what was read from the files that they name."""
    return [*(getattr(study.description, key) for key in method.reads), *(getattr(study, key) for key in method.loads)]
