"""The range of each headline figure, and which unknown fact widens it most."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.hazard._curve import HazardCurve, scaled
from quakeworth.methods.estimate._facts import ClassFacts
from quakeworth.methods.estimate._ranges import HAZARD_DISPERSION, RANGE_SCORE
from quakeworth.study.estimate._hazard import SoilCurves

# Of ln(figure) against ln(level). A loss near a total one has no slope to speak of.
_LEAST_SLOPE = 1.0
UNKNOWNS = {
    "type": "the structural type",
    "design_level": "the design level",
    "site_class": "the site class",
    "model": "this building's actual strength",
}


@dataclass(frozen=True)
class RangedFigure:
    """A `value` with its range. `variances` are of its logarithm, by the unknown fact that causes each."""

    value: float
    low: float
    high: float
    variances: Mapping[str, float]

    def through(self, rising: Callable[[float], float]) -> "RangedFigure":
        return RangedFigure(rising(self.value), rising(self.low), rising(self.high), self.variances)


def class_variances(values: Floats, facts: ClassFacts) -> dict[str, float]:
    """From a figure of each branch."""
    if not values.min() > 0:
        return {}
    logs, weights = np.log(values), np.array([each.weight for each in facts.branches])
    families = np.array([each.family for each in facts.branches])
    by_type = np.array([np.average(logs[families == each], weights=weights[families == each]) for each in families])
    return {"type": _variance(by_type, weights), "design_level": _variance(logs - by_type, weights)}


def figure_of(
    of: Callable[[HazardCurve], float], soils: SoilCurves, dispersion: float, of_the_class: Mapping[str, float]
) -> RangedFigure | None:
    """The range is what the figure becomes if all shaking is weaker or stronger by every uncertainty together.

    The model's `dispersion` and the hazard's are in ln(level) already. The figure's slope carries the others there.
    """

    def shifted(by: float) -> float:
        return of(scaled(soils.mean, math.exp(by)))

    value, shift = of(soils.mean), math.hypot(dispersion, HAZARD_DISPERSION)
    if math.isnan(value):
        return None
    weaker, stronger, variances = shifted(-shift), shifted(shift), dict[str, float]()
    if min(weaker, value) > 0:
        slope = max(math.log(stronger / weaker) / (2 * shift), _LEAST_SLOPE)
        by_soil = np.nan_to_num([of(each) for each in soils.curves] if soils.curves[1:] else [value], nan=value)
        variances = {
            **of_the_class,
            "site_class": _variance(np.log(np.maximum(by_soil, value / 100)), np.array(soils.weights))
            + (slope * soils.dispersion) ** 2,
        }
        shift = math.sqrt(shift**2 + sum(variances.values()) / slope**2)
        variances["model"] = (slope * dispersion) ** 2
    ends = (shifted(-RANGE_SCORE * shift), value, shifted(RANGE_SCORE * shift))
    return RangedFigure(value, min(ends), max(ends), variances)


def widest_unknown(figures: Iterable[RangedFigure | None]) -> str:
    """The key in UNKNOWNS of the fact that adds the most variance to these figures."""
    known = [each.variances for each in figures if each]
    return max(reversed(UNKNOWNS), key=lambda name: sum(each.get(name, 0) for each in known))


def _variance(logs: Floats, weights: Floats) -> float:
    return float(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))
