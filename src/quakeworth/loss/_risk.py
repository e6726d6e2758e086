"""Annual loss, the loss exceedance curve, and where the loss comes from."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quakeworth.core._search import bisect
from quakeworth.core._values import Columns, Floats, Tabular, require_positive
from quakeworth.core._warnings import warn
from quakeworth.hazard._curve import HazardCurve
from quakeworth.hazard._integral import contributions, integrate_hazard, warn_if_cut_short
from quakeworth.loss._vulnerability import DiscreteVulnerability, Vulnerability

RETURN_PERIODS = (50.0, 100.0, 250.0, 475.0, 1000.0, 2475.0)
_BAND_EDGES = (0.0, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, math.inf)


@dataclass(frozen=True)
class IntensityBand:
    """The `share` of the annual loss that comes from shaking between `low` and `high` g."""

    low: float
    high: float
    share: float


@dataclass(frozen=True, eq=False)
class LossRisk(Tabular):
    """The annual loss and the loss curve of a vulnerability under a hazard, in the currency of `value`.

    Single earthquakes cost more than `losses[i]` at the annual rate `exceedance_rates[i]`.
    `return_period_losses` reads that curve at one over each return period (years); it is NaN where the
    hazard curve does not reach that rate. `bands` divide the annual loss by intensity, and its middle
    80% comes from the `driving_levels`.
    """

    vulnerability: Vulnerability
    hazard: HazardCurve
    value: float
    annual_loss_ratio: float
    losses: Floats
    exceedance_rates: Floats
    return_period_losses: Mapping[float, float]
    bands: tuple[IntensityBand, ...]
    driving_levels: tuple[float, float]

    @property
    def annual_loss(self) -> float:
        """The expected repair cost a year."""
        return self.annual_loss_ratio * self.value

    def _columns(self) -> Columns:
        """The loss exceedance curve."""
        return {
            "loss": self.losses,
            "loss_ratio": self.losses / self.value,
            "annual_rate": self.exceedance_rates,
        }


def annual_loss_ratio(vulnerability: Vulnerability, hazard: HazardCurve) -> float:
    vulnerability.imt.require_same(hazard.imt)
    return float(integrate_hazard(hazard, vulnerability.mean_at, vulnerability._breaks()))


def loss_risk(
    vulnerability: Vulnerability,
    hazard: HazardCurve,
    value: float = 1.0,
    return_periods: Sequence[float] = RETURN_PERIODS,
) -> LossRisk:
    """Integrate a vulnerability over a hazard curve of the same intensity measure.

    `value` is the replacement cost. The building is taken to be repaired after each earthquake.
    """
    require_positive(value, "the replacement cost")
    total = annual_loss_ratio(vulnerability, hazard)
    warn_if_cut_short(hazard, vulnerability.mean_at, "annual loss")
    levels, parts = contributions(hazard, vulnerability.mean_at, [*vulnerability._breaks(), *_BAND_EDGES])
    shares = parts / total if total else parts
    below = np.cumsum(shares) - shares
    low, high = np.interp([0.1, 0.9], below, levels) if total else (math.nan, math.nan)
    ratios = _curve_ratios(vulnerability)
    rates = np.array([_rate_beyond(vulnerability, hazard, ratio) for ratio in ratios])
    is_staircase = isinstance(vulnerability, DiscreteVulnerability)

    def rate_beyond(ratio: float) -> float:
        if is_staircase:
            return float(rates[np.searchsorted(ratios, ratio, side="right") - 1])
        return _rate_beyond(vulnerability, hazard, ratio)

    return LossRisk(
        vulnerability=vulnerability,
        hazard=hazard,
        value=value,
        annual_loss_ratio=total,
        losses=ratios * value,
        exceedance_rates=rates,
        return_period_losses={years: value * _ratio_at(rate_beyond, hazard, years) for years in return_periods},
        bands=tuple(
            IntensityBand(start, end, float(shares[(levels >= start) & (levels < end)].sum()))
            for start, end in pairwise(_BAND_EDGES)
        ),
        driving_levels=(float(low), float(high)),
    )


def _curve_ratios(vulnerability: Vulnerability) -> Floats:
    """A discrete loss curve is a staircase, so its own outcomes describe it exactly."""
    if isinstance(vulnerability, DiscreteVulnerability):
        return np.union1d([0.0], vulnerability.outcomes.round(12))
    return np.append(0.0, np.geomspace(1e-4, 1, 81))


def _rate_beyond(vulnerability: Vulnerability, hazard: HazardCurve, ratio: float) -> float:
    breaks = vulnerability._breaks(ratio)
    return float(integrate_hazard(hazard, lambda levels: vulnerability.exceedance(levels, ratio), breaks))


def _ratio_at(rate_beyond: Callable[[float], float], hazard: HazardCurve, years: float) -> float:
    """The smallest loss ratio exceeded no more often than once in `years`."""
    require_positive(years, "a return period")
    if not hazard.rates[-1] <= 1 / years <= hazard.rates[0]:
        warn(
            f"The {hazard.imt} hazard curve does not reach a return period of {years:g} years; no loss is given there."
        )
        return math.nan
    _, high = bisect(lambda ratio: rate_beyond(ratio) > 1 / years, 0.0, 1.0, 30)
    return round(high, 8)
