"""Recovery's keys in results.json, its table and its terminal lines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from quakeworth.core._units import FOOT
from quakeworth.core._values import Columns, Floats, stacked
from quakeworth.core._wording import figure, sampled_chance, whole_days
from quakeworth.methods.recovery._causes import LABELS, REPLACEMENT
from quakeworth.methods.recovery._plan import FUNCTION, MILESTONES, REOCCUPANCY
from quakeworth.methods.recovery._stripes import CURVE_DAYS
from quakeworth.study._method import Keys, Money
from quakeworth.study.recovery._result import EVERYTHING, RecoveryResult

_PERCENTS = (10, 50, 90)


def _days(result: RecoveryResult, shares: Floats) -> dict[str, Any]:
    curve = result.curve
    keys: dict[str, Any] = {"red_tag": float(curve.mean(shares, lambda each: each.red_tag.mean()))}
    for at, name in enumerate(MILESTONES):
        found = curve.percentiles(shares, at, _PERCENTS).tolist()
        keys[f"{name}_days"] = {f"p{percent}": days for percent, days in zip(_PERCENTS, found, strict=True)}
    return keys | {
        **_means(result, shares),
        "function_lost": 1 - curve.chance_within(shares, FUNCTION, 0),
    }


def _means(result: RecoveryResult, weights: Floats) -> dict[str, float]:
    curve = result.curve
    return {
        **{f"mean_{name}_days": float(curve.mean_days(weights, at)) for at, name in enumerate(MILESTONES)},
        "function_standard_error": result.error_of(weights, (each.days[FUNCTION] for each in curve.stripes)),
        "lost_rent": float(curve.mean(weights, lambda each: each.lost_rent.mean())),
    }


def stripe_keys(result: RecoveryResult) -> list[dict[str, Any]]:
    return [
        _days(result, shares) | {"pga_g": pga, "demand_surge": region.surge}
        for shares, pga, region in zip(np.eye(result.pgas.size), result.pgas, result.conditions.regions, strict=True)
    ]


def _mean_of(result: RecoveryResult, weights: Floats, kind: str, milestone: int) -> Floats:
    return result.curve.mean(weights, lambda each: each.means[kind, milestone])


def _held_by(result: RecoveryResult, weights: Floats) -> dict[str, object]:
    """Mean days, the most first."""
    labels = LABELS | {"assembly": {each.id: each.name for each in result.conditions.simulation.inventory.assemblies}}

    def ranked(kind: str, milestone: int) -> list[dict[str, object]]:
        days, names = _mean_of(result, weights, kind, milestone), result.recoverer.names(kind)
        known = {REPLACEMENT: LABELS["cause"][REPLACEMENT]} | labels[kind]
        order = np.argsort(-days, kind="stable")
        return [{"name": names[at], "label": known[names[at]], "days": days[at]} for at in order if days[at] > 1e-9]

    return {
        MILESTONES[milestone]: {kind: ranked(kind, milestone) for kind in labels}
        for milestone in (REOCCUPANCY, FUNCTION)
    }


def in_focus(result: RecoveryResult) -> dict[str, Any]:
    (years, level, shares), both = result.in_focus, (REOCCUPANCY, FUNCTION)
    curves = {MILESTONES[at]: 1 - shares.sum() + _mean_of(result, shares, "curve", at) for at in both}
    return {
        "return_period": years,
        "level_g": level,
        **_days(result, shares),
        "held_by": _held_by(result, shares),
        "mean_days_by_story": {MILESTONES[at]: _mean_of(result, shares, "story", at) for at in both},
        "share_of_stories": {"days": CURVE_DAYS, **curves},
    }


def _at_return_periods(result: RecoveryResult) -> list[dict[str, Any]]:
    return [
        {"return_period": years, "level_g": result.level_at(years), **_days(result, shares)}
        for years in sorted({*result.return_periods, *(each.return_period for each in result.table.targets)})
        if (shares := result.shares_at(years)) is not None
    ]


def recovery_keys(result: RecoveryResult) -> dict[str, Any]:
    premises, rates = result.conditions.premises, result.rates
    needs = vars(premises.requirements)
    return {
        "annual": None if rates is None else _means(result, rates) | {"held_by": _held_by(result, rates)},
        "return_periods": _at_return_periods(result),
        "scenario": in_focus(result),
        "targets": [
            {"state": each.state, "within_days": each.within, "return_period": each.return_period}
            | {"chance": result.chance_of(each)}
            for each in result.table.targets
        ],
        "changes": [each._asdict() for each in result.changes],
        "requirements": needs | {name: sorted(needs[name]) for name in ("services", "to_reoccupy")},
        "readiness": vars(result.plan),
        "plan_m": np.multiply(premises.sides, FOOT),
        "replacement_days": result.conditions.simulation.settings.replacement_days,
        "no_loss_below_g": result.conditions.simulation.settings.no_loss_below,
        "has_outages": bool(result.table.outages),
        "without_attributes": result.unknown,
    }


def recovery_table(result: RecoveryResult) -> Columns:
    levels = result.conditions.simulation.levels
    return stacked(
        {
            "level_g": [level],
            **{
                f"{name}_{part}": days
                for name in keys
                if isinstance(keys[name], dict)
                for part, days in keys[name].items()
            },
            **{name: each for name, each in keys.items() if not isinstance(each, dict)},
        }
        for level, keys in zip(levels, stripe_keys(result), strict=True)
    )


def recovery_rows(keys: Keys, money: Money) -> Iterator[tuple[str, str]]:
    """For the terminal."""
    focus, annual = keys["scenario"], keys["annual"]
    shaking = f" at {focus['level_g']:g} g" if focus["level_g"] else ""
    shaking = f" in {focus['return_period']:g}-year shaking" if focus["return_period"] else shaking
    medians = (whole_days(focus[f"{name}_days"]["p50"]) for name in MILESTONES)
    yield "Median days to reopen", "{} to move back in, {} to function, {} to full repair".format(*medians) + shaking
    for each in (each for each in keys["targets"] if each["chance"] is not None):
        when = f"{each['within_days']:g} days of {each['return_period']:g}-year shaking"
        yield f"Chance of {each['state']}", f"{sampled_chance(each['chance'])} within {when}"
    if annual:
        rent = f", and {money(annual['lost_rent'])} of rent" if annual["lost_rent"] else ""
        yield "Function lost a year", f"{figure(annual['mean_function_days'])} days{rent}"
    for best in [each for each in keys["changes"] if each["name"] != EVERYTHING and each["days_saved"] >= 1][:1]:
        yield "Reopens it soonest", f"{best['label']}: {figure(best['days_saved'])} days sooner, on average"
