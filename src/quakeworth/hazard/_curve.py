"""The hazard curve type."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import (
    Columns,
    Flags,
    Floats,
    Tabular,
    finite_array,
    require_increasing,
    require_positive,
    set_fields,
)
from quakeworth.core._warnings import warn

_LARGEST_SMALL_RISE = 0.10
_NEGLIGIBLE_RATE = 1e-12
# No site on Earth sees 10 g once in a thousand years.
_IMPLAUSIBLE_LEVEL, _IMPLAUSIBLE_RATE = 10.0, 1e-3


@dataclass(frozen=True, eq=False, init=False)
class HazardCurve(Tabular):
    """The annual rate at which each level of shaking, in g, is exceeded.

    The curve is straight between points on log-log axes, and linear down to a first zero rate. A rise
    of up to 10% is flattened with a warning; a larger one is refused.
    """

    imt: IntensityMeasure
    levels: Floats
    rates: Floats

    def __init__(self, imt: IntensityMeasure | str, levels: ArrayLike, rates: ArrayLike) -> None:
        measure = IntensityMeasure.parse(imt)
        x, rate = finite_array(levels, "hazard levels"), finite_array(rates, "annual rates")
        if x.size != rate.size:
            raise InputError(f"the {measure} curve has {x.size} levels but {rate.size} rates.")
        require_increasing(x, f"the levels of the {measure} curve")
        if x.size and x[0] == 0:
            warn(f"The {measure} hazard curve's point at 0 g was dropped: it has no place on log axes.")
            x, rate = x[1:], rate[1:]
        if x.size < 2:
            raise InputError(f"the {measure} curve needs at least two points.")
        if min(x[0], rate.min()) < 0:
            raise InputError(f"the {measure} curve has a negative value, {min(x[0], rate.min()):g}.")
        if not rate.any():
            raise InputError(f"every rate of the {measure} curve is zero, so it says nothing about the site.")
        set_fields(self, imt=measure, levels=x, rates=_without_rises(measure, x, rate))

    @classmethod
    def from_probabilities(
        cls, imt: IntensityMeasure | str, levels: ArrayLike, probabilities: ArrayLike, years: float
    ) -> "HazardCurve":
        """From probabilities of exceedance in `years`, by rate = -ln(1 - p) / years."""
        require_positive(years, "the investigation time")
        x, chance = finite_array(levels, "hazard levels"), finite_array(probabilities, "probabilities")
        if x.size != chance.size:
            raise InputError(f"the {imt} curve has {x.size} levels but {chance.size} probabilities.")
        outside = chance[(chance < 0) | (chance > 1)]
        if outside.size:
            raise InputError(f"a probability must be from 0 to 1, not {outside[0]:g}.")
        certain = int(np.logical_and.accumulate(chance == 1).sum())
        if np.any(chance[certain:] == 1):
            raise InputError(f"the {imt} curve rises to a probability of 1. Exceedance must fall with level.")
        if certain:
            warn(f"The first {certain} level(s) of the {imt} hazard curve have probability 1 and were dropped.")
        return cls(imt, x[certain:], -np.log1p(-chance[certain:]) / years)

    def rate_at(self, levels: ArrayLike) -> Floats:
        """The annual rate of exceeding each level; NaN where the curve does not say."""
        x = np.asarray(levels, dtype=np.float64)
        last = np.count_nonzero(self.rates) - 1
        logs = np.interp(
            np.log(np.maximum(x, self.levels[0])),
            np.log(self.levels[: last + 1]),
            np.log(self.rates[: last + 1]),
        )
        tail = np.interp(x, self.levels, self.rates, right=np.nan if self.rates[-1] else 0.0)
        return np.where(x < self.levels[0], np.nan, np.where(x > self.levels[last], tail, np.exp(logs)))

    def level_at(self, rates: ArrayLike) -> Floats:
        """The level exceeded at each annual rate; NaN beyond the curve's first and last positive rates."""
        rate = np.asarray(rates, dtype=np.float64)
        rarity, log_levels = invertible(self)
        lowest = self.rates[rarity.size - 1]
        inside = (rate <= self.rates[0] * (1 + 1e-12)) & (rate >= lowest * (1 - 1e-12))
        return np.where(inside, np.exp(np.interp(-np.log(np.maximum(rate, lowest)), rarity, log_levels)), np.nan)

    def _columns(self) -> Columns:
        """The curve in the layout of the plain hazard table."""
        return {"imt": str(self.imt), "level_g": self.levels, "annual_rate": self.rates}


def warn_if_implausible(curve: HazardCurve) -> None:
    if curve.rate_at(_IMPLAUSIBLE_LEVEL) > _IMPLAUSIBLE_RATE:
        warn(f"The {curve.imt} hazard passes 10 g more than once in 1,000 years. Are its levels really in g?")


def require_plausible(curve: HazardCurve) -> None:
    """For a file's curve, whose levels may be in a unit that it does not name."""
    rate = _most_plausible_rate(curve.imt)
    if curve.rate_at(max(_IMPLAUSIBLE_LEVEL, curve.levels[0])) > rate:
        raise InputError(
            f"the {curve.imt} hazard passes 10 g more than once in {1 / rate:,.0f} years, which no site does. Give its "
            "levels in g, and annual rates."
        )


def are_beyond_doubt(imt: IntensityMeasure, levels: Floats, rates: Floats) -> Flags:
    """Which rows of `rates` are surely curves as they stand: plausible, and with nothing to mend or to warn of."""
    if levels.size < 2 or not (np.isfinite(levels).all() and levels[0] > 0 and (np.diff(levels) > 0).all()):
        return np.zeros(len(rates), bool)
    with np.errstate(invalid="ignore"):
        falls = (np.diff(rates) <= 0).all(axis=1) & (rates[:, 0] > 0) & np.isfinite(rates[:, 0]) & (rates[:, -1] >= 0)
    if levels[-1] < _IMPLAUSIBLE_LEVEL:
        return np.asarray(falls)
    last_below = max(int(np.searchsorted(levels, _IMPLAUSIBLE_LEVEL, side="right")) - 1, 0)
    return np.asarray(falls & (rates[:, last_below] < _most_plausible_rate(imt)))


def _most_plausible_rate(imt: IntensityMeasure) -> float:
    """Only short periods come near 10 g even once in 10,000 years."""
    return _IMPLAUSIBLE_RATE if 0 < imt.period < 1 else _IMPLAUSIBLE_RATE / 10


def invertible(curve: HazardCurve) -> tuple[Floats, Floats]:
    """-ln(rate) and ln(level) where the rate is positive, with flat stretches tilted so that both increase."""
    count = np.count_nonzero(curve.rates)
    return np.asarray(1e-12 * np.arange(count) - np.log(curve.rates[:count])), np.log(curve.levels[:count])


def scaled(curve: HazardCurve, factor: float) -> HazardCurve:
    """With all shaking so many times as strong."""
    return curve if factor == 1 else from_steps(curve.imt, curve.levels * factor, curve.rates)


def from_steps(imt: IntensityMeasure, levels: Floats, rates: Floats) -> HazardCurve:
    """A curve from computed points, whose levels may repeat or fall back: these become a sheer drop."""
    tilt = 1e-12 * np.arange(levels.size)
    rising = np.exp(np.maximum.accumulate(np.log(levels) - tilt) + tilt)
    return HazardCurve(imt, rising, np.minimum.accumulate(rates))


def _without_rises(imt: IntensityMeasure, levels: Floats, rates: Floats) -> Floats:
    flat = np.minimum.accumulate(rates)
    large = np.flatnonzero(rates > flat * (1 + _LARGEST_SMALL_RISE) + _NEGLIGIBLE_RATE)
    if large.size:
        at = large[0]
        raise InputError(
            f"the {imt} hazard curve rises from {flat[at]:.4g} to {rates[at]:.4g} a year at {levels[at]:g} g. "
            "A rate of exceedance must fall as the level grows: check for a typing error, or for return "
            "periods in place of rates."
        )
    risen = rates > flat * (1 + 1e-9)
    if risen.any():
        warn(
            f"The {imt} hazard curve rises slightly at {risen.sum()} level(s), first at {levels[risen][0]:g} g; "
            "the rises were flattened."
        )
    flat.setflags(write=False)
    return flat
