"""The ATC-138 method for one batch of realizations: tags, delays, two schedules and the fault trees."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakeworth.core._values import Flags, Floats
from quakeworth.methods.recovery import _schedule as schedule
from quakeworth.methods.recovery._attributes import INTERIOR, STRUCTURE
from quakeworth.methods.recovery._delays import Delays, Luck, OtherDelays, other_delays, patch_delays, repair_delays
from quakeworth.methods.recovery._entry_doors import (
    FallingHazards,
    door_days,
    falling_outside,
    falling_table,
    until_enough_are_clear,
)
from quakeworth.methods.recovery._fault_trees import climb, gate_tables
from quakeworth.methods.recovery._gates import GIVEN, exits_needed, gates_of
from quakeworth.methods.recovery._inspection import inspect, survey, tallies_of
from quakeworth.methods.recovery._parts import (
    BARS_ENTRY,
    BARS_FUNCTION,
    Damage,
    Integers,
    Part,
    calling_for,
    part_table,
    patched_states,
)
from quakeworth.methods.recovery._plan import UTILITIES, Premises, Readiness

_SHORING, _PATCH_BETA = 4, 0.4
# Workers on one story, for each square foot.
_REPAIRING, _PATCHING = 0.001, 0.005


class Region(NamedTuple):
    """What the earthquake does around the building: the demand `surge`, and the days without each of UTILITIES."""

    surge: float = 1.0
    outages: tuple[float, ...] = (0.0,) * len(UTILITIES)


class Recoveries(NamedTuple):
    """Of a building that is repaired. `days` are (2, realizations, stories), to reoccupancy and to function.

    `last` holds the gate and the entry that open last for each of the two. `ends` are by system, and `repaired` by
    entry.
    """

    red: Flags
    inspected: Flags
    delays: Delays
    ends: Floats
    repaired: Floats
    days: Floats
    last: Integers


class RecoveryModel:
    """A building's `parts`, in order of story, as the kernels take them."""

    def __init__(self, parts: Sequence[Part], premises: Premises) -> None:
        self.parts, self.premises, self.gates = parts, premises, gates_of(parts, premises)
        self.table, self.tallies = part_table(parts), tallies_of(parts, stucco_tags=premises.stucco_tags)
        self.gate_tables, self.falling = gate_tables(self.gates, len(parts)), falling_table(parts, premises)
        self.assemblies = tuple(dict.fromkeys(each.name for each in parts))
        self.entry_gate = [each.cause for each in self.gates].index("entry_doors")
        self.patch_names = list(patched_states(parts).values())
        self.systems, self.classes = schedule.trade_table("systems"), schedule.trade_table("patch_classes")
        self.workers = schedule.most_workers(premises.story_area * premises.stories)


class DamagedBuilding:
    """What is worked out once for a batch of damage, whatever the owner's readiness."""

    def __init__(self, model: RecoveryModel, damage: Damage, luck: Luck) -> None:
        self.model, self.damage, self.luck, self._entries = model, damage, luck, (damage.starts, damage.entries)
        self.red, self.inspected = inspect(damage.starts, damage.entries, *model.tallies)
        self.calls, self._patch_calls = survey(*self._entries, model.table, len(model.systems), len(model.classes))

    def _staffed(self, work: Floats, *, is_patch: bool) -> tuple[Floats, Floats, Floats, Floats]:
        model = self.model
        trades, density = (model.classes, _PATCHING) if is_patch else (model.systems, _REPAIRING)
        room = float(math.ceil(model.premises.story_area * density))
        return work, *schedule.staff_stories(*self._entries, work, model.table, is_patch, trades, room, model.workers)

    @cached_property
    def _repairs(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self._staffed(self.damage.entries["worker_days"].copy(), is_patch=False)

    @cached_property
    def _patches(self) -> tuple[Floats, Floats, Floats, Floats]:
        factors = np.empty((self.red.size, len(self.model.patch_names)))
        for at, name in enumerate(self.model.patch_names):
            factors[:, at] = self.luck.factor(f"patch {name}", _PATCH_BETA, cut=0)
        return self._staffed(schedule.patch_work(*self._entries, self.model.table, factors), is_patch=True)

    def recover(self, plan: Readiness, region: Region) -> Recoveries:
        model, luck, systems = self.model, self.luck, len(self.model.systems)
        delays = repair_delays(self.calls, self.inspected, self.damage, plan, region.surge, luck)
        work, early, days, gangs = self._patches
        ranks = self._ranks(self._patch_calls, model.classes["priority"], np.array(False))
        ends = schedule.sequence_trades(
            days * (plan.temporary_repairs & ~self.red)[:, np.newaxis],
            gangs,
            patch_delays(self._patch_calls, plan, region.surge, luck),
            *(ranks, _SHORING, np.ones(len(model.classes), bool), self.red, model.workers),
        )
        patched, last_patch = schedule.days_done(*self._entries, work, early, model.table, True, ends, systems)
        work, early, days, gangs = self._repairs
        ranks = self._ranks(self.calls, model.systems["priority"], (last_patch > 0) & (last_patch < delays.start))
        follows = np.arange(systems) == INTERIOR
        ends = schedule.sequence_trades(days, gangs, delays.start, ranks, STRUCTURE, follows, self.red, model.workers)
        repaired, _ = schedule.days_done(*self._entries, work, early, model.table, False, ends, systems)
        others = other_delays(region.surge, luck)
        hazards = FallingHazards(*falling_outside(*self._entries, repaired, patched, others.scaffolding, model.falling))
        given = self._given(hazards, others, region)
        days, last = climb(*self._entries, repaired, patched, given, *model.gate_tables, model.premises.stories)
        by_falling = (last[..., 0] == model.entry_gate) & (given[:, GIVEN.index("entry_doors")] == hazards.gone)
        last[..., 1] = np.where(by_falling, hazards.entry, last[..., 1])
        return Recoveries(self.red, self.inspected, delays, ends, repaired, days, last)

    def _ranks(self, calls: Integers, priorities: Floats, is_patched: Flags) -> Floats:
        """First what keeps people out, then what keeps them from working, unless it is patched by then."""
        tiers = (calling_for(calls, BARS_ENTRY) * 100 + calling_for(calls, BARS_FUNCTION) * 100) * ~is_patched
        return np.asarray(priorities - tiers)

    def _given(self, hazards: FallingHazards, others: OtherDelays, region: Region) -> Floats:
        premises, damage, freed = self.model.premises, self.damage, others.racked_doors[:, np.newaxis]
        given, doors = np.zeros((self.red.size, len(GIVEN) + premises.stories)), np.arange(premises.entry_doors)
        racked = np.zeros((1, 1))
        if damage.racked_entry_doors is not None:
            racked = freed * (damage.racked_entry_doors[:, doors % 2] > doors // 2)
        if damage.racked_stair_doors is not None and premises.stairs:
            spare = max(premises.stairs - exits_needed(premises.stairs), 0)
            given[:, len(GIVEN) :] = freed * (damage.racked_stair_doors > spare)
        places = np.column_stack([self.luck.uniform(f"door {side}") for side in (1, 2)])
        known = {
            "clearing_the_tag": others.clearing_the_tag * self.red,
            "flood_cleanup": others.flood_cleanup,
            "flood_repair": others.flood_repair,
            "entry_doors": until_enough_are_clear(door_days(hazards, premises, places, racked)),
        } | dict(zip(UTILITIES, region.outages, strict=True))
        for at, name in enumerate(GIVEN):
            given[:, at] = known[name]
        return given
