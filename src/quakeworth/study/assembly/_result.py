"""The result of the assembly method, and its keys in results.json."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.loss import LossRisk, PowerLawFit, RepairSchedule
from quakeworth.methods.assembly import AssemblyRisk, Saving, Simulation, Stripe, Tornado
from quakeworth.methods.assembly._groups import left_out
from quakeworth.methods.assembly._simulation import stripe_summary
from quakeworth.response import FramePushover
from quakeworth.study.assembly._consequences import ConsequenceResult
from quakeworth.study.recovery._output import recovery_keys, stripe_keys
from quakeworth.study.recovery._result import RecoveryResult


@dataclass(frozen=True, eq=False)
class VariantResult:
    """A variant of the list of assemblies, with its saving at the detailed stripe, and a year if there is a hazard."""

    simulation: Simulation
    saving: Saving
    annual_saving: Saving | None
    _consequences: ConsequenceResult = field(default_factory=ConsequenceResult, repr=False)


@dataclass(frozen=True, eq=False)
class AssemblyResult(Tabular):
    """The assembly method. `risk` and `fitted_risk` need a hazard and three stripes; otherwise they are None.

    `fits` are of "repair" cost, and of total cost with "slow" and "fast" repair. The typical `schedules` and the
    `tornado` are at the `detail` stripe. `periods` (s) are the structure's, and `pushover` a frame's.
    """

    simulation: Simulation
    risk: AssemblyRisk | None
    fits: Mapping[str, PowerLawFit]
    fitted_risk: LossRisk | None
    detail: Stripe
    schedules: Mapping[str, RepairSchedule]
    tornado: Tornado | None
    variants: Mapping[str, VariantResult]
    periods: Floats | None
    pushover: FramePushover | None
    _consequences: ConsequenceResult = field(default_factory=ConsequenceResult, repr=False)
    _recovery: RecoveryResult | None = field(default=None, repr=False, kw_only=True)

    @property
    def annual_loss(self) -> float | None:
        """The building's expected repair cost a year."""
        return self.risk.repair.annual_loss if self.risk else None

    @property
    def annual_fatalities(self) -> float | None:
        """The deaths expected a year; None without a hazard, occupants or a chance of collapse."""
        return self._consequences.annual_fatalities

    @property
    def not_modeled(self) -> dict[str, str]:
        """Why an assembly adds nothing to the cost or the repair time, by its id."""
        return left_out(self.simulation.inventory)

    def _columns(self) -> Columns:
        rows = stripe_rows(self)
        return {name: [row[name] for row in rows] for name in rows[0]}


def stripe_rows(result: AssemblyResult) -> list[dict[str, float]]:
    found = result._consequences
    return [stripe_summary(each) | found.of_stripe(at) for at, each in enumerate(result.simulation.stripes)]


def tasks(result: AssemblyResult, case: str) -> list[dict[str, object]]:
    """The typical repair, as each trade's stay in each unit."""
    schedule, units = result.schedules[case], result.simulation.inventory.units
    return [
        {
            "unit": units[unit].name,
            "trade": schedule.trades[trade],
            "start_day": float(schedule.starts[unit, trade]),
            "end_day": float(schedule.ends[unit, trade]),
        }
        for unit, trade in np.argwhere(schedule.ends > 0).tolist()
    ]


def breakdowns(source: Stripe | AssemblyRisk) -> dict[str, Mapping[str, float]]:
    return {"assembly": source.cost_by_assembly, "story": source.cost_by_story, "unit": source.cost_by_unit}


def assembly_keys(result: AssemblyResult) -> dict[str, object]:
    """Those beyond what every method has. A user's names are values, never keys."""
    simulation, risk, tornado = result.simulation, result.risk, result.tornado
    reasons, means = result.not_modeled, [stripe.repair_cost.mean() for stripe in simulation.stripes]
    recoveries = stripe_keys(recovery) if (recovery := result._recovery) else [None] * len(means)
    without_hazard = {
        "imt": simulation.demands.imt,
        "annual_loss": None,
        "annual_loss_ratio": None,
        "curve": {
            "levels": simulation.levels,
            "mean": np.divide(means, simulation.value),
            "cov": [each.repair_cost.std() / (mean or 1) for each, mean in zip(simulation.stripes, means, strict=True)],
        },
    }
    return ({} if risk else without_hazard) | {
        "seed": simulation.settings.seed,
        "periods_s": result.periods,
        "motions": list(dict.fromkeys(simulation.demands.motions.tolist())),
        "repair_plans": {case: asdict(plan) for case, plan in simulation.settings.plans.items()},
        "assemblies": [
            {"id": each.id, "name": each.name, "demand": each.demand, "not_modeled": reasons.get(each.id)}
            for each in simulation.inventory.assemblies
        ],
        "annual": risk and _annual(risk) | result._consequences.of_a_year(),
        **result._consequences.keys(),
        "stripes": [
            row | _costs(stripe) | {"recovery": days}
            for row, stripe, days in zip(stripe_rows(result), simulation.stripes, recoveries, strict=True)
        ],
        "recovery": recovery and recovery_keys(recovery),
        "fits": {name: asdict(fit) | {"error_beta": fit.error_beta} for name, fit in result.fits.items()},
        "annual_loss_fitted": result.fitted_risk and result.fitted_risk.annual_loss,
        "detail_level_g": result.detail.level,
        "typical_repair": {case: tasks(result, case) for case in result.schedules},
        "tornado": tornado and asdict(tornado),
        "variants": [
            {
                "name": name,
                "mean": [stripe.repair_cost.mean() / simulation.value for stripe in variant.simulation.stripes],
                "saving": asdict(variant.saving),
                "annual_saving": variant.annual_saving and asdict(variant.annual_saving),
                "annual_fatalities": variant._consequences.annual_fatalities,
            }
            for name, variant in result.variants.items()
        ],
    }


def _costs(source: Stripe | AssemblyRisk) -> dict[str, object]:
    keys: dict[str, object] = {
        f"cost_by_{what}": [{"name": name, "cost": cost} for name, cost in costs.items()]
        for what, costs in breakdowns(source).items()
    }
    what, by_case = (
        ("downtime_days", source.downtime_by_unit)
        if isinstance(source, Stripe)
        else ("loss_of_use", source.loss_of_use_by_unit)
    )
    units = [{"name": name, **{case: by_case[case][name] for case in by_case}} for name in source.cost_by_unit]
    return keys | {f"{what}_by_unit": units}


def _annual(risk: AssemblyRisk) -> dict[str, object]:
    return {
        "standard_error": risk.standard_error,
        "share_below_stripes": risk.share_below,
        "share_above_stripes": risk.share_above,
        "loss_if_unconverged_lost": risk.annual_loss_if_unconverged_lost,
        "rates": risk.fate_rates,
        "downtime_days": risk.downtime,
        "loss_of_use": risk.loss_of_use,
        "loss_of_use_standard_error": risk.loss_of_use_standard_error,
        **_costs(risk),
    }
