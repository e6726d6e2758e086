"""When enough entry doors can be used: neither racked, nor under something that may fall."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeworth.core._compile import kernel
from quakeworth.core._values import Floats
from quakeworth.methods.recovery._gates import exits_needed
from quakeworth.methods.recovery._parts import Integers, Part, Records
from quakeworth.methods.recovery._plan import Premises

_DOOR_WIDTH = 9.0


class FallingHazards(NamedTuple):
    """The day that the last is `gone`, its `entry`, and the endangered `shares` (realizations, 2) of the sides."""

    gone: Floats
    entry: Integers
    shares: Floats


def falling_table(parts: Sequence[Part], premises: Premises) -> Records:
    """What can fall outside: the share of each side that a unit endangers, and whether scaffolding helps."""
    rows = []
    for each in parts:
        falls = each.has("falls_outside") and each.component.unit in ("lf", "sf", "each")
        feet = each.rule.falling_factor * each.component.size
        feet /= premises.heights[each.story] if each.component.unit == "sf" else 1
        rows.append((falls, each.has("scaffolding"), each.story, np.divide(feet, premises.sides)))
    return np.array(rows, [("falls", "i8"), ("scaffolding", "i8"), ("story", "i8"), ("shares", "f8", 2)])


@kernel
def falling_outside(
    starts: Integers, entries: Records, repaired: Floats, patched: Floats, scaffolded: Floats, parts: Records
) -> tuple[Floats, Integers, Floats]:
    """The fields of `FallingHazards`. Nothing falls far from the first story, so it adds no share."""
    rows = len(starts) - 1
    gone, last = np.zeros(rows), np.full(rows, -1)
    shares, by_story = np.zeros((rows, 2)), np.zeros((parts[-1].story + 1, 2))
    for row in range(rows):
        for at in range(starts[row], starts[row + 1]):
            part = parts[entries[at].part]
            if part.falls:
                day = scaffolded[row] if part.scaffolding else math.inf
                day = min(day, repaired[at] if repaired[at] else math.inf, patched[at] if patched[at] else math.inf)
                if gone[row] < day < math.inf:
                    gone[row], last[row] = day, at
                for side in range(2):
                    by_story[part.story, side] += part.shares[side] * entries[at].by_side[side]
        for side in range(2):
            for story in range(1, len(by_story)):
                shares[row, side] += min(by_story[story, side], 1.0) ** 2
                by_story[story, side] = 0
    return gone, last, np.sqrt(shares)


def door_days(hazards: FallingHazards, premises: Premises, places: Floats, racked: Floats) -> Floats:
    """(realizations, doors), as `racked` is. Doors alternate between two sides, at these `places` along them."""
    endangered = places < np.minimum(hazards.shares, 1) + 2 * _DOOR_WIDTH / np.array(premises.sides)
    return np.asarray(
        np.maximum((endangered * hazards.gone[:, np.newaxis])[:, np.arange(premises.entry_doors) % 2], racked)
    )


def until_enough_are_clear(doors: Floats) -> Floats:
    needed = min(math.ceil(exits_needed(doors.shape[1])), doors.shape[1])
    return np.asarray(np.sort(doors)[:, needed - 1])
