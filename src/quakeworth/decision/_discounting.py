"""A decision-maker's preferences, and the present value of money."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from quakeworth.core._errors import InputError

_LONGEST, _LOWEST_RATE_FOREVER = 1000, 0.005
# What comes after this many e-foldings of the discount is worth 2e-9 of the whole.
_E_FOLDINGS = 20


@dataclass(frozen=True)
class Preferences:
    """A planning period of `years`, which may be infinite, a `discount_rate` a year, and a `risk_tolerance`.

    The risk tolerance is rho, in money, in the utility 1 - exp(-x / rho) of an outcome x. Infinity is risk-neutral.
    """

    years: float
    discount_rate: float
    risk_tolerance: float = math.inf

    def __post_init__(self) -> None:
        if not (0 < self.years <= _LONGEST or self.years == math.inf):
            raise InputError(f"the planning period is up to {_LONGEST:,} years, or forever; not {self.years:g}.")
        if not 0 <= self.discount_rate < 1:
            raise InputError(f"the discount rate is from 0 to below 1 (4% is 0.04), not {self.discount_rate:g}.")
        if self.discount_rate < self._lowest_rate:
            raise InputError(
                f"a planning period of forever needs a discount rate of at least {self._lowest_rate:g}. "
                "Give a number of years."
            )
        if not self.risk_tolerance > 0:
            raise InputError(
                f"the risk tolerance is a positive sum of money, not {self.risk_tolerance:g}. "
                "Leave it out to be neutral to risk."
            )

    @property
    def _lowest_rate(self) -> float:
        return _LOWEST_RATE_FOREVER if self.years == math.inf else 0.0

    @property
    def _span(self) -> float:
        """The years that matter."""
        return math.ceil(_E_FOLDINGS / self.discount_rate) if self.years == math.inf else self.years


def present_worth(years: float, discount_rate: float) -> float:
    """The present value of 1 a year, paid and discounted continuously: (1 - exp(-rate x years)) / rate."""
    Preferences(years, discount_rate)
    return 1 / discount_rate if years == math.inf else years * float(exprel(-discount_rate * years))


def present_worth_in_advance(years: float, discount_rate: float) -> float:
    """The present value of 1 paid at the start of each year and discounted yearly, as premiums are.

    A final part of a year pays in proportion.
    """
    Preferences(years, discount_rate)
    if years == math.inf:
        return (1 + discount_rate) / discount_rate
    starts = np.arange(math.ceil(years))
    return float(np.minimum(years - starts, 1) @ (1.0 + discount_rate) ** -starts)
