"""An inventory as the kernel takes it, and the damage and repair that it gives."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from quakeworth.core._random import stream_key
from quakeworth.core._values import Floats
from quakeworth.loss._schedule import TRADES
from quakeworth.methods.assembly import _kernel as kernel
from quakeworth.methods.assembly._assemblies import (
    COUNTINGS,
    LimitState,
    UnitRepair,
    exclusive_outcomes,
    factor_moments,
    on_scale,
)
from quakeworth.methods.assembly._groups import Group, match_groups
from quakeworth.methods.assembly._inventory import AssemblyInventory
from quakeworth.methods.assembly._settings import ECONOMIES, UNIT_COST_DRAWS, SimulationSettings, stripe_name
from quakeworth.methods.assembly._variates import Keys
from quakeworth.response._demands import Demand

# A demand on the capacities' scale, for the lanes that hold no realization.
_HARMLESS = -700.0


class Repairs(NamedTuple):
    """One row for each realization: costs, crew-hours (units, trades), and the units in each damage state."""

    by_assembly: Floats
    by_story: Floats
    by_unit: Floats
    work: Floats
    damage: Floats


class DamageModel:
    def __init__(self, inventory: AssemblyInventory, columns: Sequence[Demand], settings: SimulationSettings) -> None:
        self.inventory, self.settings = inventory, settings
        self.groups = match_groups(inventory, columns, settings)
        self.assemblies = [each for each in inventory.assemblies if each.limit_states]
        self.trades = tuple(trade for trade in TRADES if any(each.trade == trade for each in self.assemblies))
        self._states = sum(len(each.damage_states) for each in self.assemblies)
        self._sources = {source: at for at, source in enumerate(dict.fromkeys(each.source for each in self.groups))}
        self._tables = self._tabulate()

    def repairs(self, values: Floats, first: int, level: float) -> Repairs:
        """Realizations `first` onward of a stripe, one for each row of demands."""
        return self._simulate(values, first, level, np.empty((0, 0, 0)))

    @cached_property
    def pieces(self) -> list[tuple[Group, int]]:
        """Each group with the number of each of its damage states, in the kernel's order."""
        by_assembly = (list(own) for _, own in groupby(self.groups, key=lambda each: each.assembly.id))
        return [(each, at) for own in by_assembly for at in range(len(own[0].assembly.damage_states)) for each in own]

    def damage_by_piece(self, values: Floats, first: int, level: float) -> Floats:
        """(3, pieces, realizations): the damaged units, their cost and their crew-hours, in the same realizations."""
        found = np.zeros((3, len(self.pieces), len(values)))
        self._simulate(values, first, level, found)
        return found

    def _simulate(self, values: Floats, first: int, level: float, pieces: Floats) -> Repairs:
        settings, units, rows = self.settings, len(self.inventory.units), len(values)
        shapes = [
            (len(self.assemblies),),
            (self.inventory.stories + 1,),
            (units,),
            (units, len(self.trades)),
            (self._states,),
        ]
        # Each quantity's realizations lie together, which suits the kernel and the sums over them.
        found = Repairs(*(np.zeros((*shape, rows)) for shape in shapes))
        if self.groups and rows:
            lanes, columns = kernel.chunk_size(rows), np.asfortranarray(values)
            demands = np.full((len(self._sources), lanes * math.ceil(rows / lanes)), _HARMLESS)
            for source, at in self._sources.items():
                demands[at, :rows] = on_scale(source.kind, source.of(columns))
            stripe = np.uint64(stream_key(settings.seed, "damage", stripe_name(settings, level)))
            choices = UNIT_COST_DRAWS.index(settings.unit_costs), ECONOMIES.index(settings.economies)
            kernel.simulate(demands, lanes, first, stripe, *self._tables, *choices, *found, pieces)
        return Repairs(*(each.transpose(-1, *range(each.ndim - 1)) for each in found))

    def _tabulate(
        self,
    ) -> tuple[kernel.Integers, Floats, Floats, kernel.Integers, Floats, Keys, Floats, Keys]:
        assemblies, limits, shares, members, repairs, state_keys = [], [], [], [], [], []  # type: ignore[var-annotated]
        group = 0
        for assembly, own in groupby(self.groups, key=lambda each: each.assembly):
            names = [each.name[0] for each in own]
            first_limit, first_state = len(limits), len(repairs)
            for limit in assembly.limit_states:
                own_shares, bits = _outcomes(limit)
                median = float(on_scale(assembly.demand, limit.median))
                limits.append((median, limit.beta, len(shares), len(shares) + len(bits)))
                shares += own_shares
                members += [each << (len(repairs) - first_state) for each in bits]
                price = self.settings.prices.factor(assembly.price_year)
                for state in limit.states:
                    state_keys.append(stream_key(0, "repair", min(names), len(repairs) - first_state))
                    repairs.append((_row(state.cost, price), _row(state.hours, 1.0)))
            ranges = (group, group + len(names), first_limit, len(limits), first_state, len(repairs))
            assemblies.append((*ranges, COUNTINGS.index(assembly.counting), self.trades.index(assembly.trade)))
            group += len(names)
        groups = [
            (self._sources[each.source], each.blocks, each.quantity / each.blocks, each.story - 1, each.unit)
            for each in self.groups
        ]
        return (
            np.array(assemblies, np.int64),
            np.array(limits, np.float64),
            np.array(shares, np.float64),
            np.array(members, np.int64),
            np.array(groups, np.float64),
            np.array([stream_key(0, "group", *each.name) for each in self.groups], np.uint64),
            np.array(repairs, np.float64),
            np.array(state_keys, np.uint64),
        )


def _outcomes(limit: LimitState) -> tuple[list[float], list[int]]:
    """Each outcome's share of what the earlier ones leave, and its states as bits."""
    if len(limit.states) == 1:
        return [1.0], [1]
    chances, states = exclusive_outcomes(limit)
    remaining = np.cumsum(chances[::-1])[::-1]
    shares = np.divide(chances, remaining, out=np.ones(chances.size), where=remaining > 0)
    return shares.tolist(), (states.astype(np.int64) @ 2 ** np.arange(len(limit.states))).tolist()


def _row(given: UnitRepair | None, factor: float) -> tuple[float, ...]:
    repair = given or UnitRepair(0.0)
    least = repair.median if repair.bulk_median is None else repair.bulk_median
    quantities = repair.bulk_quantities or (0.0, 0.0)
    return (
        repair.median * factor,
        least * factor,
        *quantities,
        repair.dispersion,
        repair.normal,
        *factor_moments(repair),
    )
