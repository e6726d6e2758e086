"""How a building of a type, year and place was designed: its period, strength and detailing."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quakeworth.core._shipped import shipped_row, shipped_table
from quakeworth.core._units import FOOT
from quakeworth.methods.generated._outline import Outline
from quakeworth.methods.generated._structure_overrides import DETAILINGS, Inferences
from quakeworth.methods.hazus._classes import DESIGN_LEVELS, hazus_types, levels_of
from quakeworth.methods.hazus._inference import CONCRETE_FRAMES, family_of, retrofitted_class, typical_stories

_PSF = 4.882428
_HOUSE_STORY, _HOUSE_EXPONENT = 10 * FOOT, 1 / 3
# Ductile concrete and today's force levels came with the 1976 UBC, and design for the site's own shaking with the IBC.
DESIGN_ERAS = _MODERN, _SITE_SPECIFIC = 1976, 2000
# SDS and SD1 of the UBC's zone 4 on stiff soil.
_ZONE_4 = (1.1, 0.64)
# Hazus halves the strength with each level. Since 1976 it calls new buildings "moderate" up to zone 3 and "low" up to
# zone 2A, so those levels then stand for all the shaking of these zones.
_SHARES_OF_ZONE_4 = {"pre": 0.0, "low": 0.25, "moderate": 0.5, "high": 1.0}
_MODERN_SHARES_OF_ZONE_4 = _SHARES_OF_ZONE_4 | {"low": 0.4, "moderate": 0.9}
# Where the code asked for little, walls are lightly reinforced and poorly tied to the floors. A judgment.
_SHARES_OF_SPARE = {"pre": 0.5, "low": 0.5}
_ABOVE_HIGH = {"very_high": 1.5, "severe": 2.0}
_DUCTILE_BY_NATURE = ("W1", "W2", "S1", "S2", "S3", "MH")


@dataclass(frozen=True)
class System:
    """A row of systems.csv. `bending` and `shear` name the materials of the column and of the story springs.

    `bending_share` is a frame's share of the strength, and None for walls. Without `r`, no code governs the strength.
    `spare_strength` is what one story has beyond that, over its weight: walls and partitions that no design counted.
    """

    family: str
    name: str
    bending: str
    bending_share: float | None
    shear: str
    floor_mass: float
    roof_mass: float
    period_ct: float
    period_x: float
    shortest_period: float
    r: float | None
    overstrength: float | None
    spare_strength: float
    ductile_from: float | None
    usual_stories: int

    @property
    def framed(self) -> bool:
        return self.bending.endswith("_frame")


def system_of(building_type: str) -> System:
    row = shipped_row("generated/systems", family=family_of(building_type))

    def optional(column: str) -> float | None:
        return float(row[column]) if row[column] else None

    return System(
        family=row["family"],
        name=row["name"],
        bending=row["bending"],
        bending_share=optional("bending_share"),
        shear=row["shear"],
        floor_mass=float(row["floor_psf"]) * _PSF,
        roof_mass=float(row["roof_psf"]) * _PSF,
        period_ct=float(row["period_ct"]),
        period_x=float(row["period_x"]),
        shortest_period=float(row["shortest_period_s"]),
        r=optional("r"),
        overstrength=optional("overstrength"),
        spare_strength=float(row["spare_strength"]),
        ductile_from=optional("ductile_from"),
        usual_stories=int(row["usual_stories"]),
    )


def code_period(system: System, height: float, sd1: float) -> float:
    """Cu Ta, by ASCE 7-16 section 12.8.2, for a height in meters."""
    upper_limit = np.interp(sd1, [0.1, 0.15, 0.2, 0.3], [1.7, 1.6, 1.5, 1.4])
    return float(upper_limit * system.period_ct * (height / FOOT) ** system.period_x)


def typical_period(system: System, height: float, sd1: float) -> tuple[float, str]:
    """Of a regular building, and its source."""
    period, source = code_period(system, height, sd1), "ASCE 7's Cu Ta"
    if system.family == "S1":
        feet = height / FOOT
        period, source = max(
            (0.143 * feet**0.512, "A fit to Guan & Burton's 621 steel frames"),
            (system.period_ct * feet**system.period_x, "ASCE 7's Ta"),
        )
    elif system.family == "W1":
        period = system.shortest_period * (height / _HOUSE_STORY) ** _HOUSE_EXPONENT
        source = "Judgment, for a house that its stucco and gypsum stiffen"
    return max((period, source), (system.shortest_period, "The shortest for this type, with its floors and soil"))


def detailing_of(outline: Outline, system: System) -> str:
    year, level = outline.year_built, DESIGN_LEVELS.index(outline.design_level)
    if system.ductile_from is None:
        return DETAILINGS[min(level, 1)]
    if year is None:
        ranks = (0, 0, 1, 2)
    elif year < _MODERN:
        ranks = (0, 0, int(system.family in _DUCTILE_BY_NATURE), 1)
    else:
        ranks = (0, 1, 1 + (year >= _SITE_SPECIFIC), 1 + (year >= system.ductile_from))
    return DETAILINGS[(*ranks, 2, 2)[level]]


def usual_deficiencies(outline: Outline, detailing: str) -> set[str]:
    """Those that the model has without being told. To list what is presumed must not count it twice."""
    is_an_old_frame = family_of(outline.type) in CONCRETE_FRAMES and (outline.year_built or _MODERN) < _MODERN
    return {"non_ductile"} if is_an_old_frame and detailing == "non_ductile" else set()


def spring_values(material: str, detailing: str) -> dict[str, str]:
    """A material that is never ductile has the best detailing that it can."""
    rows = [row for row in shipped_table("generated/springs") if row["material"] == material]
    return rows[min(DETAILINGS.index(detailing), len(rows) - 1)]


def design_shaking(outline: Outline) -> tuple[float, float]:
    """The SDS and SD1 that the design was worth: the site's, up to the most that its level and year asked for."""
    year, level = outline.year_built or 0, outline.design_level
    share = (_MODERN_SHARES_OF_ZONE_4 if year >= _MODERN else _SHARES_OF_ZONE_4).get(level, 1.0)
    if share == 1 and year >= _SITE_SPECIFIC:
        share = math.inf
    factor = _ABOVE_HIGH.get(level, 1.0)
    return factor * min(outline.sds, share * _ZONE_4[0]), factor * min(outline.sd1, share * _ZONE_4[1])


def hazus_strength(family: str, level: str, stories: int) -> float:
    """The ultimate base shear over weight of Hazus's capacity curves, made smooth in height."""
    types = [name for name in hazus_types() if family_of(name) == family]
    typical = np.log([typical_stories(name) for name in types])
    ultimate = []
    for name in types:
        known = [each for each in levels_of(name) if DESIGN_LEVELS.index(each) <= DESIGN_LEVELS.index(level)]
        ultimate.append(float(shipped_row("hazus/capacity_curves", building_type=name, design_level=known[-1])["au_g"]))
    # Beyond the tallest class, strength falls with the root of the height, as in the codes of the time.
    at = math.log(stories)
    spectral = math.exp(np.interp(at, typical, np.log(ultimate)) - max(at - max(typical[-1], math.log(2)), 0) / 2)
    # The first mode's share of the weight, from 1 for one story to Hazus's usual 0.75.
    return spectral * (0.75 + 0.25 / stories)


def added_walls(outline: Outline) -> Outline | None:
    """What a retrofit built within the old structure, if only a retrofit could have reached the design level."""
    known = levels_of(outline.type)
    if outline.design_level in known or "high" in known:
        return None
    name, level = retrofitted_class(outline.type, outline.design_level)
    return replace(outline, type=name, design_level=level)


def _code_shear(outline: Outline, system: System, period: float) -> float:
    sds, sd1 = design_shaking(outline)
    return max(min(sds, sd1 / period) / (system.r or 1.0), 0.044 * sds, 0.01)


def peak_strength(outline: Outline, system: System, design_period: float, inferences: Inferences) -> float:
    """The largest base shear over weight, without P-delta, of the building without its deficiencies."""
    given = inferences.overrides
    if given.peak_strength is not None:
        return inferences.choose("peak_strength", given.peak_strength, "")
    strength, source = _main_strength(outline, system, design_period, inferences)
    if given.design_base_shear is None and (walls := added_walls(outline)):
        new = system_of(walls.type)
        strength += _code_shear(walls, new, design_period) * (new.overstrength or 1.0)
        source += f", plus the new walls of a retrofit ({new.family}, level '{walls.design_level}')"
    if system.spare_strength and given.overstrength is None:
        # A frame's comes from its design for gravity, which soon stops governing.
        spare = system.spare_strength / outline.stories ** (1 if system.shear else 2)
        spare *= _SHARES_OF_SPARE.get(outline.design_level, 1.0)
        strength += spare
        source += f", plus {spare:.2g} by judgment, for what a low building has beyond its seismic design"
    return inferences.choose("peak_strength", strength, source)


def _main_strength(outline: Outline, system: System, design_period: float, inferences: Inferences) -> tuple[float, str]:
    given, (sds, sd1) = inferences.overrides, design_shaking(outline)
    if given.design_base_shear is None and not (system.r and sds):
        return hazus_strength(system.family, outline.design_level, outline.stories), "Hazus's capacity curve"
    r = system.r or 1.0
    shear = inferences.choose(
        "design_base_shear",
        _code_shear(outline, system, design_period),
        f"ASCE 7's Cs for R = {r:g}, SDS = {sds:.2f} g and SD1 = {sd1:.2f} g, from the site, year and design level",
    )
    source = "ASCE 7's overstrength factor"
    if system.family == "C1":
        source = "NIST's frames yield at 1.75 times their design shear, and then harden"
    elif system.family == "S2":
        source = "ASCE 7's overstrength factor for the braces, and the frame beside them"
    elif system.overstrength is None or system.family == "S3":
        source = "Judgment"
    designed = shear * inferences.choose("overstrength", system.overstrength or 2.0, source)
    least = hazus_strength(system.family, "pre", outline.stories)
    if designed < least and given.design_base_shear is None and given.overstrength is None:
        return least, "Hazus's pre-code capacity, which gravity and wind design give"
    return designed, "The design base shear times the overstrength"
