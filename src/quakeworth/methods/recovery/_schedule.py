"""The repair schedule: crews go through the stories of each system, and the systems share the building's workers.

It is run twice, for patches by their class and for full repairs by their system. Either is called a trade here.
"""

import math
from functools import cache

import numpy as np

from quakeworth.core._compile import inlined, kernel
from quakeworth.core._shipped import shipped_table
from quakeworth.core._values import Flags, Floats
from quakeworth.methods.recovery._parts import Integers, Record, Records

_WORK, _UNITS, _CREW_DAYS, _TYPES, _CREW, _WORKERS, _STAFFED, _DONE = range(8)
_NO_WORK_LEFT = 0.001


@cache
def trade_table(name: str) -> Records:
    """Of "systems" or "patch_classes"."""
    fields = ("priority", "units_a_crew", "crews_a_type")
    # Without a number of units for each crew, one unit may have one.
    rows = [tuple(float(row[each] or 1) for each in fields) for row in shipped_table(f"recovery/{name}")]
    return np.array(rows, [(each, "f8") for each in fields])


def most_workers(floor_area: float) -> float:
    """In the whole building, for its square feet."""
    return float(min(max(math.floor(0.00025 * floor_area + 10), 20), 260))


@kernel
def patch_work(starts: Integers, entries: Records, parts: Records, factors: Floats) -> Floats:
    """The worker-days of each entry's patch. `factors` are random, by realization and draw."""
    work, damaged = np.zeros(len(entries)), np.zeros(len(parts))
    for row in range(len(starts) - 1):
        for at in range(starts[row], starts[row + 1]):
            damaged[parts[entries[at].part].assembly] += entries[at].units
        for at in range(starts[row], starts[row + 1]):
            part = parts[entries[at].part]
            if part.patch_class >= 0:
                along = (damaged[part.assembly] - part.few) / (part.many - part.few) if part.many > part.few else 0.0
                each = part.days_few + min(max(along, 0.0), 1.0) * (part.days_many - part.days_few)
                work[at] = entries[at].units * each * factors[row, part.draw]
        for at in range(starts[row], starts[row + 1]):
            damaged[parts[entries[at].part].assembly] = 0
    return work


@inlined
def _size_crews(jobs: Floats, trade: Record, on_a_story: float) -> None:
    for story in range(len(jobs)):
        if jobs[story, _WORK] > 0:
            crew = np.rint(jobs[story, _WORK] / jobs[story, _CREW_DAYS])
            wanted = min(np.ceil(jobs[story, _UNITS] / trade.units_a_crew), trade.crews_a_type * jobs[story, _TYPES])
            jobs[story, _CREW], jobs[story, _WORK] = crew, np.ceil(jobs[story, _WORK])
            jobs[story, _WORKERS] = crew * min(wanted, max(np.floor(on_a_story / crew), 1.0))


@inlined
def _work_upward(jobs: Floats, most_crews: float, in_building: float) -> tuple[float, float]:
    """Staff one trade's stories from the ground up, anew as each finishes. Gives its days and its largest gang."""
    day, gang = 0.0, 0.0
    while True:
        free, crews, step = in_building, 0.0, math.inf
        for story in range(len(jobs)):
            jobs[story, _STAFFED] = 0
            if jobs[story, _WORK] > 0 and jobs[story, _WORKERS] <= free:
                crews += jobs[story, _WORKERS] / jobs[story, _CREW]
                if crews <= most_crews:
                    workers = jobs[story, _STAFFED] = jobs[story, _WORKERS]
                    free, gang, step = free - workers, max(gang, workers), min(step, jobs[story, _WORK] / workers)
        if step == math.inf:
            return day, gang
        day += step
        for story in range(len(jobs)):
            if jobs[story, _STAFFED] > 0:
                left = jobs[story, _WORK] - jobs[story, _STAFFED] * step
                jobs[story, _WORK], jobs[story, _DONE] = left if left >= _NO_WORK_LEFT else 0.0, day


@kernel
def staff_stories(
    starts: Integers,
    entries: Records,
    work: Floats,
    parts: Records,
    is_patch: bool,
    trades: Records,
    on_a_story: float,
    in_building: float,
) -> tuple[Floats, Floats, Floats]:
    """How long before its trade's end each entry is done; and by realization and trade, the days and the workers."""
    count, stories = len(starts) - 1, parts[-1].story + 1
    early, days, gangs = np.zeros(len(entries)), np.zeros((count, len(trades))), np.zeros((count, len(trades)))
    jobs, types, last_seen = np.zeros((len(trades), stories, 8)), np.zeros(len(trades)), np.full(len(parts), -1)
    for row in range(count):
        for at in range(starts[row], starts[row + 1]):
            part = parts[entries[at].part]
            trade, crew = (part.patch_class, part.patch_crew) if is_patch else (part.system, part.crew)
            if trade < 0:
                continue
            jobs[trade, part.story, _UNITS] += entries[at].units
            if work[at] > 0:
                jobs[trade, part.story, _WORK] += work[at]
                jobs[trade, part.story, _CREW_DAYS] += work[at] / crew
                jobs[trade, part.story, _TYPES] += 1
                types[trade] += last_seen[part.state] != row
                last_seen[part.state] = row
        for trade in range(len(trades)):
            if types[trade]:
                _size_crews(jobs[trade], trades[trade], min(on_a_story, in_building))
                most_crews, types[trade] = trades[trade].crews_a_type * types[trade], 0
                days[row, trade], gangs[row, trade] = _work_upward(jobs[trade], most_crews, in_building)
        for at in range(starts[row], starts[row + 1]):
            part = parts[entries[at].part]
            trade = part.patch_class if is_patch else part.system
            if trade >= 0:
                early[at] = days[row, trade] - jobs[trade, part.story, _DONE]
                for sum_of in (_WORK, _UNITS, _CREW_DAYS, _TYPES):
                    jobs[trade, part.story, sum_of] = 0
    return early, days, gangs


@kernel
def sequence_trades(
    days: Floats, gangs: Floats, delays: Floats, ranks: Floats, leader: int, follows: Flags, red: Flags, workers: float
) -> Floats:
    """The day that each trade ends. The lowest rank has first call on the workers, and the arrays are (rows, trades).

    A trade that `follows` waits for the `leader`. Under a red tag all do, and the first in rank then works alone.
    """
    ends, order, left = np.zeros(days.shape), np.empty(days.shape[1], np.int64), np.empty(days.shape[1])
    at_work = np.empty(days.shape[1], np.bool_)
    for row in range(len(days)):
        busy, first = 0, 0
        for trade in range(days.shape[1]):
            left[trade], first = np.ceil(days[row, trade]), trade if ranks[row, trade] < ranks[row, first] else first
            if left[trade] > 0:
                place, busy = busy, busy + 1
                while place and ranks[row, order[place - 1]] > ranks[row, trade]:
                    order[place], place = order[place - 1], place - 1
                order[place] = trade
        day = 0.0
        while busy:
            free, step = workers, math.inf
            for place in range(busy):
                trade = order[place]
                is_held = trade != leader and left[leader] > 0 and (follows[trade] or red[row])
                at_work[trade] = day >= delays[row, trade] and not is_held and gangs[row, trade] <= free
                if at_work[trade]:
                    free, step = (
                        0.0 if red[row] and trade == first else free - gangs[row, trade],
                        min(step, left[trade]),
                    )
                elif day < delays[row, trade]:
                    step = min(step, delays[row, trade] - day)
            day, unfinished = day + step, 0
            for place in range(busy):
                trade = order[place]
                left[trade], ends[row, trade] = left[trade] - step * at_work[trade], day
                order[unfinished] = trade
                unfinished += left[trade] > 0
            busy = unfinished
    return ends


@kernel
def days_done(
    starts: Integers,
    entries: Records,
    work: Floats,
    early: Floats,
    parts: Records,
    is_patch: bool,
    ends: Floats,
    systems: int,
) -> tuple[Floats, Floats]:
    """The day that each entry's work is done, and the last in each system (realizations, systems); 0 without work."""
    done, last = np.zeros(len(entries)), np.zeros((len(ends), systems))
    for row in range(len(ends)):
        for at in range(starts[row], starts[row + 1]):
            part = parts[entries[at].part]
            end = ends[row, part.patch_class if is_patch else part.system] if work[at] > 0 else 0.0
            if end > 0:
                done[at] = end - early[at]
                last[row, part.system] = max(last[row, part.system], done[at])
    return done, last
