"""The capacity-spectrum method for a described building."""

from collections.abc import Callable
from typing import cast

import numpy as np

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._amplification import site_levels
from quakeworth.hazard._seismicity import TWO_PERCENT_IN_50_YEARS, USUAL_SS_OVER_S1, mapped_values
from quakeworth.hazard._site_classes import is_rock
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.methods.hazus._risk import building_risk
from quakeworth.methods.hazus._spectrum import CapacitySpectrum
from quakeworth.study._method import RunSettings
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import ResolvedSite
from quakeworth.study.capacity_spectrum._result import CapacitySpectrumResult
from quakeworth.study.capacity_spectrum._table import CapacitySpectrumSettings

_ONE_SECOND = IntensityMeasure(1.0)


def capacity_spectrum_of(building: ResolvedBuilding, table: CapacitySpectrumSettings) -> CapacitySpectrum:
    return CapacitySpectrum(building.hazus_class.use(), table.magnitude, table.elastic_damping)


def run_capacity_spectrum(
    site: ResolvedSite, building: ResolvedBuilding, settings: RunSettings, table: CapacitySpectrumSettings
) -> CapacitySpectrumResult | None:
    hazard, method = site.hazard.use(), capacity_spectrum_of(building, table)
    if hazard.imt_for(1.0) != _ONE_SECOND:
        warn("The capacity-spectrum method was not run: it needs the hazard at SA(1.0).")
        return None
    warn_of_structure(building)
    ratio, curve = spectral_ratio(site, table.spectral_ratio), hazard.curve(_ONE_SECOND)
    fragility = method.fragility(ratio)
    risk = building_risk(
        fragility,
        curve,
        cast(str, building.given.occupancy),
        building.value,
        occupants=building.given.occupants,
        contents_value=building.given.contents_value,
        dependent=False,
        return_periods=settings.return_periods,
    )
    rare = np.nan_to_num(curve.level_at([TWO_PERCENT_IN_50_YEARS]), nan=float(curve.levels[-1]))
    return CapacitySpectrumResult(method, float(ratio(rare)[0]), fragility, risk)


def warn_of_structure(building: ResolvedBuilding) -> None:
    if building.has_own_oscillator:
        assume(
            "The capacity-spectrum method and the screening use the Hazus class's capacity curve, not the [structure]."
        )


def spectral_ratio(site: ResolvedSite, given: float | None) -> Callable[[Floats], Floats]:
    """Sa(0.3) over Sa(1.0) at the site, against Sa(1.0). On rock it is one number; site factors make it vary."""
    hazard = site.hazard.use()
    source = site.source or hazard
    site_class, rock_ratio = hazard.site_class or "BC", None
    if given is None and is_rock(source.vs30) and source.site_class is None and site.ground is None:
        mapped = site.mapped.use()
        rock_ratio = mapped and mapped.ratio.item()
    if rock_ratio is None:
        site_class, unknown = "BC", np.array([np.nan])
        own = mapped_values(
            unknown, unknown, hazard.imts, lambda imt: hazard.curve(imt).level_at([TWO_PERCENT_IN_50_YEARS])
        )
        rock_ratio = given or own.ratio.item()
        if given is None and rock_ratio == USUAL_SS_OVER_S1:
            assume("The hazard does not tell the spectrum's shape, so Sa(0.3) was taken as 2.5 times Sa(1.0).")
    short, long = (
        site_levels(imt, LEVELS * scale, site_class, site.site_factors)
        for imt, scale in (("SA(0.3)", rock_ratio), ("SA(1.0)", 1))
    )
    return lambda levels: np.interp(levels, long, short / long)
