"""The tables and terminal lines of the assembly method, and its losses for a decision."""

import math
from collections.abc import Iterator

from quakeworth.core._errors import InputError, choose
from quakeworth.core._values import Columns, stacked
from quakeworth.core._warnings import warn
from quakeworth.core._wording import chance_in_50_years, figure, one_in
from quakeworth.decision._loss_model import LossModel
from quakeworth.methods.assembly._risk import _stripe_rates
from quakeworth.methods.assembly._simulation import standard_error
from quakeworth.study._common_results import annual_rows, loss_lines
from quakeworth.study._method import BY_FUNCTION, BuildingLosses, Keys, LossTerms, Money
from quakeworth.study.assembly._result import AssemblyResult, VariantResult, breakdowns, tasks
from quakeworth.study.recovery._output import recovery_rows, recovery_table

TITLE = "Assembly method"
ASSEMBLY_TABLES = tuple(
    f"assembly_{name}.csv"
    for name in ("stripes", "costs", "damage", "schedule", "tornado", "demands", "pushover", "recovery")
)


def assembly_tables(result: AssemblyResult) -> dict[str, Columns]:
    simulation = result.simulation
    states = {each.id: [state.name for state in each.damage_states] for each in simulation.inventory.assemblies}
    costs = stacked(
        {"level_g": stripe.level, "by": what, "name": list(part), "repair_cost": list(part.values())}
        for stripe in simulation.stripes
        for what, part in breakdowns(stripe).items()
    )
    damage = stacked(
        {"level_g": stripe.level, "assembly": code, "state": states[code], "share": shares}
        for stripe in simulation.stripes
        for code, shares in stripe.damaged.items()
    )
    schedule = stacked({"case": case, **task} for case in result.schedules for task in tasks(result, case))
    tornado, pushover = (each._columns() if each else {} for each in (result.tornado, result.pushover))
    tables: list[Columns] = [
        result._columns(),
        costs,
        damage,
        schedule,
        tornado,
        simulation.demands._columns(),
        pushover,
        recovery_table(result._recovery) if result._recovery else {},
    ]
    return {name: table for name, table in zip(ASSEMBLY_TABLES, tables, strict=True) if table}


def assembly_rows(result: AssemblyResult) -> list[tuple[str, float]]:
    if not result.risk:
        return []
    yearly = result._consequences.of_a_year().items()
    return [*annual_rows(result.risk), *((f"annual_{name}", value) for name, value in yearly if math.isfinite(value))]


def assembly_lines(method: Keys, money: Money, title: str = TITLE) -> Iterator[str]:
    rows, level = {}, method["detail_level_g"]
    if annual := method["annual"]:
        rows["Standard error a year"] = money(annual["standard_error"])
        if any((rents := annual["loss_of_use"]).values()):
            rows["Loss of use a year"] = "{} (slow repair), {} (fast)".format(*map(money, rents.values()))
        # Results stored before casualties were counted lack these keys.
        if (rate := method.get("annual_collapse_rate")) is not None:
            bound = "; a lower bound" if method.get("collapse_is_lower_bound") else ""
            rows["Collapse in 50 years"] = f"{chance_in_50_years(rate)} (partial or total{bound})"
            rows["Deaths a year"] = one_in(method["annual_fatalities"])
        if (carbon := annual.get("carbon_kg")) is not None:
            rows["Carbon a year"] = f"{figure(carbon)} kg of CO2e"
    stripe, at = (
        next(each for each in method["stripes"] if each["level_g"] == level),
        f" at {level:g} g" if level else "",
    )
    rows[f"Repair cost{at}"] = f"{money(stripe['repair_cost'])} (standard error {money(stripe['standard_error'])})"
    if recovery := method.get("recovery"):
        rows |= recovery_rows(recovery, money)
    else:
        days = "{downtime_days_slow:,.0f} (slow repair), {downtime_days_fast:,.0f} (fast)"
        rows[f"Days closed{at}"] = days.format(**stripe)
    for each in method["variants"]:
        saved, when = (each["annual_saving"], " a year") if annual else (each["saving"], at)
        rows[f"{each['name']}: "] = f"saves {money(saved['repair_cost'])}{when} in repairs"
    return loss_lines(title, method, money, rows)


def assembly_losses(result: AssemblyResult, terms: LossTerms) -> BuildingLosses:
    if not result.risk:
        raise InputError("the assemblies have no annual loss to decide by: give demands at three or more levels.")
    variant = choose(terms.variant, result.variants, "variant") if terms.variant and result.variants else None
    chosen: AssemblyResult | VariantResult = result.variants[variant] if variant else result
    simulation, curve = chosen.simulation, result.risk.repair.hazard
    stripes, levels, settings = simulation.stripes, simulation.levels, simulation.settings
    costs = [each.repair_cost + each.loss_of_use.get(terms.loss_of_use, 0.0) for each in stripes]
    if terms.loss_of_use == BY_FUNCTION:
        if result._recovery is None:
            raise InputError(
                "there is no recovery to count lost rent by, because ATC-138 knows none of the assemblies."
            )
        if not any(unit.monthly_rent for unit in simulation.inventory.units):
            warn("Without a monthly_rent, reopening sooner is worth nothing in the decision.")
        costs = [each.repair_cost + each.lost_rent for each in result._recovery.after(terms.recovery, variant)]
    model = LossModel.from_samples(curve.imt, [0, *levels], [[0.0], *costs], settings.no_loss_below)
    error = standard_error(stripes, costs, _stripe_rates(levels, curve, settings))
    return BuildingLosses(model, curve, error, chosen._consequences.annual_fatalities)
