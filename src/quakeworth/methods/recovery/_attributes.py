"""What each damage state of a component does to the building's use, and what its repair needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from quakeworth.core._errors import InputError, simplify, suggest
from quakeworth.core._shipped import shipped_table
from quakeworth.core._units import FOOT
from quakeworth.methods.assembly._assemblies import Assembly
from quakeworth.methods.assembly._catalog import is_ceiling, room_sides

STRUCTURE, EXTERIOR, INTERIOR, STAIRS, ELEVATORS, PLUMBING, ELECTRICAL, HVAC, FIRE, CONTENTS, DATA = range(11)
_UNITS = {"length": ("lf", FOOT), "area": ("sf", FOOT**2), "each": ("each", 1.0)}
_Row = dict[str, str]


@dataclass(frozen=True)
class Component:
    """One unit is `size` of its `unit`: "lf" (feet), "sf" (square feet), "each", or a capacity.

    `frames` are the structural systems that it belongs to. Within one, each `series` can fail on its own.
    """

    id: str
    unit: str
    size: float
    system: int
    subsystem: int
    serves: str
    frames: tuple[int, ...]
    series: int


@dataclass(frozen=True)
class Rule:
    """A damage state's `effects`, named as in data/recovery/rules.csv, and its repair.

    A temporary repair, or patch, takes `patch_days` worker-days a unit: the first up to `few` damaged units, and the
    second from `many`. A `patch_class` of -1 means that there is none.
    """

    effects: frozenset[str]
    safety_class: int
    floor_factor: float
    floor_basis: str
    wall_factor: float
    falling_factor: float
    crew: float
    permit: str
    patch_class: int
    patch_crew: float
    patch_days: tuple[float, float]
    few: float
    many: float


@cache
def _components() -> dict[str, _Row]:
    return {simplify(row["id"]): row for row in shipped_table("recovery/components")}


@cache
def _rule(number: str) -> Rule:
    row = shipped_table("recovery/rules")[int(number)]
    figures = ("floor_factor", "wall_factor", "falling_factor", "crew", "patch_crew", "few", "many")
    return Rule(
        effects=frozenset(row["effects"].split()),
        safety_class=int(row["safety_class"]),
        floor_basis=row["floor_basis"],
        permit=row["permit"],
        patch_class=int(row["patch_class"]) - 1,
        patch_days=(float(row["patch_days_few"]), float(row["patch_days_many"])),
        **{name: float(row[name] or 0) for name in figures},
    )


def listed_component(code: str) -> tuple[Component, list[list[Rule]]]:
    """By its FEMA P-58 code, with the rules of each limit state."""
    if (row := _components().get(simplify(code))) is None:
        hint = suggest(code, [each["id"] for each in _components().values()])
        raise InputError(f"ATC-138 has no component '{code}'. {hint if hint.startswith('Did') else ''}".strip())
    frames = tuple(int(row[key]) for key in ("frame", "other_frame") if row[key] != "0")
    numbers = (float(row["size"] or 1), int(row["system"]) - 1, int(row["subsystem"]))
    component = Component(row["id"], row["unit"], *numbers, row["serves"], frames, int(row["series"]))
    return component, [[_rule(number) for number in limit.split()] for limit in row["rules"].split("|")]


def stand_in_for(assembly: Assembly) -> _Row | None:
    """For the assemblies of Porter & Kiremidjian, which ATC-138 does not list."""
    name = assembly.recovers_like or assembly.id
    return next((row for row in shipped_table("recovery/stand_ins") if name.startswith(row["assembly"])), None)


def attributes_of(assembly: Assembly) -> tuple[Component, list[Rule]] | None:
    """With a rule for each of its damage states; None if ATC-138 has nothing like it."""
    name, stand_in = assembly.recovers_like or assembly.id, stand_in_for(assembly)
    if not (stand_in or simplify(name) in _components()):
        return None
    component, limits = listed_component(stand_in["like"] if stand_in else name)
    if stand_in:
        places = (map(int, each.split(".")) for each in stand_in["states"].split())
        limits = [[limits[limit - 1][state - 1]] for limit, state in places]
    rules: list[Rule] = []
    for number, limit in enumerate(assembly.limit_states):
        rules += _of_states(limits[min(number, len(limits) - 1)], len(limit.states))
    return replace(component, size=_size(assembly, component, stand_in)), rules


def _of_states(rules: Sequence[Rule], states: int) -> list[Rule]:
    """SimCenter's library lists each combination of simultaneous states, numbered by its bits."""
    if len(rules) > 1 and states == 2 ** len(rules) - 1:
        return [_together([each for at, each in enumerate(rules) if bits >> at & 1]) for bits in range(1, states + 1)]
    return [rules[min(state, len(rules) - 1)] for state in range(states)]


def _together(rules: Sequence[Rule]) -> Rule:
    effects = frozenset[str]().union(*(each.effects for each in rules))
    return replace(max(rules, key=lambda each: each.crew), effects=effects)


def _size(assembly: Assembly, component: Component, stand_in: _Row | None) -> float:
    """The assembly's own, where it is measured as the component is."""
    unit, size = _UNITS[assembly.measure]
    if unit == component.unit:
        return assembly.size / size
    if is_ceiling(assembly) and assembly.name.startswith("Suspended ceiling, "):
        length, width = room_sides(assembly.name.partition(", ")[2])
        return length * width / FOOT**2
    return float(stand_in["size"]) if stand_in and stand_in["size"] else component.size
