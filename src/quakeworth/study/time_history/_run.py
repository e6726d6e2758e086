"""The time-history method for a described building."""

from typing import cast

import numpy as np

from quakeworth.core._errors import located
from quakeworth.core._warnings import assume, warn
from quakeworth.loss._risk import annual_loss_ratio
from quakeworth.methods.hazus._derivation import LEVELS, derive_model, jackknife
from quakeworth.methods.hazus._risk import building_risk, headline_rates
from quakeworth.study._method import RunSettings
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import ResolvedSite, intensity_measure
from quakeworth.study.time_history._result import Headline, TimeHistoryResult
from quakeworth.study.time_history._table import TimeHistorySettings

_MISFIT_THAT_MATTERS = 0.2
_LITTLE_STRENGTH = 0.5


def run_time_history(
    site: ResolvedSite, building: ResolvedBuilding, settings: RunSettings, table: TimeHistorySettings
) -> TimeHistoryResult:
    hazard, chosen, oscillator = site.hazard.use(), building.hazus_class.use(), building.oscillator.use()
    occupancy, value = cast(str, building.given.occupancy), building.value
    imt = intensity_measure(table.imt, hazard, oscillator.period)
    backbone = oscillator.backbone
    if backbone.collapse_ductility == np.inf and backbone.points[-1][1] < _LITTLE_STRENGTH and not backbone.final_slope:
        warn(
            f"The backbone keeps only {backbone.points[-1][1]:.0%} of its yield force, yet counts as standing, so the "
            "collapse rate may be many times too low. Set fracture_ductility where it would fall."
        )
    if building.given.occupants is None:
        assume("No occupants were given, so casualties are stated per occupant only.")
    with located("time_history"):
        curve = hazard.curve(imt)
        model = derive_model(chosen, imt, records=settings.records, oscillator=oscillator, workers=settings.workers)
    risk = building_risk(
        model.fragility,
        curve,
        occupancy,
        value,
        occupants=building.given.occupants,
        contents_value=building.given.contents_value,
        dependent=table.dependent,
        return_periods=settings.return_periods,
    )
    fitted, counted, *partial = (
        headline_rates(fragility, curve, occupancy, table.dependent, LEVELS) * [value, 1, 1]
        for fragility in (
            model.fragility,
            model.counted_fragility,
            *(part.fragility for part in jackknife(model)),
        )
    )
    for name, fit, count in zip(("annual loss", "collapse rate"), fitted, counted, strict=False):
        if abs(fit - count) > _MISFIT_THAT_MATTERS * count > 0:
            warn(
                f"The bilinear fit gives {fit / count:.2f} times the {name} found from the analyses directly, "
                "so it suits this building and site less well than usual."
            )
    errors = np.std(partial, axis=0) * np.sqrt(len(partial) - 1) if partial else np.full(3, np.nan)
    other = model.fragility.vulnerability(occupancy, dependent=not table.dependent)
    return TimeHistoryResult(
        model=model,
        occupancy=occupancy,
        dependent=table.dependent,
        risk=risk,
        standard_errors=Headline(*errors.tolist()),
        without_fit=Headline(*counted.tolist()),
        _other_rule=other,
        _other_rule_loss=annual_loss_ratio(other, curve) * value,
    )
