"""What the owner's first page says beyond the estimate's own figures."""

from quakeworth.report._property import described, shaking_at_site
from quakeworth.study._assessment import Assessment
from quakeworth.study.assembly._result import AssemblyResult
from quakeworth.study.estimate._drivers import component_shares, deficiency_factor, median_return_period
from quakeworth.study.estimate._result import SCENARIO_YEARS, Estimate
from quakeworth.study.recovery._result import Change

_TOTAL_LOSS = "Replacing the building after a total loss"
_PARTS = ("Structural repairs", "Partitions, cladding and glazing", "Ceilings, piping and equipment", _TOTAL_LOSS)
_MOST_PARTS, _DAYS_WORTH_SAYING = 3, 7


def owner_context(result: Assessment) -> dict[str, object]:
    """`owner` is None if there is no estimate of the repair cost, and so no such page."""
    estimate: Estimate | None = result.methods.get("estimate")
    if not (estimate and estimate.losses and estimate.figures["annual_loss"]):
        return {"owner": None}
    by_class = estimate._by_class
    sees_deficiencies = estimate.sources["collapse"] in ("class", "generated")
    return {
        "owner": {
            **described(result),
            "pga": shaking_at_site(result)["pga"],
            "median_return_period": median_return_period(estimate.losses),
            "deficiency_factor": deficiency_factor(by_class) if by_class and sees_deficiencies else None,
            "quickest": _quickest(result, estimate),
            "costliest": sorted(_shares(result, estimate), key=lambda each: -each[1])[:_MOST_PARTS],
        }
    }


def _quickest(result: Assessment, estimate: Estimate) -> Change | None:
    """The change that saves the most days in the estimate's own scenario."""
    recovery = getattr(result.methods.get(estimate.sources.get("downtime") or ""), "_recovery", None)
    if not (recovery and recovery.in_focus[0] == SCENARIO_YEARS):
        return None
    return next((each for each in recovery.changes[:1] if each.days_saved >= _DAYS_WORTH_SAYING), None)


def _shares(result: Assessment, estimate: Estimate) -> list[tuple[str, float]]:
    """Of the annual loss by shaking, where the leading model tells them."""
    source = estimate.sources["loss"] or ""
    if source == "class" and estimate._by_class:
        return [each for each in zip(_PARTS, component_shares(estimate._by_class), strict=True) if each[1] > 0]
    lead = result.methods.get(source)
    if not (isinstance(lead, AssemblyResult) and lead.risk and (total := lead.risk.repair.annual_loss)):
        return []
    names = {each.id: each.name for each in lead.simulation.inventory.assemblies}
    costs = [(names[code], cost) for code, cost in lead.risk.cost_by_assembly.items()]
    costs.append((_TOTAL_LOSS, total - sum(cost for _, cost in costs)))
    return [(name, cost / total) for name, cost in costs if cost > 0]
