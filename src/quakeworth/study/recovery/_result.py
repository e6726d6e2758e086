"""A building's recovery, and what changes would save. Each part is worked out when it is first asked for."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.core._warnings import collect_warnings
from quakeworth.hazard import HazardCurve
from quakeworth.methods.assembly import AssemblyInventory
from quakeworth.methods.assembly._damage import DamageModel
from quakeworth.methods.assembly._simulation import standard_error
from quakeworth.methods.recovery._between_stripes import RecoveryCurve
from quakeworth.methods.recovery._changes import CHANGES, prepared, upgraded
from quakeworth.methods.recovery._plan import FUNCTION, MILESTONES, Readiness
from quakeworth.methods.recovery._stripes import Conditions, Recoverer, StripeRecovery
from quakeworth.study.building._recovery_table import RecoveryEntry, TargetEntry

EVERYTHING = "all_together"
# Differences on the same random numbers need far fewer realizations than the days themselves.
_PAIRS = 250
# Beyond this many, the error is that of the records, which more cannot lessen.
_MOST_REALIZATIONS = 20_000


class Change(NamedTuple):
    """Mean days to function saved in the shaking of the first target, and in a year; NaN where that is not known."""

    name: str
    label: str
    days_saved: float
    standard_error: float
    annual_days_saved: float
    annual_standard_error: float
    annual_rent_saved: float
    chance_of_target: float


@dataclass(frozen=True, eq=False)
class RecoveryResult:
    """`hazard` is None without one, and `pgas` are those of the stripes. `unknown` are the ids that ATC-138 lacks."""

    conditions: Conditions
    plan: Readiness
    table: RecoveryEntry
    hazard: HazardCurve | None
    return_periods: Sequence[float]
    pgas: Floats
    variants: Mapping[str, AssemblyInventory]
    unknown: tuple[str, ...]
    detail: int

    @cached_property
    def recoverer(self) -> Recoverer:
        return Recoverer(self.conditions, self.conditions.simulation._model)

    @cached_property
    def curve(self) -> RecoveryCurve:
        return RecoveryCurve(
            self.conditions.simulation, self.recoverer.run([self.plan], _MOST_REALIZATIONS, explain=True)[0]
        )

    @cached_property
    def rates(self) -> Floats | None:
        return self.curve.rates(self.hazard) if self.hazard else None

    def level_at(self, years: float) -> float:
        return float(self.hazard.level_at(1 / years)) if self.hazard else math.nan

    def shares_at(self, years: float) -> Floats | None:
        """Of each stripe, in shaking of this return period. None beyond the hazard or the last stripe."""
        level = self.level_at(years)
        return self.curve.shares_at(level) if level <= self.conditions.simulation.levels[-1] * 1.01 else None

    @cached_property
    def in_focus(self) -> tuple[float | None, float, Floats]:
        """The return period, level and shares of the shaking of the first target, or else of the `detail` stripe."""
        years, levels = self.table.targets[0].return_period, self.conditions.simulation.levels
        if (shares := self.shares_at(years)) is not None:
            return years, self.level_at(years), shares
        return None, float(levels[self.detail]), np.eye(levels.size)[self.detail]

    def chance_of(self, target: TargetEntry) -> float:
        if (shares := self.shares_at(target.return_period)) is None:
            return math.nan
        return self.curve.chance_within(shares, MILESTONES.index(target.state), target.within)

    def error_of(self, weights: Floats, values: Iterable[Floats]) -> float:
        """Of a weighted sum of the stripes' means."""
        return standard_error(self.conditions.simulation.stripes, list(values), weights.tolist())

    def after(
        self, changes: Sequence[str], variant: str | None = None, *, count: int = _MOST_REALIZATIONS
    ) -> list[StripeRecovery]:
        """On the same random numbers, with some CHANGES made to the building or to a variant of it."""
        simulation = self.conditions.simulation
        inventory = self._upgraded(changes, self.variants[variant] if variant else simulation.inventory)
        plan, recoverer = prepared(self.plan, changes), self.recoverer
        if inventory is not simulation.inventory:
            # What is worth saying of the components was said of the building itself.
            with collect_warnings():
                recoverer = Recoverer(
                    self.conditions, DamageModel(inventory, simulation.demands.columns, simulation.settings)
                )
        elif plan == self.plan:
            return list(self.curve.stripes)
        return recoverer.run([plan], count)[0]

    def _upgraded(self, changes: Sequence[str], inventory: AssemblyInventory) -> AssemblyInventory:
        return upgraded(inventory, changes, self.conditions.workers_per_crew)

    @cached_property
    def changes(self) -> list[Change]:
        """Those that change something, by the days saved; and last, all but the variants together."""
        inventory = self.conditions.simulation.inventory
        plans = {name: plan for name in CHANGES if (plan := prepared(self.plan, [name])) != self.plan}
        found = dict(zip(plans, self.recoverer.run(list(plans.values()), _PAIRS), strict=True))
        upgrades = (name for name in CHANGES if self._upgraded([name], inventory) is not inventory)
        found |= {name: self.after([name], count=_PAIRS) for name in upgrades}
        rows = [self._change(name, CHANGES[name], each) for name, each in found.items()]
        rows += [self._change(name, name, self.after([], name, count=_PAIRS)) for name in self.variants]
        rows.sort(key=lambda each: (-each.days_saved, -np.nan_to_num(each.annual_days_saved), each.name))
        if len(found) > 1:
            label = "All of these" + ", without the variants" * bool(self.variants)
            rows.append(self._change(EVERYTHING, label, self.after(list(found), count=_PAIRS)))
        return rows

    def _change(self, name: str, label: str, stripes: Sequence[StripeRecovery]) -> Change:
        target, shares = self.table.targets[0], self.in_focus[2]

        def saved(weights: Floats | None, of: Callable[[StripeRecovery], Floats]) -> tuple[float, float]:
            if weights is None:
                return math.nan, math.nan
            pairs = zip(map(of, self.curve.stripes), map(of, stripes), strict=True)
            differences = [old[: new.size] - new for old, new in pairs]
            return float(weights @ [each.mean() for each in differences]), self.error_of(weights, differences)

        state = MILESTONES.index(target.state)
        gained = saved(shares, lambda each: 1.0 * (each.days[state] > target.within))[0]
        return Change(
            name,
            label,
            *saved(shares, lambda each: each.days[FUNCTION]),
            *saved(self.rates, lambda each: each.days[FUNCTION]),
            saved(self.rates, lambda each: each.lost_rent)[0],
            float(np.clip(self.chance_of(target) + gained, 0, 1)),
        )
