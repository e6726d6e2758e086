"""Recovery at each stripe of an assembly simulation, in its own realizations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakeworth.core._values import Flags, Floats
from quakeworth.methods.assembly._damage import DamageModel
from quakeworth.methods.assembly._sampling import BATCH
from quakeworth.methods.assembly._settings import stripe_name
from quakeworth.methods.assembly._simulation import DAYS_A_MONTH, Simulation
from quakeworth.methods.recovery._causes import LABELS, REPLACEMENT, days_held
from quakeworth.methods.recovery._delays import Luck
from quakeworth.methods.recovery._drawn_damage import DrawnDamage
from quakeworth.methods.recovery._model import DamagedBuilding, Recoveries, RecoveryModel, Region
from quakeworth.methods.recovery._plan import FUNCTION, REOCCUPANCY, Premises, Readiness
from quakeworth.response._batches import run_all

CURVE_DAYS = np.array([0, 1, 3, 7, 14, 21, 30, 45, 60, 75, *range(90, 1111, 30)])
_Sums = dict[tuple[str, int], Floats]


class Conditions(NamedTuple):
    """What all variants of a building share. There is a region for each stripe."""

    simulation: Simulation
    premises: Premises
    regions: Sequence[Region]
    workers_per_crew: float
    workers: int | None


@dataclass(frozen=True, eq=False)
class StripeRecovery:
    """`days` are (MILESTONES, realizations). A building that is lost is red-tagged, and takes the replacement time.

    `means` are by kind and milestone, if they were asked for: the days by "cause", "step", "assembly" and "story",
    and the "curve" of the share of the stories that have passed the milestone on each of CURVE_DAYS.
    """

    days: Floats
    red_tag: Flags
    repair_cost: Floats
    lost_rent: Floats
    means: Mapping[tuple[str, int], Floats]


class Recoverer:
    """For the inventory of one damage model, which may be a variant of the simulation's."""

    def __init__(self, conditions: Conditions, damage: DamageModel) -> None:
        self.conditions, self._drawn = conditions, DrawnDamage(damage, conditions.workers_per_crew)
        self.model = RecoveryModel(self._drawn.parts, conditions.premises) if self._drawn.parts else None
        stories = conditions.premises.stories
        # Rent that is in no one story comes back with the whole building.
        self._daily_rents = np.zeros(stories + 1)
        for unit in damage.inventory.units:
            self._daily_rents[min(unit.story or stories + 1, stories + 1) - 1] += unit.monthly_rent / DAYS_A_MONTH

    def names(self, kind: str) -> tuple[str, ...]:
        """Of the means of that kind."""
        return tuple(LABELS.get(kind) or (*(self.model.assemblies if self.model else ()), REPLACEMENT))

    def run(self, plans: Sequence[Readiness], count: int, *, explain: bool = False) -> list[list[StripeRecovery]]:
        """By plan and stripe. Of the first `count` realizations or all, in whole turns of the analyses."""
        samplers = self.conditions.simulation._samplers
        counts = [min(math.ceil(count / each.rows.size) * each.rows.size, each.count) for each in samplers]
        jobs = [(at, number) for at, own in enumerate(counts) for number in range(math.ceil(own / BATCH))]
        batches: dict[tuple[int, int], list[StripeRecovery]] = {}

        def work(job: tuple[int, int]) -> None:
            batches[job] = self._batch(*job, counts[job[0]] - job[1] * BATCH, plans, explain)

        run_all(work, jobs, self.conditions.workers)
        return [
            [_joined([batches[job][plan] for job in jobs if job[0] == at]) for at in range(len(samplers))]
            for plan in range(len(plans))
        ]

    def _batch(
        self, at: int, number: int, most: int, plans: Sequence[Readiness], explain: bool
    ) -> list[StripeRecovery]:
        simulation = self.conditions.simulation
        sampler, settings = simulation._samplers[at], simulation.settings
        values, fallen, leaning = sampler.batch(number)
        values, repaired = values[:most], ~(fallen | leaning)[:most]
        cost, building = np.full(len(values), simulation.value), None
        if repaired.any():
            drawn = self._drawn.model.damage_by_piece(values, number * BATCH, sampler.level)
            total = drawn[1].sum(axis=0)
            repaired &= total < settings.total_loss * simulation.value
            rows, cost = np.flatnonzero(repaired), np.where(repaired, total, cost)
            luck = Luck((settings.seed, stripe_name(settings, sampler.level), number), len(values), rows)
            sides = np.column_stack([luck.uniform(f"side {side}") for side in range(4)])
            damage = self._drawn.of(
                drawn, rows, cost[rows] / simulation.value, sides / sides.sum(axis=1, keepdims=True)
            )
            building = DamagedBuilding(self.model, damage, luck) if self.model and rows.size else None
        found = [building.recover(plan, self.conditions.regions[at]) if building else None for plan in plans]
        return [self._stripe(repaired, cost, building, each, explain) for each in found]

    def _stripe(
        self, repaired: Flags, cost: Floats, building: DamagedBuilding | None, found: Recoveries | None, explain: bool
    ) -> StripeRecovery:
        lost = ~repaired * self.conditions.simulation.settings.replacement_days
        by_story, ends, red = (
            np.tile(lost[:, np.newaxis], (2, 1, self.conditions.premises.stories)),
            lost.copy(),
            ~repaired,
        )
        if found:
            by_story[:, repaired], ends[repaired], red[repaired] = found.days, found.ends.max(axis=1), found.red
        days = by_story.max(axis=2)
        rent = by_story[FUNCTION] @ self._daily_rents[:-1] + days[FUNCTION] * self._daily_rents[-1]
        means: _Sums = {}
        for milestone in (REOCCUPANCY, FUNCTION) if explain else ():
            held = days_held(building, found, milestone) if building and found else {}
            for kind in ("cause", "step", "assembly"):
                of_repairs = held.get(kind, np.zeros(len(self.names(kind)) - 1))
                means[kind, milestone] = np.append(of_repairs, lost.sum()) / lost.size
            opening = np.bincount(np.searchsorted(CURVE_DAYS, by_story[milestone].ravel()), minlength=CURVE_DAYS.size)
            means["curve", milestone] = np.cumsum(opening)[: CURVE_DAYS.size] / by_story[milestone].size
            means["story", milestone] = by_story[milestone].mean(axis=0)
        # Nothing is fully repaired while it waits for a flood to dry, a utility or the inspector.
        return StripeRecovery(np.vstack([days, np.maximum(ends, days[FUNCTION])]), red, cost, rent, means)


def _joined(batches: Sequence[StripeRecovery]) -> StripeRecovery:
    sizes, names = [each.red_tag.size for each in batches], ("days", "red_tag", "repair_cost", "lost_rent")
    return StripeRecovery(
        **{name: np.concatenate([getattr(each, name) for each in batches], axis=-1) for name in names},
        means={key: np.average([each.means[key] for each in batches], 0, sizes) for key in batches[0].means},
    )
