"""What recovery needs besides the damage: the premises, what they need to function, and the owner's readiness."""

from dataclasses import dataclass

from quakeworth.core._shipped import shipped_table

SERVICES = ("electricity", "water", "sewer", "ventilation", "heating", "cooling", "exhaust", "data")
UTILITIES = ("electricity", "water", "gas")
INSPECTIONS = ("ordinary", "essential", "prearranged")
CONTRACTORS = ("none", "known", "retainer")
LENDERS = ("private", "insurance", "sba")
FUELS = ("gas", "electricity")
USES = ("office", "home", "lodging", "school", "shop", "critical", "factory", "storage")
MILESTONES = ("reoccupancy", "function", "repair")
REOCCUPANCY, FUNCTION = 0, 1


@dataclass(frozen=True)
class Requirements:
    """A story functions with its `services`, and with at most these shares of its walls leaking and floor blocked.

    Above the `walkable_stories` it needs elevators too. Nobody may move back in without the services `to_reoccupy`.
    """

    use: str
    is_published: bool
    wall_share: float
    floor_share: float
    walkable_stories: int
    occupants_per_elevator: float
    services: frozenset[str]
    to_reoccupy: frozenset[str] = frozenset()


def requirements_of(name: str) -> Requirements:
    """Of a use, or of a Hazus occupancy."""
    row = next(
        row for row in shipped_table("recovery/requirements") if name in (row["use"], *row["occupancies"].split())
    )
    return Requirements(
        row["use"],
        row["published"] == "1",
        float(row["wall_share"]),
        float(row["floor_share"]),
        int(row["walkable_stories"]),
        float(row["occupants_per_elevator"]),
        frozenset(row["services"].split()),
    )


@dataclass(frozen=True, kw_only=True)
class Premises:
    """A box whose stories are alike in plan. In feet, as the method's constants are.

    `occupants` are those of one story at its busiest. Without numbers of `stairs` and `elevators`, they are counted
    among the components. A `fire_watch` lets people in while the sprinklers are out. With `stucco_tags`, spalled
    stucco on wood walls counts toward a red tag.
    """

    sides: tuple[float, float]
    heights: tuple[float, ...]
    occupants: float
    requirements: Requirements
    bay_area: float = 625.0
    entry_doors: int = 2
    stairs: float | None = None
    elevators: float | None = None
    heating_fuel: str = "gas"
    fire_watch: bool = True
    stucco_tags: bool = True

    @property
    def stories(self) -> int:
        return len(self.heights)

    @property
    def story_area(self) -> float:
        # Sides found from an area must not round its crews up.
        return round(self.sides[0] * self.sides[1], 6)


@dataclass(frozen=True, kw_only=True)
class Readiness:
    """Repairs that cost more than `cash_share` of the building's value wait for a `lender`.

    Equipment that FEMA P-58 marks as slow to come takes `long_lead_days`, which may be 0.
    """

    inspection: str = "ordinary"
    contractor: str = "known"
    engineer_on_retainer: bool = False
    lender: str = "private"
    cash_share: float = 0.02
    # atc138 leaves this wait out unless asked. NIST's studies count it, and it is often the longest.
    long_lead_days: float = 182.0
    temporary_repairs: bool = True
