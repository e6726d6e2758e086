"""The damage that the assembly method draws, by story and damage state."""

import re
from collections import defaultdict

import numpy as np

from quakeworth.core._compile import kernel
from quakeworth.core._values import Floats
from quakeworth.methods.assembly._damage import DamageModel
from quakeworth.methods.assembly._groups import Group
from quakeworth.methods.recovery._attributes import ELEVATORS, HVAC, STAIRS, Component, attributes_of
from quakeworth.methods.recovery._parts import DAMAGE, Damage, Integers, Part, Records

_HOURS_A_DAY = 8
_CHILLERS_AND_TOWERS = (15, 16)
_UNITS, _COST, _HOURS = range(3)


class DrawnDamage:
    """The `parts` of an inventory, and how the model's pieces of damage add up to them."""

    def __init__(self, model: DamageModel, workers_per_crew: float) -> None:
        self.model, stories = model, model.inventory.stories
        known = {each.id: found for each in model.assemblies if (found := attributes_of(each))}
        by_part = defaultdict[tuple[int, bool, str, int], list[int]](list)
        for at, (group, state) in enumerate(model.pieces):
            if group.assembly.id in known:
                by_part[min(group.story, stories) - 1, group.story > stories, group.assembly.id, state].append(at)
        states, pieces, rows = dict[tuple[str, int], int](), dict[str, int](), []
        self.parts: list[Part] = []
        for (story, on_roof, name, state), own in sorted(by_part.items()):
            (component, rules), installed = known[name], [0.0, 0.0, 0.0]
            for at in own:
                group = model.pieces[at][0]
                direction, scale = (group.name[3] - 1) % 3, _to_whole_units(group, component)
                installed[direction] += group.quantity * scale
                rows.append((at, len(self.parts), direction, "redesign" in rules[state].effects, scale))
            # Hydraulic and traction cars are different units, where other kinds are parts of the same cars.
            piece = pieces.setdefault("cars" if re.match(r"D1014\.0[12]", component.id) else name, len(pieces))
            number, random_name = states.setdefault((name, state), len(states)), f"{group.name[0]} {state}"
            self.parts.append(
                Part(story, number, component, rules[state], _triple(installed), piece, name, random_name, on_roof)
            )
        whole = ("piece", "part", "direction", "redesign")
        self._pieces = np.array(rows, [*((name, "i8") for name in whole), ("scale", "f8")])
        self._days_an_hour = workers_per_crew / _HOURS_A_DAY

    def of(self, drawn: Floats, rows: Integers, cost_ratio: Floats, sides: Floats) -> Damage:
        """Of some `rows` of `damage_by_piece`. `sides` (rows, 2) are the damage's shares on the sides with doors."""
        starts, entries, redesign = _gather(drawn, rows, self._pieces, self._days_an_hour, sides)
        # An engineer's hours follow the size of the work, not the local price or the currency.
        return Damage(starts, entries, cost_ratio, redesign / self.model.settings.prices.location_factor)


def _triple(values: list[float]) -> tuple[float, float, float]:
    return values[0], values[1], values[2]


def _to_whole_units(group: Group, component: Component) -> float:
    """A quantity may be a fraction that sets the price. But a building has whole stairs, cars and chillers."""
    is_counted = component.system in (STAIRS, ELEVATORS) or (
        component.system == HVAC and component.subsystem in _CHILLERS_AND_TOWERS
    )
    size = group.quantity / group.blocks
    return max(round(size), 1) / size if is_counted else 1.0


@kernel
def _gather(
    drawn: Floats, rows: Integers, pieces: Records, days_an_hour: float, sides: Floats
) -> tuple[Integers, Records, Floats]:
    starts, latest = np.zeros(len(rows) + 1, np.int64), np.full(len(rows), -1)
    for piece in pieces:
        units = drawn[_UNITS, piece.piece]
        for at in range(len(rows)):
            is_new = (units[rows[at]] > 0) & (latest[at] != piece.part)
            starts[at + 1] += is_new
            latest[at] = piece.part if is_new else latest[at]
    starts = np.cumsum(starts)
    entries, place, redesign = np.zeros(starts[-1], DAMAGE), starts[:-1] - 1, np.zeros(len(rows))
    latest[:] = -1
    for piece in pieces:
        for at in range(len(rows)):
            units = drawn[_UNITS, piece.piece, rows[at]] * piece.scale
            if units > 0:
                place[at] += latest[at] != piece.part
                entry, latest[at] = entries[place[at]], piece.part
                entry.part, entry.units = piece.part, entry.units + units
                entry.worker_days += drawn[_HOURS, piece.piece, rows[at]] * days_an_hour
                entry.by_direction[piece.direction] += units
                for side in range(2):
                    entry.by_side[side] += units * sides[at, side]
                redesign[at] += drawn[_COST, piece.piece, rows[at]] * piece.redesign
    return starts, entries, redesign
