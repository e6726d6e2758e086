"""The days until each story can be entered and used: the gates, tested against the repairs of each realization."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeworth.core._compile import inlined, kernel
from quakeworth.core._values import Floats
from quakeworth.methods.recovery._gates import Gate
from quakeworth.methods.recovery._parts import Integers, Record, Records, grouped

_ITEM = np.dtype([("day", "f8"), ("amount", "f8"), ("kind", "i8"), ("twin", "i8"), ("entry", "i8")])


class GateTables(NamedTuple):
    """The `members` of part i are from `starts[i]`. A gate's own items have room from its `first`."""

    starts: Integers
    members: Records
    gates: Records


def gate_tables(gates: Sequence[Gate], parts: int) -> GateTables:
    of_part: list[list[tuple[int, float, int, int]]] = [[] for _ in range(parts)]
    rows, first = [], 0
    for at, gate in enumerate(gates):
        kinds = {kind: number for number, kind in enumerate(dict.fromkeys(each.kind for each in gate.members))}
        for each in gate.members:
            of_part[each.part].append((at, each.amount, kinds[each.kind], each.twin))
        stories = (gate.entry.start, gate.entry.stop, gate.function.start, gate.function.stop)
        flags = (gate.patched, gate.largest, gate.all_or_none, gate.after, not gate.members)
        rows.append((gate.limit, first, len(kinds), gate.given, *stories, *flags))
        first += len(gate.members)
    whole = ["first", "kinds", "given", "entry_from", "entry_to", "function_from", "function_to"]
    whole += ["patched", "largest", "all_or_none", "after", "always"]
    return GateTables(
        *grouped(of_part, [("gate", "i8"), ("amount", "f8"), ("kind", "i8"), ("twin", "i8")]),
        np.array(rows, [("limit", "f8"), *((name, "i8") for name in whole)]),
    )


@inlined
def _measure(items: Records, gate: Record, day: float, sums: Floats) -> tuple[float, float]:
    """The damage that is left after a day, and when the next of it ends. What takes no work ends with the first."""
    soonest, measure = math.inf, 0.0
    for kind in range(gate.kinds):
        sums[kind] = 0
    for at in range(len(items)):
        if items[at].day > day or day == 0:
            sums[items[at].kind] += items[at].amount
        if items[at].day > day:
            soonest = min(soonest, items[at].day)
    for kind in range(gate.kinds):
        measure = max(measure, sums[kind] ** 2) if gate.largest else measure + sums[kind] ** 2
    return measure, soonest


@inlined
def _opening(items: Records, gate: Record, sums: Floats) -> tuple[float, int]:
    """The day that a gate opens, and the entry that does the most of what ends then."""
    day = 0.0
    measure, soonest = _measure(items, gate, day, sums)
    if measure <= gate.limit**2 or soonest == math.inf:
        return day, -1
    if gate.all_or_none or gate.limit == 0:
        for at in range(len(items)):
            day = max(day, items[at].day)
    else:
        while measure > gate.limit**2:
            day = soonest
            measure, soonest = _measure(items, gate, day, sums)
    entry, most = -1, -1.0
    for at in range(len(items)):
        if items[at].day == day and items[at].amount > most:
            entry, most = items[at].entry, items[at].amount
    return day, entry


@inlined
def _add(items: Records, first: int, count: int, member: Record, units: float, day: float, entry: int) -> int:
    """Gives the gate's new count."""
    at = first + count
    for other in range(first, at if member.twin >= 0 else first):
        if items[other].twin == member.twin:
            items[other].amount = max(items[other].amount, units * member.amount)
            if day > items[other].day:
                items[other].day, items[other].entry = day, entry
            return count
    items[at].day, items[at].amount, items[at].entry = day, units * member.amount, entry
    items[at].kind, items[at].twin = member.kind, member.twin
    return count + 1


@kernel
def climb(
    starts: Integers,
    entries: Records,
    repaired: Floats,
    patched: Floats,
    given: Floats,
    member_starts: Integers,
    members: Records,
    gates: Records,
    stories: int,
) -> tuple[Floats, Integers]:
    """Days (2, realizations, stories) to reoccupancy and to function. And for each, the last gate and its entry.

    `repaired` and `patched` are each entry's days, or 0 for none, and `given` is (realizations, days of GIVEN).
    """
    rows = len(starts) - 1
    days, last = np.zeros((2, rows, stories)), np.full((2, rows, 2), -1)
    items, counts, sums = np.empty(len(members), _ITEM), np.zeros(len(gates), np.int64), np.empty(len(members))
    for row in range(rows):
        for at in range(starts[row], starts[row + 1]):
            part, full = entries[at].part, repaired[at]
            sooner = min(full, patched[at]) if full and patched[at] else max(full, patched[at])
            for place in range(member_starts[part], member_starts[part + 1]):
                gate = members[place].gate
                day = sooner if gates[gate].patched else full
                counts[gate] = _add(items, gates[gate].first, counts[gate], members[place], entries[at].units, day, at)
        entered, used = 0.0, 0.0
        for number in range(len(gates)):
            gate, count, day, entry = gates[number], counts[number], 0.0, -1
            counts[number] = 0
            if count and not (gate.after and not given[row, gate.given]):
                day, entry = _opening(items[gate.first : gate.first + count], gate, sums)
            if gate.given >= 0 and (gate.always or day):
                day = given[row, gate.given] + day * gate.after
            if not day:
                continue
            for story in range(gate.entry_from, gate.entry_to):
                days[0, row, story] = max(days[0, row, story], day)
            for story in range(gate.function_from, gate.function_to):
                days[1, row, story] = max(days[1, row, story], day)
            if day > entered and gate.entry_to > gate.entry_from:
                entered, last[0, row, 0], last[0, row, 1] = day, number, entry
            if day > used:
                used, last[1, row, 0], last[1, row, 1] = day, number, entry
    return days, last
