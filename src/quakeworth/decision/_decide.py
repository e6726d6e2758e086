"""Alternatives side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakeworth.core._errors import InputError
from quakeworth.core._random import DEFAULT_SEED
from quakeworth.core._values import Columns, Tabular
from quakeworth.core._warnings import warn
from quakeworth.decision._alternative import Alternative
from quakeworth.decision._discounting import Preferences
from quakeworth.decision._exposure import ANNUAL_MAXIMUM, Exposure, expected_cost
from quakeworth.decision._sensitivity import Sweep, best_of, sensitivity
from quakeworth.decision._simulation import HISTORIES, Estimate, Outcomes, simulate_outcomes

_FEWEST_THAT_COUNT = 100


@dataclass(frozen=True, eq=False)
class Appraisal(Tabular):
    """One alternative's figures, in present value. All but `simulated` and `outcomes` are integrated, not sampled.

    `expected_discounted_loss` is the owner's, after `expected_claims`. `life_cycle_cost` adds the first cost and the
    `premiums`. `benefit_cost_ratio` is the loss avoided divided by the extra outlay, and `annual_lives_saved` the
    deaths avoided, both against the decision's baseline; None where they have no meaning. `simulated` is the certain
    equivalent of the simulated `outcomes`, or None if it depends on histories too rare to sample.
    """

    alternative: Alternative
    certain_equivalent: float
    expected_utility: float | None
    expected_value: float
    expected_discounted_loss: float
    expected_claims: float
    premiums: float
    life_cycle_cost: float
    benefit_cost_ratio: float | None
    annual_lives_saved: float | None
    simulated: Estimate | None
    outcomes: Outcomes

    @property
    def name(self) -> str:
        """The alternative's name."""
        return self.alternative.name

    def _columns(self) -> Columns:
        figures = {
            name: each for name, each in vars(self).items() if name not in ("alternative", "simulated", "outcomes")
        }
        return {
            "name": self.name,
            "value": self.alternative.value,
            "first_cost": self.alternative.first_cost,
            **figures,
        }


@dataclass(frozen=True, eq=False)
class Decision(Tabular):
    """The `alternatives` in the order given. `baseline` names the one that savings are measured against."""

    preferences: Preferences
    alternatives: tuple[Appraisal, ...]
    baseline: str
    sweeps: tuple[Sweep, ...]

    @property
    def best(self) -> Appraisal:
        """The one with the highest certain equivalent."""
        return self.alternatives[best_of(np.array([each.certain_equivalent for each in self.alternatives]))]

    @property
    def best_on_average(self) -> Appraisal:
        """The one with the highest expected value, which is the choice of someone neutral to risk."""
        return self.alternatives[best_of(np.array([each.expected_value for each in self.alternatives]))]

    def _columns(self) -> Columns:
        rows = [each._columns() for each in self.alternatives]
        return {name: [math.nan if row[name] is None else row[name] for row in rows] for name in rows[0]}


def decide(
    alternatives: Sequence[Alternative],
    preferences: Preferences,
    *,
    baseline: str | None = None,
    histories: int = HISTORIES,
    seed: int = DEFAULT_SEED,
) -> Decision:
    """Appraise the alternatives, and find the break-even values at which the best one changes.

    The baseline defaults to the first alternative that has an exposure. If a certain equivalent underflows with Poisson
    earthquakes, all alternatives use annual maxima instead, with a warning.
    """
    names = [each.name for each in alternatives]
    if not names or len(set(names)) < len(names):
        raise InputError("give one or more alternatives, each with its own name.")
    reference = baseline or next((each.name for each in alternatives if each.exposure), names[0])
    if reference not in names:
        raise InputError(f"the baseline '{reference}' is not among the alternatives.")
    if not all(math.isfinite(each.certain_equivalent(preferences)) for each in alternatives):
        alternatives, preferences = by_annual_maxima(alternatives, preferences)
    appraised = [_appraise(each, preferences, histories, seed) for each in alternatives]
    compared = tuple(_against(each, appraised[names.index(reference)]) for each in appraised)
    return Decision(preferences, compared, reference, sensitivity(alternatives, preferences) if names[1:] else ())


def by_annual_maxima(
    alternatives: Sequence[Alternative], preferences: Preferences
) -> tuple[list[Alternative], Preferences]:
    warn(
        "The risk tolerance is so small that the result would rest on losing the building many times in one year. "
        "So only each year's strongest earthquake was counted, beside any characteristic one, over whole years."
    )

    def by_year(exposure: Exposure) -> Exposure:
        if isinstance(exposure.occurrence, str):
            return replace(exposure, occurrence=ANNUAL_MAXIMUM)
        return replace(exposure, annual_background=True)

    changed = [replace(each, exposure=each.exposure and by_year(each.exposure)) for each in alternatives]
    return changed, replace(preferences, years=float(np.ceil(preferences.years)))


def _appraise(alternative: Alternative, preferences: Preferences, histories: int, seed: int) -> Appraisal:
    exposure, tolerance = alternative.exposure, preferences.risk_tolerance
    loss, claims = (
        expected_cost(exposure, amounts, preferences) if exposure else 0.0
        for amounts in (alternative._borne, alternative._claims)
    )
    certain, at_half = alternative.certain_equivalents(preferences, [tolerance, tolerance / 2]).tolist()
    # The utility's second moment is its mean at half the tolerance, which tells how many histories would count.
    sampled = 2 * (certain - at_half) / tolerance <= math.log(max(histories / _FEWEST_THAT_COUNT, 1))
    outcomes, premiums = (
        simulate_outcomes(alternative, preferences, histories, seed),
        alternative._premiums(preferences),
    )
    return Appraisal(
        alternative=alternative,
        certain_equivalent=certain,
        expected_utility=-math.expm1(-certain / tolerance)
        if tolerance < math.inf and certain > -700 * tolerance
        else None,
        expected_value=alternative._sure(preferences) - loss,
        expected_discounted_loss=loss,
        expected_claims=claims,
        premiums=premiums,
        life_cycle_cost=alternative.first_cost + premiums + loss,
        benefit_cost_ratio=None,
        annual_lives_saved=None,
        simulated=outcomes.certain_equivalent(tolerance) if sampled else None,
        outcomes=outcomes,
    )


def _against(appraisal: Appraisal, baseline: Appraisal) -> Appraisal:
    ours, theirs = appraisal.alternative, baseline.alternative
    outlay = ours.first_cost + appraisal.premiums - theirs.first_cost - baseline.premiums
    avoided = baseline.expected_discounted_loss - appraisal.expected_discounted_loss
    deaths, before = ours.annual_fatalities, theirs.annual_fatalities
    return replace(
        appraisal,
        benefit_cost_ratio=avoided / outlay if outlay > 0 and ours.exposure else None,
        annual_lives_saved=None if deaths is None or before is None else before - deaths,
    )
