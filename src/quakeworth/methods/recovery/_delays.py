"""The impeding factors: the days before work can start. Each is lognormal, cut at two deviations, and rounded up."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quakeworth.core._random import stream
from quakeworth.core._shipped import shipped_table
from quakeworth.core._values import Flags, Floats
from quakeworth.methods.recovery import _parts as parts
from quakeworth.methods.recovery._parts import Damage, Integers, calling_for
from quakeworth.methods.recovery._plan import Readiness

PATHS = ("financing", "contractor", "design_and_permit", "long_lead")
"""They run side by side after the inspection."""
_BETA, _CUT = 0.6, float(ndtr(-2))
# An engineer's fee is 4% of the work, at $200 an hour, with 1.3 engineers for 8 hours a day.
_DESIGN_DAYS_A_DOLLAR, _DESIGN_DAYS = 0.04 / (200 * 1.3 * 8), (14, 365)
_LEAST_DESIGN_PGA = 0.2


def demand_surge(pga: float, design_pga: float, *, dense_urban: bool) -> float:
    """The factor on the delays for which a damaged region competes."""
    start = max(design_pga, _LEAST_DESIGN_PGA)
    return float(np.interp(pga, [start, 1.5 * start], [1, 3 if dense_urban else 1.5]))


@dataclass(frozen=True, eq=False)
class Luck:
    """The random numbers of some `rows` of a batch of `size`. Each purpose has its own, which no change disturbs."""

    name: tuple[object, ...]
    size: int
    rows: Integers | slice = field(default_factory=lambda: slice(None))

    def uniform(self, purpose: str) -> Floats:
        return _draws(self.name, self.size, purpose)[self.rows]

    def factor(self, purpose: str, beta: float = _BETA, cut: float = _CUT) -> Floats:
        """Lognormal, with a median of 1. `cut` is the chance left out at each end."""
        return _draws(self.name, self.size, purpose, beta, cut)[self.rows]

    def days(self, purpose: str, median: float | Floats, beta: float = _BETA) -> Floats:
        return np.asarray(np.ceil(median * self.factor(purpose, beta)))


# Every change asks for the same ones again, and so may every stripe.
@lru_cache(maxsize=256)
def _draws(name: tuple[object, ...], size: int, purpose: str, beta: float | None = None, cut: float = 0.0) -> Floats:
    generator = stream(0, *name, "recovery", purpose)
    if beta is None:
        return generator.random(size)
    scores = ndtri(cut + (1 - 2 * cut) * generator.random(size)) if cut else generator.standard_normal(size)
    return np.asarray(np.exp(beta * scores))


class Delays(NamedTuple):
    """`paths` are (PATHS, realizations, systems), and `start` is the day when each system's work can begin."""

    inspection: Floats
    paths: Floats
    start: Floats


def repair_delays(
    calls: Integers, inspected: Flags, damage: Damage, plan: Readiness, surge: float, luck: Luck
) -> Delays:
    def where(bit: int, days: Floats) -> Floats:
        return np.asarray(calling_for(calls, bit) * days[:, np.newaxis])

    medians = {"ordinary": 7 * surge, "essential": 3 * surge, "prearranged": 1}
    inspection = inspected * luck.days("inspection", medians[plan.inspection])
    loan = (damage.cost_ratio > plan.cash_share) * luck.days("financing", 60 * (surge if plan.lender == "sba" else 1))
    design = luck.days("design", np.clip(_DESIGN_DAYS_A_DOLLAR * damage.redesign_cost, *_DESIGN_DAYS))
    engineer = luck.days("engineer", (1 if plan.engineer_on_retainer else 14) * surge)
    permit = np.maximum(
        where(parts.RAPID_PERMIT, luck.days("rapid permit", 1)), where(parts.FULL_PERMIT, luck.days("full permit", 56))
    )
    paths = np.zeros((len(PATHS), *calls.shape))
    paths[0] = where(parts.WORK, loan)
    paths[1] = where(parts.WORK, luck.days("contractor", *_contractor(plan.contractor, surge)))
    paths[2] = where(parts.REDESIGN, engineer + design) + permit
    waiting = calling_for(calls, parts.LONG_LEAD)
    for system in np.flatnonzero(waiting.any(axis=0)) if plan.long_lead_days else ():
        paths[3, :, system] = waiting[:, system] * luck.days(f"long lead {system}", plan.long_lead_days)
    return Delays(inspection, paths, where(parts.WORK, inspection) + paths.max(axis=0))


def _contractor(relation: str, surge: float) -> tuple[float, float]:
    """The median and beta. ATC-138 has 3 days times the surge on a retainer, which would make one a hindrance."""
    return (42 * surge, 0.8) if relation == "none" else (3 * (1 + (surge - 1) / 2), 0.4)


def patch_delays(calls: Integers, plan: Readiness, surge: float, luck: Luck) -> Floats:
    """(realizations, classes of patch)."""
    column = "days_without_contractor" if plan.contractor == "none" else "days"
    medians = surge * np.array([float(row[column]) for row in shipped_table("recovery/patch_classes")])
    return np.asarray(calling_for(calls, parts.WORK) * np.ceil(luck.factor("patches")[:, np.newaxis] * medians))


class OtherDelays(NamedTuple):
    """Days for the jobs that no repair schedule holds."""

    scaffolding: Floats
    racked_doors: Floats
    flood_cleanup: Floats
    flood_repair: Floats
    clearing_the_tag: Floats


def other_delays(surge: float, luck: Luck) -> OtherDelays:
    return OtherDelays(
        luck.days("scaffold arrives", 5 * surge) + luck.days("scaffold goes up", 2),
        luck.days("racked doors", 3 * surge),
        luck.days("flood clean-up", 5 * surge),
        luck.days("flood repair", 90 * surge),
        np.ceil(7 * luck.factor("clearing the tag", cut=0)),
    )
