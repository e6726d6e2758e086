"""A loss model under a hazard, and what its earthquakes are worth today, by quadrature."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from quakeworth.core._errors import InputError, choose
from quakeworth.core._values import Columns, Floats, Tabular, require_positive, set_fields
from quakeworth.decision._discounting import Preferences, present_worth
from quakeworth.decision._loss_model import LossModel, require_chance
from quakeworth.decision._renewal import CharacteristicEarthquake, RenewalCells
from quakeworth.hazard import HazardCurve
from quakeworth.hazard._integral import refined_levels, weights_on

POISSON, ANNUAL_MAXIMUM, RENEWAL = OCCURRENCES = ("poisson", "annual_maximum", "renewal")
_NEGLIGIBLE, _LARGEST_EXPONENT = 1e-150, 650.0
# Beyond this many times the largest loss, a tolerance is neutral to within rounding.
_NEUTRAL = 1e8


@dataclass(frozen=True, eq=False)
class Exposure(Tabular):
    """A building's losses under a site's hazard. The building is repaired after each earthquake.

    `occurrence` is "poisson"; "annual_maximum", where only each year's strongest counts, and is paid for at the
    year's end (Porter & Kiremidjian 2001, Eq. 5-14); or a `CharacteristicEarthquake` over a Poisson background.
    With `annual_background`, only each year's strongest of that background counts.
    """

    model: LossModel
    hazard: HazardCurve
    occurrence: str | CharacteristicEarthquake = POISSON
    annual_background: bool = False

    def __post_init__(self) -> None:
        self.model.imt.require_same(self.hazard.imt)
        if isinstance(self.occurrence, str):
            set_fields(self, occurrence=choose(self.occurrence, OCCURRENCES[:2], "occurrence"))

    @cached_property
    def rates(self) -> Floats:
        """The long-term annual rate of each of the model's losses."""
        if isinstance(self.occurrence, str):
            return self._under(self.hazard)
        return self._background @ self.model.probabilities + self._characteristic / self.occurrence.mean_recurrence

    @property
    def annual_loss(self) -> float:
        """The long-term expected loss a year."""
        return float(self.rates @ self.model.losses)

    def scenario_loss(self, return_period: float = 475, probability: float | None = None) -> float:
        """The mean loss in the shaking of a return period, or its quantile; NaN beyond the hazard curve.

        At 475 years, the mean is the scenario expected loss and the 0.9 quantile the scenario upper loss.
        """
        require_positive(return_period, "the return period")
        level = float(self.hazard.level_at(1 / return_period))
        if math.isnan(level):
            return math.nan
        return float(self.model.mean_at(level)) if probability is None else self.model.quantile_at(level, probability)

    def loss_not_exceeded(self, years: float = 50, probability: float = 0.9) -> float:
        """The loss that no one earthquake passes in `years`, with `probability`, at the long-term rates.

        NaN if the hazard curve stops short of that rarity.
        """
        require_positive(years, "the period")
        require_chance(probability)
        allowed = -math.log(probability) / years
        if self.hazard.rates[-1] > allowed:
            return math.nan
        reaching = np.cumsum(self.rates[::-1])[::-1]
        return float(self.model.losses[np.count_nonzero(reaching[1:] > allowed)])

    def _columns(self) -> Columns:
        return {"loss": self.model.losses, "annual_rate": self.rates}

    def _under(self, hazard: HazardCurve) -> Floats:
        return weights_on(hazard, self.model.levels) @ self.model.probabilities

    @cached_property
    def _recurring(self) -> Floats:
        """Of each loss: its Poisson rate, or its chance of being the year's."""
        if self.occurrence == ANNUAL_MAXIMUM:
            levels = refined_levels(self.hazard)
            chances = -np.expm1(-np.minimum.accumulate(self.hazard.rate_at(levels)))
            return self._under(HazardCurve(self.hazard.imt, levels, chances))
        if not self._by_year:
            return self._background @ self.model.probabilities
        chances = -np.expm1(-np.cumsum(self._background[::-1]))
        return np.diff(chances, prepend=0)[::-1] @ self.model.probabilities

    @property
    def _by_year(self) -> bool:
        return self.occurrence == ANNUAL_MAXIMUM or self.annual_background

    @cached_property
    def _background(self) -> Floats:
        """The Poisson rate of shaking at each of the model's levels."""
        whole = weights_on(self.hazard, self.model.levels)
        if isinstance(self.occurrence, str) or not self.occurrence.in_hazard:
            return whole
        part = weights_on(self.occurrence._shaking(self.hazard.imt), self.model.levels)
        return np.asarray(np.maximum(whole - part / self.occurrence.mean_recurrence, 0))

    @cached_property
    def _characteristic(self) -> Floats:
        """The chance of each loss in the characteristic earthquake."""
        if isinstance(self.occurrence, str):
            return np.zeros(self.model.losses.size)
        return self._under(self.occurrence._shaking(self.hazard.imt))


def year_ends(preferences: Preferences) -> Floats:
    """The discount factors at the ends of the years."""
    if preferences._span % 1:
        raise InputError(f"annual maxima need a whole number of years, not {preferences.years:g}.")
    return np.exp(-preferences.discount_rate * np.arange(1.0, preferences._span + 1))


def expected_cost(exposure: Exposure, amounts: Floats, preferences: Preferences) -> float:
    """The expected present value of paying `amounts`, one for each of the model's losses."""
    years, rate = preferences.years, preferences.discount_rate
    worth = year_ends(preferences).sum() if exposure._by_year else present_worth(years, rate)
    total = worth * (exposure._recurring @ amounts)
    if not isinstance(exposure.occurrence, str):
        cells = RenewalCells(exposure.occurrence, years, rate)
        total += (cells.chances() @ cells.discounts) * (exposure._characteristic @ amounts)
    return float(total)


def certain_cost(exposure: Exposure, amounts: Floats, preferences: Preferences, tolerances: Floats) -> Floats:
    """rho ln E[exp(present value / rho)] at each tolerance rho: the sure payment that is as bad as paying `amounts`.

    Years are independent, so the logarithm is a sum over them. With Poisson earthquakes it grows as
    exp(largest / rho), and is infinite where a float cannot hold that.
    """
    neutral = tolerances > _NEUTRAL * amounts.max()
    costs = np.full(tolerances.size, expected_cost(exposure, amounts, preferences) if neutral.any() else math.nan)
    averse = tolerances[~neutral]
    sums, weights = _possible(amounts, exposure._recurring)
    if exposure._by_year:
        discounted = np.outer(year_ends(preferences), sums)
        logs = np.array([_log_mean_exp(discounted / each, weights).sum() for each in averse])
    else:
        logs = np.array([_poisson_log(sums / each, weights, preferences) for each in averse])
    if averse.size and not isinstance(exposure.occurrence, str):
        cells = RenewalCells(exposure.occurrence, preferences.years, preferences.discount_rate)
        sums, weights = _possible(amounts, exposure._characteristic)
        discounted = np.outer(cells.discounts, sums)
        logs += cells.log_mean_product(np.array([_log_mean_exp(discounted / each, weights) for each in averse]))
    with np.errstate(over="ignore"):
        costs[~neutral] = averse * logs
    return costs


def _possible(amounts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    kept = (weights > _NEGLIGIBLE) & (amounts > 0)
    return amounts[kept], weights[kept]


def _log_mean_exp(exponents: Floats, chances: Floats) -> Floats:
    """Along the last axis, with the rest of the probability at 0. Exact for tiny exponents and for vast ones."""
    top = exponents.max(axis=-1, keepdims=True, initial=0.0)
    kept = np.minimum(top, _LARGEST_EXPONENT)
    within = np.where(top > kept, exponents - top + kept, exponents)
    return np.asarray((top - kept)[..., 0] + np.log1p(np.expm1(within) @ chances))


def _poisson_log(exponents: Floats, rates: Floats, preferences: Preferences) -> float:
    """The integral over time of the rates times exp(discounted exponent) - 1, with the discount as the variable."""
    top, years, rate = exponents.max(initial=0.0), preferences.years, preferences.discount_rate
    if top > _LARGEST_EXPONENT:
        return math.inf
    fall = -math.expm1(-rate * years)
    nodes, weights = _gauss(6 + math.ceil(2.5 * math.sqrt(top * fall)))
    discounts = 1 - fall * nodes
    return present_worth(years, rate) * float(weights / discounts @ (np.expm1(np.outer(discounts, exponents)) @ rates))


@cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    """Gauss and Legendre's nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
