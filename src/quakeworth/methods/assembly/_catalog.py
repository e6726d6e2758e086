"""The taxonomy and the library of Porter & Kiremidjian (2001): Tables A-2, B-3 to B-5, 2-3 and 2-4."""

import re
from dataclasses import replace
from functools import cache
from itertools import groupby

from quakeworth.core._errors import InputError, simplify, suggest
from quakeworth.core._shipped import shipped_table
from quakeworth.core._units import FOOT, measure_of
from quakeworth.core._values import require_positive
from quakeworth.core._warnings import warn
from quakeworth.loss._schedule import TRADES
from quakeworth.methods.assembly._assemblies import RUGGED, Assembly, DamageState, LimitState, UnitRepair

PRICE_YEAR = 1997
# In feet, with room for rounding. Porter & Kiremidjian apply their formula up to 70 ft.
_SHORTEST_SIDE, _LONGEST_SIDE = 4.9, 70.1
# Table 4-2 spells these otherwise than the taxonomy does.
_UNMODELED_ALIASES = {
    "8.1.170.0000.01": ("water_heater_unanchored", "8.1.170.0001"),
    "8.4.120.0000.01": ("cooling_tower_unanchored", "8.4.120.0001"),
}


def suspended_ceiling(length: float, width: float) -> Assembly:
    """A room's light acoustical ceiling, from its sides in meters.

    This is Porter & Kiremidjian (2001) Eq. B-13, which was fitted to sides from 5 to 60 ft.
    """
    require_positive(length, "a room's length")
    require_positive(width, "a room's width")
    short, long = sorted((length / FOOT, width / FOOT))
    if short < _SHORTEST_SIDE or long > _LONGEST_SIDE:
        warn(f"A room of {short:.3g} by {long:.3g} ft is outside the sizes for which the ceiling's fragility holds.")
    area, room = short * long, f"{short:.4g} x {long:.4g} ft"
    collapse = DamageState("collapse", UnitRepair(2.21 * area, 0.5), UnitRepair(0.016 * area, 0.5))
    limit = LimitState(92 / (short + long), 0.81, (collapse,))
    name = f"Suspended ceiling, {room}"
    return Assembly(f"ceiling {room}", name, "acceleration", (limit,), hung=True, price_year=PRICE_YEAR)


def is_ceiling(assembly: Assembly) -> bool:
    return assembly.id.startswith(("ceiling ", "6.7.100.5800."))


def room_sides(text: str) -> tuple[float, float]:
    """In meters, from text such as "12 x 28 ft"."""
    side = r"(\d+(?:[.,]\d+)?)\s*([a-z]*?)"
    match = re.fullmatch(rf"{side}\s*(?:x|by|\*|\u00d7)\s*{side}", text.strip().casefold())
    if match is None or not match[4]:
        raise InputError(f"'{text}' is no room size. Write its sides and their unit, such as \"12 x 28 ft\".")
    units = [measure_of(match[2] or match[4]), measure_of(match[4])]
    if any(measure != "length" for measure, _ in units):
        raise InputError(f"the sides in '{text}' are not lengths.")
    length, width = (float(match[at].replace(",", ".")) * size for at, (_, size) in zip((1, 3), units, strict=True))
    return length, width


def library_assemblies() -> tuple[Assembly, ...]:
    """Every assembly of Porter & Kiremidjian (2001), including those with no fragility, at Los Angeles prices."""
    return tuple(sorted({each.id: each for each in _by_name().values()}.values(), key=lambda each: each.id))


def library_assembly(name: str) -> Assembly:
    """An assembly of Porter & Kiremidjian (2001), by its short name, such as "drywall_partition", or its code.

    The code is that of their taxonomy, or of their Table 4-2.
    """
    found = _by_simple_name().get(simplify(name))
    if found is None:
        raise unknown_assembly(name, [])
    return found


def unknown_assembly(name: str, own: list[str]) -> InputError:
    hint = suggest(name, [*own, *_by_name()])
    remedy = hint if hint.startswith("Did") else "'quakeworth assemblies' lists them."
    return InputError(f"unknown assembly '{name}'. {remedy}")


def is_in_library(name: str) -> bool:
    return simplify(name) in _by_simple_name()


def short_names() -> dict[str, str]:
    return {each.id: name for name, each in _by_name().items() if name[0].isalpha()}


@cache
def _by_simple_name() -> dict[str, Assembly]:
    return {simplify(name): each for name, each in _by_name().items()}


@cache
def _by_name() -> dict[str, Assembly]:
    names: dict[str, Assembly] = {}

    def add(assembly: Assembly, *aliases: str) -> None:
        names.update(dict.fromkeys((assembly.id, assembly.id.removesuffix(".00"), *aliases), assembly))

    for row in shipped_table("assemblies/taxonomy"):
        missing = "" if row["demand"] == RUGGED else "Porter and Kiremidjian give it no fragility"
        listed = Assembly(row["id"], row["name"], row["demand"], trade=_trade(row["id"]), missing=missing)
        add(listed, *_UNMODELED_ALIASES.get(row["id"], ()))
    for _, group in groupby(shipped_table("assemblies/library"), key=lambda row: row["id"]):
        rows = list(group)
        add(_from_rows(rows), *rows[0]["aliases"].split())
    # The taxonomy's ceilings are square rooms in the middle of each range of 10 ft.
    for band in range(1, 8):
        side = 10 * band - 5
        square = replace(suspended_ceiling(side * FOOT, side * FOOT), id=f"6.7.100.5800.{band:02}")
        add(square, f"6.7.100.580{band}", f"ceiling_{side}ft")
    add(replace(names["sprinkler_unbraced"], id="8.2.110.0000.11", counting="poisson"), "sprinkler_unbraced_poisson")
    add(replace(names["sprinkler_braced"], id="8.2.110.0000.12", counting="poisson"), "sprinkler_braced_poisson")
    return names


def _trade(code: str) -> str:
    return TRADES[int(code.partition(".")[0]) - 1]


def _from_rows(rows: list[dict[str, str]]) -> Assembly:
    def repair(row: dict[str, str], what: str) -> UnitRepair | None:
        return UnitRepair(float(row[what]), float(row[f"{what}_beta"])) if row[what] else None

    def limit(row: dict[str, str]) -> LimitState:
        state = DamageState(row["state"], repair(row, "cost"), repair(row, "hours"))
        return LimitState(float(row["median"]), float(row["beta"]), (state,))

    first = rows[0]
    measure, size = measure_of(first["unit"])
    return Assembly(
        first["id"],
        first["name"],
        first["demand"],
        tuple(limit(row) for row in rows if row["median"]),
        trade=_trade(first["id"]),
        measure=measure,
        size=size,
        hung=first["hung"] == "1",
        price_year=PRICE_YEAR if first["cost"] else None,
    )
