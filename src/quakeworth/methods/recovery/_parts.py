"""A building's components by story and damage state, and their damage in a batch of realizations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._values import Flags, Floats
from quakeworth.methods.recovery._attributes import Component, Rule

Records = NDArray[Any]
"""An array with named fields."""
Record = Any
"""One of them, whose fields a kernel reads as attributes."""
Integers = NDArray[np.int64]

DAMAGE = np.dtype(
    [("part", "i8"), ("units", "f8"), ("worker_days", "f8"), ("by_direction", "f8", 3), ("by_side", "f8", 2)]
)
"""One part's damage in one realization. The third direction is none, and the sides are those with entry doors."""
# What a system's damage calls for, as bits.
WORK, RAPID_PERMIT, FULL_PERMIT, REDESIGN, LONG_LEAD, BARS_ENTRY, BARS_FUNCTION = (1 << at for at in range(7))
_BAR_ENTRY = frozenset({"unsafe_wall", "falls_outside", "falls_inside", "blocks_access"})
_BAR_FUNCTION = _BAR_ENTRY | {"leaks", "obstructs", "impairs"}


@dataclass(frozen=True)
class Part:
    """One damage `state` of a component in a `story` (from 0), where so many are `installed` in each direction.

    States are numbered through the building. Parts with one `piece` are states of the same units, so their damage
    adds up, and their units count once. `name` is the assembly's id, and `random_name` names the state's draws.
    """

    story: int
    state: int
    component: Component
    rule: Rule
    installed: tuple[float, float, float]
    piece: int
    name: str
    random_name: str
    on_roof: bool = False

    def has(self, effect: str) -> bool:
        return effect in self.rule.effects


class Damage(NamedTuple):
    """The `entries` of realization i, in the order of the parts, are from `starts[i]` to `starts[i + 1]`.

    Costs are of all repairs over the building's value, and of those that need an engineer in money. Racked doors are
    counted on the two sides with entries, and in each story's stairs; None if there are none.
    """

    starts: Integers
    entries: Records
    cost_ratio: Floats
    redesign_cost: Floats
    racked_entry_doors: Floats | None = None
    racked_stair_doors: Floats | None = None


def part_table(parts: Sequence[Part]) -> Records:
    """As the kernels take them. `assembly` numbers the components, and `draw` the states that can be patched."""
    names = {name: at for at, name in enumerate(dict.fromkeys(each.name for each in parts))}
    draws = {state: at for at, state in enumerate(patched_states(parts))}
    whole = ("story", "state", "assembly", "system", "patch_class", "draw", "calls_for")
    real = ("crew", "patch_crew", "days_few", "days_many", "few", "many")
    rows = [
        (
            *(each.story, each.state, names[each.name], each.component.system, each.rule.patch_class),
            *(draws.get(each.state, -1), _calls_for(each.rule), each.rule.crew, each.rule.patch_crew),
            *(*each.rule.patch_days, each.rule.few, each.rule.many),
        )
        for each in parts
    ]
    return np.array(rows, [*((name, "i8") for name in whole), *((name, "f8") for name in real)])


def patched_states(parts: Sequence[Part]) -> dict[int, str]:
    return {each.state: each.random_name for each in parts if each.rule.patch_class >= 0}


def _calls_for(rule: Rule) -> int:
    calls = {
        WORK: True,
        RAPID_PERMIT: rule.permit == "rapid",
        FULL_PERMIT: rule.permit == "full",
        REDESIGN: "redesign" in rule.effects,
        LONG_LEAD: "long_lead" in rule.effects,
        BARS_ENTRY: bool(rule.effects & _BAR_ENTRY),
        BARS_FUNCTION: bool(rule.effects & _BAR_FUNCTION),
    }
    return sum(bit for bit, holds in calls.items() if holds)


def calling_for(calls: Integers, bit: int) -> Flags:
    return np.asarray(calls & bit != 0)


def grouped(rows: Sequence[Sequence[tuple[Any, ...]]], fields: list[tuple[str, str]]) -> tuple[Integers, Records]:
    """Lists of records as one array, with where each list starts."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return starts, np.array([row for each in rows for row in each], fields)
