"""A characteristic earthquake, whose chance grows with the time since the last."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from quakeworth.core._distributions import weibull_shape
from quakeworth.core._errors import InputError, choose
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats, require_positive, set_fields
from quakeworth.hazard import HazardCurve

DISTRIBUTIONS = ("lognormal", "gamma", "weibull")
_FEWEST_CELLS, _MOST_CELLS, _CELLS_A_DEVIATION = 100, 600, 40
_MOST_RECURRENCES = 10


@dataclass(frozen=True)
class CharacteristicEarthquake:
    """A fault's recurring earthquake, whose chance grows with the time since the last one.

    It recurs every `mean_recurrence` years on average, and last did so `elapsed` years ago. `aperiodicity` is the
    coefficient of variation of the intervals. Its shaking at the site is lognormal, with `median` (g) and `beta`. If it
    is `in_hazard`, its long-term rate is subtracted from the hazard curve, and the remainder is Poisson. See Porter &
    Kiremidjian (2001), section 5.4.4.
    """

    median: float
    beta: float
    mean_recurrence: float
    elapsed: float
    aperiodicity: float = 0.5
    distribution: str = DISTRIBUTIONS[0]
    in_hazard: bool = True

    def __post_init__(self) -> None:
        set_fields(self, distribution=choose(self.distribution, DISTRIBUTIONS, "distribution"))
        for name in ("median", "mean_recurrence"):
            require_positive(getattr(self, name), name)
        if not (0.1 <= self.aperiodicity <= 1.5 and 0 <= self.beta <= 2):
            raise InputError("the aperiodicity is from 0.1 to 1.5, and beta from 0 to 2.")
        if not self.elapsed >= 0:
            raise InputError(f"elapsed is the years since the last one, not {self.elapsed:g}.")
        is_a_date = 1000 <= self.elapsed <= 2200 and self.elapsed > 3 * self.mean_recurrence
        if is_a_date or self._intervals.sf(self.elapsed) < 1e-9:
            raise InputError(
                f"a wait of {self.elapsed:g} years is all but impossible with this recurrence and aperiodicity. "
                "Give the years since the last one, not its date."
            )

    def chance_within(self, years: float) -> float:
        """The chance that it occurs at least once in the coming years."""
        return float(1 - self._intervals.sf(self.elapsed + years) / self._intervals.sf(self.elapsed))

    @cached_property
    def _intervals(self) -> Any:
        from scipy import stats

        mean, spread = self.mean_recurrence, 1 + self.aperiodicity**2
        if self.distribution == "lognormal":
            return stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
        if self.distribution == "gamma":
            return stats.gamma(1 / (spread - 1), scale=mean * (spread - 1))
        shape = weibull_shape(self.aperiodicity)
        return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))

    def _shaking(self, imt: IntensityMeasure) -> HazardCurve:
        """As if it came once a year."""
        scores = np.linspace(-7, 7, 281)
        return HazardCurve(imt, self.median * np.exp(max(self.beta, 1e-6) * scores), ndtr(-scores))


class RenewalCells:
    """The planning period in short cells, each with at most one such earthquake, at its middle."""

    def __init__(self, earthquake: CharacteristicEarthquake, years: float, discount_rate: float) -> None:
        if years > _MOST_RECURRENCES * earthquake.mean_recurrence:
            raise InputError(
                f"with a characteristic earthquake, plan for at most {_MOST_RECURRENCES} of its recurrences."
            )
        scales = max(years / earthquake.mean_recurrence / min(earthquake.aperiodicity, 1), years * discount_rate)
        count = int(np.clip(_CELLS_A_DEVIATION * scales, _FEWEST_CELLS, _MOST_CELLS))
        middles = (np.arange(count) + 0.5) * years / count
        self.discounts = np.exp(-discount_rate * middles)
        waiting = earthquake._intervals.sf(earthquake.elapsed + np.linspace(0, years, count + 1))
        self._first, self._never = -np.diff(waiting) / waiting[0], waiting[-1] / waiting[0]
        # The chance of still waiting at the end of each later cell, after one earthquake.
        self._waits = np.append(1.0, earthquake._intervals.sf(middles[1:]))

    def chances(self) -> Floats:
        """Of an earthquake in each cell."""
        chances, gaps = self._first.copy(), -np.diff(self._waits)
        for cell in range(1, chances.size):
            chances[cell] += chances[:cell] @ gaps[cell - 1 :: -1]
        return np.asarray(chances)

    def log_mean_product(self, log_factors: Floats) -> Floats:
        """ln E[the product of the factors of the cells with an earthquake], for factors (..., cells)."""
        first, gaps, waits, never = (
            np.log(np.maximum(each, 1e-300)) for each in (self._first, -np.diff(self._waits), self._waits, self._never)
        )
        paths = log_factors + first
        for cell in range(1, first.size):
            again = _log_sum(paths[..., :cell] + gaps[cell - 1 :: -1])
            paths[..., cell] = np.logaddexp(paths[..., cell], log_factors[..., cell] + again)
        return np.asarray(np.logaddexp(never, _log_sum(paths + waits[::-1])))


def _log_sum(logs: Floats) -> Floats:
    # SciPy's logsumexp takes ten times as long on arrays this small.
    top = logs.max(axis=-1)
    return np.asarray(top + np.log(np.exp(logs - top[..., np.newaxis]).sum(axis=-1)))
