"""The result of a decision, and its keys in results.json."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.decision import Appraisal, Decision, Insurance, Sweep
from quakeworth.decision._exposure import RENEWAL
from quakeworth.decision._simulation import mean_of

PERCENTS = (1, 5, 10, 25, 50, 75, 90, 95, 99)


@dataclass(frozen=True)
class AlternativeRisk:
    """An alternative's building, before insurance. Figures that the hazard curve does not reach are NaN.

    `standard_error` is of the `annual_loss`, if that is sampled. No one earthquake costs over `largest_loss`.
    `scenario_expected_loss` and `scenario_upper_loss` are the mean and the 90% loss in the scenario's shaking.
    The probable maximum loss is `pml_in_scenario` for that shaking, and `pml_in_period` for any in a span of years.
    `collapse_in_50_years` is the estimate's, partial or total, whatever the method of the losses.
    """

    method: str
    imt: str
    replacement_cost: float
    annual_loss: float
    standard_error: float | None
    largest_loss: float
    scenario_expected_loss: float
    scenario_upper_loss: float
    pml_in_scenario: float
    pml_in_period: float
    collapse_in_50_years: float | None = None


@dataclass(frozen=True, eq=False)
class DecisionResult(Tabular):
    """The `decision`, and the `risks` of each alternative that has a building, by its name."""

    decision: Decision
    risks: Mapping[str, AlternativeRisk]
    _scenario_ratios: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """A lender's SEL and SUL: repairs alone, uncapped and at 475 years, whatever the decision counts."""

    @property
    def best(self) -> Appraisal:
        """The alternative with the highest certain equivalent."""
        return self.decision.best

    def _columns(self) -> Columns:
        risks = [self.risks.get(each.name) for each in self.decision.alternatives]
        beside = {
            name: [np.nan if not risk or getattr(risk, name) is None else getattr(risk, name) for risk in risks]
            for name in list(AlternativeRisk.__annotations__)[2:]
        }
        return self.decision._columns() | {"method": [risk.method if risk else "" for risk in risks]} | beside


def decision_keys(result: DecisionResult) -> dict[str, object]:
    decision = result.decision
    exposure = next(each.alternative.exposure for each in decision.alternatives if each.alternative.exposure)
    occurrence, preferences = exposure.occurrence, decision.preferences
    return {
        "best": decision.best.name,
        "best_on_average": decision.best_on_average.name,
        "baseline": decision.baseline,
        "method": result.risks[decision.baseline].method,
        **asdict(preferences),
        "occurrence": occurrence if isinstance(occurrence, str) else RENEWAL,
        "characteristic_chance": None if isinstance(occurrence, str) else occurrence.chance_within(preferences.years),
        "alternatives": [_alternative(each, result.risks.get(each.name)) for each in decision.alternatives],
        "sensitivity": list(map(_sweep, decision.sweeps)),
    }


def _alternative(appraisal: Appraisal, risk: AlternativeRisk | None) -> dict[str, object]:
    policy, simulated = appraisal.alternative.insurance, appraisal.simulated
    return {
        **appraisal._columns(),
        "annual_fatalities": appraisal.alternative.annual_fatalities,
        "simulated_certain_equivalent": simulated and simulated._asdict(),
        "outcome": _distribution(appraisal.outcomes.values),
        "building": risk and asdict(risk),
        "insurance": policy and _insurance(appraisal, policy),
    }


def _distribution(samples: Floats) -> dict[str, object]:
    mean, error = mean_of(samples)
    return {
        "mean": mean,
        "standard_error": error,
        "deviation": samples.std(ddof=1),
        "percents": PERCENTS,
        "percentiles": np.percentile(samples, PERCENTS),
    }


def _insurance(appraisal: Appraisal, policy: Insurance) -> dict[str, object]:
    alternative, claims = appraisal.alternative, appraisal.outcomes.claims
    return {
        **{name: getattr(policy, name) for name in ("deductible", "limit", "limit_on")},
        "annual_premium": alternative.annual_premium,
        "pure_premium": alternative.pure_premium,
        "rate_on_line": alternative.annual_premium / policy.limit or None,
        "claims": _distribution(claims),
        "chance_of_a_claim": np.mean(claims > 0),
        "chance_claims_pass_premiums": np.mean(claims > appraisal.premiums),
    }


def _sweep(sweep: Sweep) -> dict[str, object]:
    own = sweep.certain_equivalents[:, sweep.names.index(sweep.alternative)] if sweep.alternative else None
    return {
        "parameter": sweep.parameter,
        "alternative": sweep.alternative,
        "current": sweep.current,
        "range": sweep.values[[0, -1]],
        "break_evens": list(map(asdict, sweep.break_evens)),
        "best_limit": sweep.values[own.argmax()] if own is not None and sweep.parameter == "limit" else None,
    }
