"""Hazus building classes: a structural type at a design level."""

import math
from dataclasses import dataclass
from functools import cache

from quakeworth.core._errors import InputError, choose, located, simplify
from quakeworth.core._shipped import shipped_row, shipped_table
from quakeworth.core._units import INCH
from quakeworth.core._values import finite_array, require_increasing, set_fields
from quakeworth.core._warnings import warn
from quakeworth.methods.hazus._capacity import CapacityCurve

STATES = ("slight", "moderate", "extensive", "complete")
COMPONENTS = ("structural", "ns_drift", "ns_accel")
DESIGN_LEVELS = ("pre", "low", "moderate", "high", "very_high", "severe")
STANDARD_LEVELS = DESIGN_LEVELS[:4]


@dataclass(frozen=True)
class Thresholds:
    """The median demand at slight, moderate, extensive and complete damage of each component.

    `structural` and `ns_drift` (drift-sensitive nonstructural) are spectral displacements in meters;
    `ns_accel` (acceleration-sensitive nonstructural) are accelerations in g.
    """

    structural: tuple[float, ...]
    ns_drift: tuple[float, ...]
    ns_accel: tuple[float, ...]

    def __post_init__(self) -> None:
        for component in COMPONENTS:
            with located(component):
                medians = finite_array(getattr(self, component), "thresholds")
                if medians.size != len(STATES) or medians[0] <= 0:
                    raise InputError(f"give four positive thresholds: {', '.join(STATES)}.")
                require_increasing(medians, "thresholds")
            set_fields(self, **{component: tuple(medians.tolist())})


@dataclass(frozen=True)
class BuildingClass:
    """A Hazus building type at a design level. Use `dataclasses.replace` to adapt it to a specific building.

    `collapse_fraction` is the chance of collapse given complete structural damage, and
    `capacity_dispersion` the logarithmic standard deviation that stands for the uncertain capacity curve.
    """

    type: str
    design_level: str
    capacity: CapacityCurve
    thresholds: Thresholds
    collapse_fraction: float
    capacity_dispersion: float

    def __post_init__(self) -> None:
        if not (0 <= self.collapse_fraction <= 1 and 0 <= self.capacity_dispersion < math.inf):
            raise InputError("collapse_fraction must be from 0 to 1, and capacity_dispersion not negative.")


@cache
def hazus_types() -> tuple[str, ...]:
    return tuple(row["building_type"] for row in shipped_table("hazus/building_properties"))


@cache
def levels_of(building_type: str) -> tuple[str, ...]:
    """The design levels that Hazus defines for a type, from the lowest."""
    rows = shipped_table("hazus/capacity_curves")
    defined = {row["design_level"] for row in rows if row["building_type"] == building_type}
    return tuple(level for level in DESIGN_LEVELS if level in defined)


def parse_design_level(name: str) -> str:
    stem = simplify(name).removesuffix("code")
    return choose(stem if stem in map(simplify, DESIGN_LEVELS) else name, DESIGN_LEVELS, "design level")


def dispersion(quantity: str) -> float:
    return float(shipped_row("hazus/dispersions", quantity=quantity)["beta_ln"])


def building_class(type: str, design_level: str) -> BuildingClass:
    """A class from the Hazus 6.1 tables, such as ("S1L", "moderate")."""
    name, level = choose(type, hazus_types(), "Hazus building type"), parse_design_level(design_level)
    if level not in levels_of(name):
        raise InputError(
            f"Hazus has no {name} at design level '{level}'. For {name} it has: {', '.join(levels_of(name))}."
        )
    if level not in STANDARD_LEVELS:
        warn(f"The Hazus values for design level '{level}' come from a single transcription.")
    return _shipped_class(name, level)


@cache
def _shipped_class(name: str, level: str) -> BuildingClass:
    key = {"building_type": name, "design_level": level}
    curve = shipped_row("hazus/capacity_curves", **key)

    def medians(component: str, column: str, unit: float) -> tuple[float, ...]:
        row = shipped_row(f"hazus/fragility_{component}", **key)
        return tuple(float(row[f"median_{state}_{column}"]) * unit for state in STATES)

    return BuildingClass(
        type=name,
        design_level=level,
        capacity=CapacityCurve(
            float(curve["dy_in"]) * INCH,
            float(curve["ay_g"]),
            float(curve["du_in"]) * INCH,
            float(curve["au_g"]),
        ),
        thresholds=Thresholds(
            medians("structural", "sd_in", INCH),
            medians("ns_drift", "sd_in", INCH),
            medians("ns_accel", "sa_g", 1),
        ),
        collapse_fraction=float(shipped_row("hazus/collapse_given_complete", building_type=name)["collapse_fraction"]),
        capacity_dispersion=dispersion("capacity_precode" if level == "pre" else "capacity_code"),
    )


def building_classes() -> tuple[BuildingClass, ...]:
    """The 128 classes that Hazus defines at the pre-code, low, moderate and high design levels."""
    return tuple(
        building_class(name, level) for name in hazus_types() for level in levels_of(name) if level in STANDARD_LEVELS
    )
