"""The estimate's days out of use."""

import math
from collections.abc import Callable

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.hazard._curve import HazardCurve
from quakeworth.hazard._integral import weights_on
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.methods.recovery._between_stripes import RecoveryCurve
from quakeworth.methods.recovery._plan import FUNCTION, REOCCUPANCY
from quakeworth.study._evidence import Curve
from quakeworth.study.estimate._result import SCENARIO_YEARS

ANNUAL_DAYS, SCENARIO_DAYS = (
    "annual_days_without_function",
    ("scenario_days_to_reoccupancy", "scenario_days_to_function"),
)


def downtime_figures(recovery: RecoveryCurve, ground_fails: Curve | None) -> dict[str, Callable[[HazardCurve], float]]:
    """Each as a function of the hazard. Damage by ground failure closes the building for its replacement time."""
    added: Floats = np.zeros(LEVELS.size)
    if ground_fails:
        by_shaking = recovery.mean_days(recovery.shares_at(LEVELS), FUNCTION)
        added = ground_fails(LEVELS) * np.maximum(recovery.simulation.settings.replacement_days - by_shaking, 0)

    def in_a_year(hazard: HazardCurve) -> float:
        by_shaking = float(recovery.mean_days(recovery.rates(hazard), FUNCTION))
        return by_shaking + (float(weights_on(hazard, LEVELS) @ added) if ground_fails else 0)

    def median(milestone: int) -> Callable[[HazardCurve], float]:
        def in_the_scenario(hazard: HazardCurve) -> float:
            if math.isnan(level := float(hazard.level_at(1 / SCENARIO_YEARS))):
                return math.nan
            lost = ground_fails(np.array([level])).item() if ground_fails else 0.0
            return float(recovery.percentiles(recovery.shares_at(level), milestone, 50, lost))

        return in_the_scenario

    return {ANNUAL_DAYS: in_a_year, **dict(zip(SCENARIO_DAYS, map(median, (REOCCUPANCY, FUNCTION)), strict=True))}
