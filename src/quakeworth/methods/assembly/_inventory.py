"""What a building holds, and where."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace

from quakeworth.core._errors import InputError, choose, located, simplify, suggest
from quakeworth.core._values import Columns, Tabular, set_fields
from quakeworth.core._warnings import warn
from quakeworth.methods.assembly._assemblies import Assembly

_MOST_BLOCKS = 10**7


@dataclass(frozen=True)
class OperationalUnit:
    """A part of the building that is repaired and used on its own. Out of use, it loses `monthly_rent`.

    No unit can be used until every `shared` one is repaired. `story` is the default for its items.
    """

    name: str
    story: int | None = None
    monthly_rent: float = 0.0
    shared: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.monthly_rent < math.inf:
            raise InputError(f"the monthly rent must be finite and not negative, not {self.monthly_rent:g}.")


@dataclass(frozen=True)
class Item:
    """A `quantity` of an assembly, in its own units, in a `story` (from 1; the roof is one above the top).

    `direction` is 1 or 2, or 0 for any; by default, half of a directional assembly runs each way. The quantity is
    damaged as `blocks` independent pieces; by default, one for each unit. `random_name` names its random numbers, and
    defaults to the assembly's id. `origin` is for messages.
    """

    assembly: Assembly
    quantity: float
    story: int | None = None
    _: KW_ONLY
    operational_unit: str | None = None
    direction: int | None = None
    blocks: int | None = None
    random_name: str = ""
    origin: str = ""

    def __post_init__(self) -> None:
        set_fields(self, random_name=self.random_name or self.assembly.id, origin=self.origin or self.assembly.id)
        if not 0 <= self.quantity <= _MOST_BLOCKS:
            raise InputError(f"a quantity is from 0 to {_MOST_BLOCKS:,} units, not {self.quantity:g}.")
        if self.direction not in (None, 0, 1, 2):
            raise InputError(f"a direction is 1, 2, or 0 for any, not {self.direction}.")
        if self.blocks is not None and not 1 <= self.blocks <= _MOST_BLOCKS:
            raise InputError(f"blocks are from 1 to {_MOST_BLOCKS:,}, not {self.blocks}.")


@dataclass(frozen=True, eq=False)
class AssemblyInventory(Tabular):
    """The `items` of a building with this many `stories`. Without `units`, each story is an operational unit.

    Units are repaired in the order given. An item that has only a story or only a unit is given the other.
    """

    items: tuple[Item, ...]
    stories: int
    units: tuple[OperationalUnit, ...] = ()

    def __post_init__(self) -> None:
        floors = range(1, self.stories + 2)
        units = tuple(self.units) or tuple(OperationalUnit(self.story_name(story), story) for story in floors)
        if len({simplify(unit.name) for unit in units}) < len(units):
            raise InputError("two operational units have the same name.")
        for unit in units:
            with located(f"operational unit '{unit.name}'"):
                self._require_story(unit.story)
        set_fields(self, units=units)
        set_fields(self, items=tuple(self._placed(item) for item in self.items if item.quantity))
        if not self.items:
            raise InputError("the inventory is empty.")
        first: dict[str, Assembly] = {}
        for item in self.items:
            if first.setdefault(item.assembly.id, item.assembly) != item.assembly:
                raise InputError(f"two different assemblies have the id '{item.assembly.id}'.")

    @property
    def assemblies(self) -> tuple[Assembly, ...]:
        """Each type once, in order of id."""
        return tuple(
            sorted({item.assembly.id: item.assembly for item in self.items}.values(), key=lambda each: each.id)
        )

    def story_name(self, story: int) -> str:
        """Such as "Story 2" or "Roof"."""
        return "Roof" if story > self.stories else f"Story {story}"

    def replacing(self, changes: Mapping[str, Assembly | None]) -> "AssemblyInventory":
        """A variant with other assemblies, or none, for those with these ids. It keeps their random numbers."""
        known = [each.id for each in self.assemblies]
        for absent in sorted(changes.keys() - set(known)):
            raise InputError(f"the inventory has no assembly '{absent}'. {suggest(absent, known)}")
        items = []
        for item in self.items:
            old, new = item.assembly, changes.get(item.assembly.id, item.assembly)
            if new is None:
                continue
            same_measure = new.measure == old.measure
            if not same_measure and new.limit_states:
                raise InputError(f"'{new.id}' is measured by {new.measure}, but '{old.id}' by {old.measure}.")
            items.append(
                replace(item, assembly=new, quantity=item.quantity * (old.size / new.size if same_measure else 1))
            )
        return replace(self, items=tuple(items))

    def _require_story(self, story: int | None) -> None:
        if story is not None and not 1 <= story <= self.stories + 1:
            raise InputError(f"there is no story {story}: the building has stories 1 to {self.stories}, and the roof.")

    def _placed(self, item: Item) -> Item:
        units = {unit.name: unit for unit in self.units}
        with located(item.origin):
            self._require_story(item.story)
            if item.operational_unit is not None:
                unit = units[choose(item.operational_unit, units, "operational unit")]
            elif item.story is None:
                raise InputError("give its story or its operational unit.")
            elif len(there := [unit for unit in self.units if unit.story == item.story]) == 1:
                unit = there[0]
            else:
                where = self.story_name(item.story).lower()
                raise InputError(f"name its operational unit, because {where} has {len(there) or 'none'} of them.")
            if not (item.story or unit.story):
                raise InputError(f"give its story, because operational unit '{unit.name}' has none.")
        if item.story and unit.story not in (None, item.story):
            warn(
                f"Some assemblies in {self.story_name(item.story).lower()} belong to '{unit.name}', which is in "
                f"{self.story_name(unit.story or 0).lower()}. Their repair closes that unit, and no other."
            )
        return replace(item, story=item.story or unit.story, operational_unit=unit.name)

    def _columns(self) -> Columns:
        rows = [
            (each.assembly.id, each.operational_unit, each.story, each.direction, each.quantity) for each in self.items
        ]
        return dict(
            zip(("assembly", "operational_unit", "story", "direction", "units"), zip(*rows, strict=True), strict=True)
        )
