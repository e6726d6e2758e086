"""The fault trees, as gates: each sums some damage, and while that is beyond its limit, keeps some stories closed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from quakeworth.core._shipped import shipped_row
from quakeworth.methods.recovery import _attributes as systems
from quakeworth.methods.recovery._parts import Part
from quakeworth.methods.recovery._plan import SERVICES, UTILITIES, Premises

CAUSES = {
    "red_tag": "A red tag",
    "shoring": "Shoring",
    "entry_doors": "Blocked entrances",
    "stairs": "Stairs",
    "fire_safety": "Fire safety",
    "flood": "Flooding from pipes",
    "exterior_walls": "Exterior walls and windows",
    "falling_hazards": "Falling hazards inside",
    "floor_space": "Obstructed floors",
    "roof": "The roof",
    "elevators": "Elevators",
    "electricity": "Electrical equipment",
    "water": "Water pipes",
    "sewer": "Waste pipes",
    "ventilation": "Ventilation",
    "heating": "Heating",
    "cooling": "Cooling",
    "exhaust": "Exhaust fans",
    "data": "Data equipment",
    "utilities": "Utility outages",
}
# The days that are known before the trees are climbed. Each story's stair doors follow these.
GIVEN = ("clearing_the_tag", "flood_cleanup", "flood_repair", "entry_doors", *UTILITIES)
_AIR = frozenset({"ventilation", "heating", "cooling"})
_FAILS_WITH = {
    "water": frozenset({"water", "sewer"}),
    "ventilation": _AIR,
    "controls": _AIR | {"exhaust"},
    "terminals": frozenset({"heating", "cooling"}),
    "power": frozenset(SERVICES) - {"water", "sewer"} | {"elevators", "pumps"},
}
# By subsystem: the cause, what fails with it, and whether it serves the whole building.
_HVAC = {
    **dict.fromkeys((2, 20), ("ventilation", "controls", True)),
    **dict.fromkeys((4, 5, 6, 17, 19, 24), ("ventilation", "ventilation", False)),
    **dict.fromkeys((11, 15, 16), ("cooling", "cooling", True)),
    7: ("heating", "terminals", False),
    10: ("heating", "heating", True),
    18: ("exhaust", "exhaust", False),
}
_WIRED = {(systems.ELECTRICAL, 1): "electricity", (systems.PLUMBING, 8): "water", (systems.PLUMBING, 9): "sewer"}
_MOTOR_CONTROL, _ROOFS, _SPRINKLER_DROPS = 2, (21, 22), 23
_UNSAFE_WALL, _UNSAFE_FLOOR = 0.1, 0.25
_FEWEST_EXITS, _STORIES_ON_MAINS_PRESSURE = 2, 4
_ROUNDING = 1e-9


class Member(NamedTuple):
    """Each damaged unit of a `part` adds its `amount`, to the sum of its `kind`.

    Members of one `twin` are the same damage seen from two stories: the larger counts, until the later is repaired.
    """

    part: int
    amount: float = 1.0
    kind: int = 0
    twin: int = -1


@dataclass(frozen=True)
class Gate:
    """It bars entry to some stories, and the function of those and more, while its damage is beyond the `limit`.

    The sums of its kinds combine as the root of their squares, or else the `largest` counts. Damage ends when it is
    repaired, or if `patched` also when it is patched. The gate opens when little enough is left; but equipment that is
    `all_or_none` comes back with its last repair. With a `given` day, it opens then, or so long `after` the repairs.
    """

    cause: str
    members: Sequence[Member]
    entry: range
    function: range
    limit: float = 0.0
    patched: bool = False
    largest: bool = False
    all_or_none: bool = False
    given: int = -1
    after: bool = False


def exits_needed(exits: float) -> float:
    return max(_FEWEST_EXITS, exits / 2)


def gates_of(parts: Sequence[Part], premises: Premises) -> list[Gate]:
    trees = _FaultTrees(parts, premises)
    gates = [*trees.of_the_building(), *trees.of_services(), *trees.of_utilities()]
    for story in range(premises.stories):
        gates += [*trees.of_access(story), *trees.of_surfaces(story)]
    return [each for each in gates if each.function and (each.members or (each.given >= 0 and not each.after))]


class _FaultTrees:
    def __init__(self, parts: Sequence[Part], premises: Premises) -> None:
        self._parts, self._premises, self._needs = parts, premises, premises.requirements
        self._all = range(premises.stories)
        self._in_story = defaultdict[int | None, list[int]](list, {None: list(range(len(parts)))})
        for at, each in enumerate(parts):
            self._in_story[each.story].append(at)

    def _where(self, holds: Callable[[Part], object], story: int | None = None) -> list[Member]:
        return [Member(at) for at in self._in_story[story] if holds(self._parts[at])]

    def _installed(self, members: Iterable[Member]) -> float:
        parts = (self._parts[each.part] for each in members)
        return sum({(each.story, each.on_roof, each.name, each.piece): sum(each.installed) for each in parts}.values())

    def _impairing(self, system: int, holds: Callable[[Part], object], story: int | None = None) -> list[Member]:
        return self._where(lambda each: each.component.system == system and each.has("impairs") and holds(each), story)

    def of_the_building(self) -> Iterator[Gate]:
        closing = partial(Gate, entry=self._all, function=self._all)
        unsafe = self._where(lambda each: each.rule.safety_class)
        yield closing("red_tag", unsafe, given=GIVEN.index("clearing_the_tag"), after=True)
        yield closing("shoring", self._where(lambda each: each.has("shoring")), patched=True)
        yield closing("entry_doors", (), given=GIVEN.index("entry_doors"))
        mains = self._impairing(systems.FIRE, lambda each: each.component.serves == "building")
        if mains and not self._premises.fire_watch:
            yield closing("fire_safety", mains)
            yield closing("utilities", (), given=GIVEN.index("water"))
            for story in self._all:
                drops = self._impairing(systems.FIRE, lambda each: each.component.subsystem == _SPRINKLER_DROPS, story)
                yield closing("fire_safety", drops, limit=self._tolerated(drops, _SPRINKLER_DROPS))

    def of_access(self, story: int) -> Iterator[Gate]:
        here, down = range(story, story + 1), range(story + 1)
        breaks = self._where(lambda each: each.has("fire_break") and each.component.system == systems.INTERIOR, story)
        yield Gate("fire_safety", breaks, here, here, patched=True)
        if pipes := self._where(lambda each: each.has("floods"), story):
            yield Gate("flood", pipes, down, down, given=GIVEN.index("flood_cleanup"))
            yield Gate("flood", pipes, range(0), down, given=GIVEN.index("flood_repair"))
        if len(self._all) > 1:
            flights = self._where(
                lambda each: each.has("blocks_access") and each.component.system == systems.STAIRS, story
            )
            stairs = self._premises.stairs or self._installed(flights)
            # From the third story up, a flight is also the way out of the story below.
            up = range(story - (story >= 2), len(self._all))
            yield Gate("stairs", flights, up, up, max(stairs - exits_needed(stairs), 0) + _ROUNDING)
            yield Gate("stairs", (), here, here, given=len(GIVEN) + story)

    def of_surfaces(self, story: int) -> Iterator[Gate]:
        premises, here, nowhere = self._premises, range(story, story + 1), range(0)
        walls, floor = 2 * sum(premises.sides) * premises.heights[story], premises.story_area

        def limit(share: float, whole: float) -> float:
            return share * whole * (1 + _ROUNDING) if share < 1 else math.inf

        unsafe = self._on_walls("unsafe_wall", ("lf", "sf"), story)
        yield Gate("exterior_walls", unsafe, here, here, limit(_UNSAFE_WALL, walls), patched=True)
        leaking = self._on_walls("leaks", ("lf", "sf", "each"), story)
        yield Gate("exterior_walls", leaking, nowhere, here, limit(self._needs.wall_share, walls))
        falling, blocking = self._on_floors("falls_inside", story), self._on_floors("obstructs", story)
        yield Gate("falling_hazards", falling, here, here, limit(_UNSAFE_FLOOR, floor), patched=True)
        yield Gate("floor_space", blocking, nowhere, here, limit(self._needs.floor_share, floor), patched=True)
        for roof in _ROOFS if story == self._all[-1] else ():
            members = [
                each
                for each in self._where(lambda each: each.has("roof"), story)
                if self._parts[each.part].component.subsystem == roof
            ]
            reached = self._tolerated(members, roof) * (1 - 2 * _ROUNDING)
            yield Gate("roof", members, nowhere, here, reached, patched=True)

    def _area(self, part: Part) -> float:
        """Of one unit. A length is a story high."""
        return part.component.size * (self._premises.heights[part.story] if part.component.unit == "lf" else 1)

    def _on_walls(self, effect: str, units: tuple[str, ...], story: int) -> list[Member]:
        found = self._where(lambda each: each.has(effect) and each.component.unit in units, story)
        return [Member(at, self._parts[at].rule.wall_factor * self._area(self._parts[at])) for at, *_ in found]

    def _on_floors(self, effect: str, story: int) -> list[Member]:
        """Structure that may fall also takes the floor of the story above, if it fills a bay."""
        premises, kinds, members = self._premises, dict[str, int](), []
        for at in (*self._in_story[story - 1], *self._in_story[story]):
            part = self._parts[at]
            is_twin = part.component.system == systems.STRUCTURE and part.has("falls_inside")
            areas = {"bay": premises.bay_area}
            if part.story == story:
                areas["building"] = premises.story_area * premises.stories
                areas |= {"component": self._area(part)} if part.component.unit in ("lf", "sf", "each") else {}
            if part.has(effect) and (part.story == story or is_twin):
                amount = part.rule.floor_factor * areas.get(part.rule.floor_basis, 0.0)
                kind = kinds.setdefault(part.component.id[:5], len(kinds))
                members.append(Member(at, amount, kind, part.state if is_twin else -1))
        return members

    def _tolerated(self, members: Sequence[Member], subsystem: int) -> float:
        """The damaged units that a subsystem works with."""
        row, units = shipped_row("recovery/subsystems", subsystem=str(subsystem)), self._installed(members)
        if row["parallel"] == "0":
            return 0.0
        if units == 1:
            return 1 - _ROUNDING
        return (1 if row["spare"] == "1" else float(row["share"]) * units) * (1 + _ROUNDING)

    def _serving(self, cause: str, fails: str, members: Sequence[Member], stories: range, **more: float) -> Gate:
        """A gate on those of the stories that need what fails, or anything that fails with it."""

        def needing(services: frozenset[str], has_elevators: bool) -> range:
            def needs(story: int) -> bool:
                pumped = story >= _STORIES_ON_MAINS_PRESSURE and services & _FAILS_WITH["water"]
                lifted = has_elevators and story >= self._needs.walkable_stories
                extra = {name for name, holds in (("pumps", pumped), ("elevators", lifted)) if holds}
                return bool(_FAILS_WITH.get(fails, {fails}) & (services | extra))

            # What only the upper stories need, all those above them need too.
            return range(next(filter(needs, stories), stories.stop), stories.stop)

        entry = needing(self._needs.to_reoccupy, False)
        function = needing(self._needs.services | self._needs.to_reoccupy, True)
        return Gate(cause, members, entry, function, **more)  # type: ignore[arg-type]

    def of_utilities(self) -> Iterator[Gate]:
        failing = {"electricity": "power", "water": "water"}
        failing |= {"gas": "heating"} if self._premises.heating_fuel == "gas" else {}
        for utility, fails in failing.items():
            yield self._serving("utilities", fails, (), self._all, given=GIVEN.index(utility))

    def of_services(self) -> Iterator[Gate]:
        circuits = defaultdict[tuple[str, str, bool, int, int], list[Member]](list)
        for at, part in enumerate(self._parts):
            if part.has("impairs") and (circuit := _circuit(part)):
                circuits[*circuit, part.story, part.component.subsystem].append(Member(at))
        for (cause, fails, is_shared, story, subsystem), members in circuits.items():
            stories = self._all if is_shared else range(story, story + 1)
            limit = self._tolerated(members, subsystem) if subsystem in _HVAC else 0.0
            yield self._serving(cause, fails, members, stories, limit=limit, all_or_none=True)
        cars = self._impairing(systems.ELEVATORS, lambda each: each.component.subsystem != _MOTOR_CONTROL)
        cars = [each._replace(kind=self._parts[each.part].piece) for each in cars]
        riders = self._premises.occupants * (len(self._all) - 1)
        by_kind = (self._installed(each for each in cars if each.kind == kind) for kind in {car.kind for car in cars})
        spare = (self._premises.elevators or max(by_kind, default=0)) - riders / self._needs.occupants_per_elevator
        yield self._serving("elevators", "elevators", cars, self._all, limit=max(spare - _ROUNDING, 0), largest=True)


def _circuit(part: Part) -> tuple[str, str, bool] | None:
    """The cause, what fails, and whether in every story. Air handlers and fans on the roof serve them all."""
    system, subsystem, serves = part.component.system, part.component.subsystem, part.component.serves
    if system == systems.HVAC and subsystem in _HVAC:
        cause, fails, is_shared = _HVAC[subsystem]
        return cause, fails, is_shared or part.on_roof
    if (system, subsystem) == (systems.ELEVATORS, _MOTOR_CONTROL):
        return "elevators", "elevators", True
    service = "data" if system == systems.DATA else _WIRED.get((system, subsystem))
    if not (service and serves):
        return None
    return service, "power" if (service, serves) == ("electricity", "building") else service, serves == "building"
