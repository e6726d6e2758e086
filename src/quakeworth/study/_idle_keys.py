"""Naming the keys of a building file that were given and have no effect on its assessment."""

from collections.abc import Iterable

from quakeworth.core._warnings import warn
from quakeworth.study._description import Description
from quakeworth.study._fields import Section


def warn_of_idle_keys(description: Description, has_class: bool) -> None:
    if has_class:
        _beside_a_class(description)
    else:
        _without_a_class(description)
    if (
        description.recovery
        and description.recovery.model_fields_set
        and not (description.assemblies or (has_class and description.building.floor_area))
    ):
        warn("[recovery] has no effect, because there are no components. Give building.floor_area, or [assemblies].")
    site, records = description.site, description.time_history
    if site and (site.power_law or site.bands):
        _name("site", site, ("hazard_site", "hazard_edition"), "the hazard is no file")
    if site and site.site_class == "BC":
        _name("site", site, ("site_factors",), "site class BC takes the hazard as it is")
    if not records.records:
        _name("time_history", records, ("record_dt", "record_unit"), "there are no records. Only respond uses it")


def _beside_a_class(description: Description) -> None:
    given = description.building
    if (
        description.site
        and given.design_level
        and not (given.year_built or given.retrofit_year or description.decision)
    ):
        _name("site", description.site, ("ubc_zone",), "the design_level is given")
    if description.screening.p154_score is not None:
        keys = ("pre_code", "post_benchmark", "p154_table")
        _name("screening", description.screening, keys, "the p154_score is given")


def _without_a_class(description: Description) -> None:
    tables = {"structure", "capacity", "thresholds", "time_history", "capacity_spectrum", "screening"}
    shaken = description.assemblies and not description.assemblies.demands
    if shaken or any(not (each.curve or each.points) for each in description.pushover):
        tables.remove("structure")
    of_records = description.time_history.model_fields_set <= {"records", "record_dt", "record_unit"}
    if of_records and (shaken or description.pushover or description.diaphragm):
        tables.remove("time_history")
    keys = {"contents_value", "design_level", "year_built", "essential", "deficiencies", "retrofit_year"}
    if not description.assemblies:
        keys |= {"type", "occupancy", "occupants", "floor_area", *(() if description.pushover else ("stories",))}
    if description.damage_matrix and description.damage_matrix.fatality_rates:
        keys.discard("occupants")
    unused = sorted(tables & description.model_fields_set) + sorted(keys & description.building.model_fields_set)
    unused += sorted({"ss", "s1", "ubc_zone"} & description.site.model_fields_set) if description.site else []
    if unused:
        warn(f"Without both building.type and building.occupancy, these were not used: {', '.join(unused)}.")


def _name(name: str, table: Section, keys: Iterable[str], cause: str) -> None:
    for key in (each for each in keys if each in table.model_fields_set):
        warn(f"{name}.{key} has no effect, because {cause}.")
