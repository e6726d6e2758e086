"""One course of action, and its certain equivalent."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._values import Floats
from quakeworth.decision._discounting import Preferences, present_worth_in_advance
from quakeworth.decision._exposure import Exposure, certain_cost
from quakeworth.decision._insurance import Insurance


@dataclass(frozen=True, eq=False)
class Alternative:
    """One course of action, such as a retrofit or a policy.

    Its outcome is `value` - `first_cost` - premiums - discounted losses (Porter & Kiremidjian 2001, Eq. 5-4). `value`
    is what the building would be worth today without earthquakes. Walking away has no `exposure`. `annual_fatalities`
    are only reported, and never turned into money.
    """

    name: str
    exposure: Exposure | None
    first_cost: float = 0.0
    value: float = 0.0
    insurance: Insurance | None = None
    annual_fatalities: float | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.first_cost + self.value):
            raise InputError(f"the first cost and the value of '{self.name}' must be finite.")
        if self.insurance and self.exposure is None:
            raise InputError(f"'{self.name}' has insurance but nothing to insure.")

    @property
    def pure_premium(self) -> float:
        """The expected claims a year (Porter & Kiremidjian 2001, Eq. 5-3)."""
        return float(self.exposure.rates @ self._claims) if self.exposure else 0.0

    @property
    def annual_premium(self) -> float:
        """The price of its insurance a year."""
        return self.insurance.annual_premium(self.pure_premium) if self.insurance else 0.0

    def certain_equivalent(self, preferences: Preferences) -> float:
        """The sure sum that is as good as the alternative (Porter & Kiremidjian 2001, Eq. 5-7), by quadrature."""
        return float(self.certain_equivalents(preferences, [preferences.risk_tolerance])[0])

    def certain_equivalents(self, preferences: Preferences, tolerances: ArrayLike) -> Floats:
        """The certain equivalent at each of these risk tolerances, in place of that of the preferences.

        With Poisson earthquakes, a tolerance under 1/650 of the largest loss gives minus infinity.
        """
        each = np.ravel(np.asarray(tolerances, dtype=np.float64))
        if not np.all(each > 0):
            raise InputError("a risk tolerance must be positive.")
        risk = certain_cost(self.exposure, self._borne, preferences, each) if self.exposure else np.zeros(each.size)
        return self._sure(preferences) - risk

    @property
    def _losses(self) -> Floats:
        return self.exposure.model.losses if self.exposure else np.zeros(1)

    @property
    def _claims(self) -> Floats:
        return self.insurance.claim(self._losses) if self.insurance else 0 * self._losses

    @property
    def _borne(self) -> Floats:
        """The owner's part of each loss."""
        return self._losses - self._claims

    def _premiums(self, preferences: Preferences) -> float:
        return self.annual_premium * present_worth_in_advance(preferences.years, preferences.discount_rate)

    def _sure(self, preferences: Preferences) -> float:
        """The outcome if no earthquake comes."""
        return self.value - self.first_cost - self._premiums(preferences)
