"""The hazard at a place."""

from quakeworth.core._errors import InputError
from quakeworth.core._warnings import assume, collect_warnings
from quakeworth.files.usgs._events import fetch_shakemap as fetch_shakemap
from quakeworth.files.usgs._hazard import usgs_model
from quakeworth.hazard._place_hazard import ground_at, national_model, require_covered, warn_if_approximate
from quakeworth.hazard._places import find_place
from quakeworth.hazard._site_classes import VS30_RANGE, parse_site_class
from quakeworth.study.tools._hazard import HazardResult


def hazard_at(
    place: str, site_class: str | None = None, *, vs30: float | None = None, usgs: bool = False, refresh: bool = False
) -> HazardResult:
    """The hazard curves at a town, a ZIP code or "latitude, longitude". Warnings are in the result.

    The soil is `vs30` (m/s) or `site_class`; or else the state map's Vs30, or class D. The curves are from the shipped
    national model, unless `usgs` asks for the USGS's current ones. Those are cached, until `refresh` asks again.
    """
    if vs30 is not None and not VS30_RANGE[0] <= vs30 <= VS30_RANGE[1]:
        raise InputError(f"Vs30 is from {VS30_RANGE[0]:g} to {VS30_RANGE[1]:,g} m/s, not {vs30:g}.")
    if refresh and not usgs:
        raise InputError("--refresh asks the USGS again, and so needs --usgs.")
    with collect_warnings() as warnings:
        found = find_place(str(place))
        require_covered(found)
        warn_if_approximate(found)
        ground = ground_at(found, site_class and parse_site_class(site_class), vs30)
        if ground.basis == "assumed":
            assume("No site class was given and no map of Vs30 covers the site, so class D was assumed.")
        model = usgs_model(found, ground, refresh=refresh) if usgs else national_model(found)
        hazard = model.on(ground.site_class, ground.vs30)
    return HazardResult(hazard, model, ground, tuple(warnings))
