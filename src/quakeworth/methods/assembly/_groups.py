"""Matching an inventory to the demands: groups of like units, each under one demand."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from textwrap import shorten
from typing import NamedTuple

import numpy as np

from quakeworth.core._errors import InputError, located
from quakeworth.core._values import Floats
from quakeworth.core._warnings import warn
from quakeworth.methods.assembly._assemblies import Assembly
from quakeworth.methods.assembly._inventory import AssemblyInventory, Item
from quakeworth.methods.assembly._settings import SimulationSettings
from quakeworth.response._demands import AT_FLOORS, AT_GROUND, Demand


class Source(NamedTuple):
    """A group's demand is `factor` times the largest of some columns."""

    kind: str
    columns: tuple[int, ...]
    factor: float = 1.0

    def of(self, values: Floats) -> Floats:
        return np.asarray(self.factor * reduce(np.maximum, (values[:, at] for at in self.columns)))


class Group(NamedTuple):
    assembly: Assembly
    source: Source
    quantity: float
    blocks: int
    story: int
    unit: int
    name: tuple[str, int, str, int, int, int]
    """Names its random numbers."""


def match_groups(inventory: AssemblyInventory, columns: Sequence[Demand], settings: SimulationSettings) -> list[Group]:
    """In an order that does not depend on the inventory's. It needs no analysis, so faults show before one."""
    _warn_of_gaps(inventory)
    check_prices(inventory.assemblies, settings)
    finder, units = _Finder(columns, settings), [unit.name for unit in inventory.units]
    seen: Counter[object] = Counter()
    groups = []
    for item in sorted(inventory.items, key=lambda each: (each.assembly.id, each.quantity, each.blocks or 0)):
        if not item.assembly.limit_states:
            continue
        with located(item.origin):
            parts = list(_parts(item, inventory.stories, finder))
        for demand, source, share in parts:
            place = (item.random_name, item.story or 0, item.operational_unit or "", demand.direction, demand.item)
            seen[place] += 1
            blocks = max(1, math.floor((item.blocks or item.quantity) * share + 0.5))
            quantity, name = item.quantity * share, (*place, seen[place])
            groups.append(Group(item.assembly, source, quantity, blocks, place[1], units.index(place[2]), name))
    return sorted(groups, key=lambda group: (group.assembly.id, group.name))


def _parts(item: Item, stories: int, finder: "_Finder") -> Iterator[tuple[Demand, Source, float]]:
    """An item's share under each demand: by direction, and among a story's connections."""
    assembly, story = item.assembly, item.story or 0
    kind = assembly.demand
    location = 0 if kind in AT_GROUND else story - 1 + assembly.hung if kind in AT_FLOORS else story
    if location > stories:
        reason = "hangs from the floor above" if kind in AT_FLOORS else f"is damaged by a story's {kind}"
        raise InputError(f"'{assembly.id}' {reason}, so it cannot be on the roof.")
    directions = (1, 2) if item.direction is None and assembly.directional else (item.direction or 0,)
    for direction in directions:
        found = finder.sources(kind, location, direction if assembly.directional else 0)
        for number, source in found.items():
            yield Demand(kind, location, direction, number), source, 1 / len(directions) / len(found)


class _Finder:
    def __init__(self, columns: Sequence[Demand], settings: SimulationSettings) -> None:
        self._settings, self._columns = settings, columns
        self._at: dict[tuple[str, int, int], dict[int, int]] = {}
        for index, column in enumerate(columns):
            self._at.setdefault(column[:3], {})[column.item] = index
        self._two_way = {column.kind for column in columns if column.direction == 2}

    def sources(self, kind: str, location: int, direction: int) -> dict[int, Source]:
        """By the number of the connection, which is 0 where there is one demand for the story."""
        any_way, first, second = (self._at.get((kind, location, way), {}) for way in range(3))
        both, fraction = (*first.values(), *second.values()), self._settings.second_direction

        def each(found: dict[int, int], factor: float = 1.0) -> dict[int, Source]:
            return {number: Source(kind, (index,), factor) for number, index in found.items()}

        if given := (any_way, first, second)[direction] or any_way:
            return each(given)
        if both and kind in AT_GROUND:
            return {0: Source(kind, both)}
        if first and second:
            return {0: Source(kind, both, self._settings.nondirectional_factor)}
        if first and kind not in self._two_way:
            if fraction < 1:
                warn(
                    f"Demands in the second direction were taken as {fraction:g} times those in the first. Real "
                    "shaking is about as strong both ways, so this understates the damage to what runs that way."
                )
            # Motion in step along both axes has the length of their vector sum.
            return each(first, fraction) if direction else {0: Source(kind, both, math.hypot(1, fraction))}
        wanted = Demand(kind, location, direction or (2 if first else 1))
        same_kind = [str(column) for column in self._columns if column.kind == kind and column.item <= 1]
        has = same_kind or sorted({column.kind for column in self._columns})
        raise InputError(f"it needs the demand {wanted}, which the response does not provide. It has {', '.join(has)}.")


def left_out(inventory: AssemblyInventory) -> dict[str, str]:
    """Why an assembly adds nothing to the cost or to the repair time, by its id. Rugged ones are not left out."""
    reasons = {}
    for each in inventory.assemblies:
        if each.missing:
            reasons[each.id] = each.missing
        elif lacking := [
            what for what in ("cost", "hours") if any(getattr(state, what) is None for state in each.damage_states)
        ]:
            reasons[each.id] = f"it has no repair {' or '.join(lacking)}"
    return reasons


def _warn_of_gaps(inventory: AssemblyInventory) -> None:
    reasons, names = left_out(inventory), {each.id: each.name for each in inventory.assemblies}
    for reason in dict.fromkeys(reasons.values()):
        listed = "; ".join(
            f"{code} ({shorten(names[code], 50, placeholder='...')})" for code, why in reasons.items() if why == reason
        )
        warn(f"Not fully modeled, because {reason}: {listed}. The results are too low by their part.")


def check_prices(assemblies: Sequence[Assembly], settings: SimulationSettings) -> None:
    years = sorted({each.price_year for each in assemblies if each.price_year and each.limit_states})
    if settings.prices.year is None and len(years) > 1:
        raise InputError(
            f"the assemblies mix prices of {' and '.join(map(str, years))}. Give prices a year, and an escalation or "
            "an index."
        )
    if settings.prices.year is None and years:
        warn(
            f"Repair costs are at {years[0]} prices, so the replacement cost and the rents must be too. To use "
            "another year, give prices a year, and an escalation or an index."
        )
    for year in years:
        settings.prices.factor(year)
