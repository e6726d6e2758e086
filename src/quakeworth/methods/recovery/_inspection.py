"""Red tags, and what each system's damage calls for."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeworth.core._compile import kernel
from quakeworth.core._values import Flags, Floats
from quakeworth.methods.recovery._parts import BARS_ENTRY, BARS_FUNCTION, Integers, Part, Records, grouped

# The damaged share beyond which each safety class, from 1, brings a red tag. Half of it brings an inspector.
TAG_SHARES = (0.5, 0.25, 0.1, 0.0)
_STUCCO_WALLS = "B1071.01"
_ROUNDING = 1e-12


class Tallies(NamedTuple):
    """A tally counts one story's units of one series, direction and safety class or worse, up to its limit.

    The `members` of part i, from `starts[i]`, are the tallies that its damage in some direction adds to.
    """

    starts: Integers
    members: Records
    limits: Floats


def tallies_of(parts: Sequence[Part], *, stucco_tags: bool) -> Tallies:
    in_series = defaultdict[tuple[int, int, int], dict[int, dict[tuple[str, bool], float]]](lambda: defaultdict(dict))
    for each in parts:
        for frame in each.component.frames:
            for direction, units in enumerate(each.installed):
                in_series[each.story, direction, frame][each.component.series][each.name, each.on_roof] = units
    installed = {key: max(sum(units.values()) for units in series.values()) for key, series in in_series.items()}
    numbers, limits, members = dict[tuple[int, ...], int](), list[float](), []
    for each in parts:
        own, worst = [], each.rule.safety_class
        if worst == 1 and each.component.id.startswith(_STUCCO_WALLS) and not stucco_tags:
            worst = 0
        for line in ((each.story, direction, frame) for frame in each.component.frames for direction in range(3)):
            for safety_class in range(worst if installed[line] else 0):
                if (key := (*line, each.component.series, safety_class)) not in numbers:
                    numbers[key] = len(limits)
                    limits.append(TAG_SHARES[safety_class] * installed[line] * (1 + _ROUNDING))
                own.append((numbers[key], line[1]))
        members.append(own)
    return Tallies(*grouped(members, [("tally", "i8"), ("direction", "i8")]), np.array(limits, np.float64))


@kernel
def inspect(
    starts: Integers, entries: Records, member_starts: Integers, members: Records, limits: Floats
) -> tuple[Flags, Flags]:
    """Whether each realization is red-tagged, and whether it waits for an inspector."""
    count = len(starts) - 1
    red, inspected, tallies = np.zeros(count, np.bool_), np.zeros(count, np.bool_), np.zeros(len(limits))
    for row in range(count):
        is_counted = False
        for entry in entries[starts[row] : starts[row + 1]]:
            for at in range(member_starts[entry.part], member_starts[entry.part + 1]):
                tally, is_counted = members[at].tally, True
                tallies[tally] += entry.by_direction[members[at].direction]
                red[row] |= tallies[tally] > limits[tally]
                inspected[row] |= tallies[tally] > limits[tally] / 2
        if is_counted:
            tallies[:] = 0
    return red, inspected


@kernel
def survey(starts: Integers, entries: Records, parts: Records, systems: int, classes: int) -> tuple[Integers, Integers]:
    """The bits of what is called for, by system and by class of patch. Damage that takes no work delays nothing."""
    count = len(starts) - 1
    by_system, by_class = np.zeros((count, systems), np.int64), np.zeros((count, classes), np.int64)
    for row in range(count):
        for entry in entries[starts[row] : starts[row + 1]]:
            part = parts[entry.part]
            calls = part.calls_for if entry.worker_days > 0 else part.calls_for & (BARS_ENTRY | BARS_FUNCTION)
            by_system[row, part.system] |= calls
            if part.patch_class >= 0:
                by_class[row, part.patch_class] |= calls
    return by_system, by_class
