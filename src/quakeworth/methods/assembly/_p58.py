"""FEMA P-58 components, from the NHERI SimCenter's Damage and Loss Model Library."""

import csv
import json
import re
from dataclasses import replace
from functools import cache
from importlib import import_module, util
from pathlib import Path
from typing import Any

from quakeworth.core._errors import InputError, missing_extra, simplify, suggest
from quakeworth.core._shipped import shipped_table
from quakeworth.core._units import FOOT, measure_of
from quakeworth.core._values import require_positive
from quakeworth.methods.assembly._assemblies import Assembly, DamageState, LimitState, UnitRepair

WORKERS_PER_CREW = 4
_DATASET = "seismic/building/component/FEMA P-58 2nd Edition"
_HOURS_A_WORKER_DAY = 8
_DEMANDS = {
    "Peak Interstory Drift Ratio": "drift",
    "Peak Effective Drift Ratio": "effective_drift",
    "Peak Floor Acceleration": "acceleration",
    "Peak Floor Velocity": "velocity",
    "Peak Link Rotation Angle": "link_rotation",
    "Peak Link Beam Chord Rotation": "chord_rotation",
}
# By the start of the UNIFORMAT II code.
_TRADES = {
    "A": "foundations",
    "B.10": "superstructure",
    "B.20": "exterior",
    "B.30": "roofing",
    "C": "interior",
    "D.10": "conveying",
    "D.50": "electrical",
    "D": "mechanical",
    "": "contents",
}
_Row = dict[str, str]


def is_p58_code(name: str) -> bool:
    return re.fullmatch(r"[a-f]\d{6,8}[a-z]?", simplify(name)) is not None


def p58_codes() -> tuple[str, ...]:
    return tuple(row["ID"] for row in library_table("fragility").values())


def shipped_codes() -> set[str]:
    return {row["ID"] for row in _shipped("fragility").values()}


def p58_assembly(code: str, *, workers_per_crew: float = WORKERS_PER_CREW) -> Assembly:
    """A component by its code, such as "B.10.41.001a" or "B1041.001a", at 2011 prices.

    Its repair time in worker-days becomes hours for a crew of `workers_per_crew`. A component that FEMA left
    incomplete is returned as not modeled. All but those of the generated building need the extra `p58`.
    """
    require_positive(workers_per_crew, "the workers in a crew")
    if util.find_spec("dlml") is None and simplify(code) in _shipped("fragility"):
        return shipped_assembly(code, workers_per_crew)
    row = library_table("fragility").get(simplify(code))
    if row is None:
        hint = suggest(code, p58_codes())
        raise InputError(f"unknown FEMA P-58 component '{code}'. {hint if hint.startswith('Did') else ''}".strip())
    name = " ".join(_descriptions()[row["ID"]]["Description"].split())
    return _assembly(row, name, library_table("consequence_repair"), workers_per_crew)


@cache
def shipped_assembly(code: str, workers_per_crew: float = WORKERS_PER_CREW) -> Assembly:
    row = _shipped("fragility")[simplify(code)]
    return _assembly(row, row["Name"], _shipped("consequence_repair"), workers_per_crew)


def _assembly(row: _Row, name: str, repairs: dict[str, _Row], workers_per_crew: float) -> Assembly:
    cost, time, carbon = (repairs.get(simplify(row["ID"] + part), {}) for part in ("Cost", "Time", "Carbon"))
    complete = row["Incomplete"] == "0"
    measure, size = measure_of(cost.get("Quantity-Unit", "each"))
    limits: list[LimitState] = []
    number = 0
    while complete and row.get(f"{(prefix := f'LS{len(limits) + 1}')}-Theta_0"):
        states = []
        for share in (row.get(f"{prefix}-DamageStateWeights") or "1").split("|"):
            number += 1
            hours = _repair(time, number, _HOURS_A_WORKER_DAY / workers_per_crew)
            state = DamageState(f"DS{number}", _repair(cost, number, 1.0), hours, float(share))
            emitted = _repair(carbon, number, 1.0)
            states.append(replace(_falling(state, row["ID"], number), carbon=emitted.mean if emitted else None))
        limits.append(LimitState(float(row[f"{prefix}-Theta_0"]), float(row[f"{prefix}-Theta_1"]), tuple(states)))
    return Assembly(
        row["ID"],
        name,
        _DEMANDS[row["Demand-Type"]],
        tuple(limits),
        trade=next(trade for start, trade in _TRADES.items() if row["ID"].startswith(start)),
        measure=measure,
        size=size,
        hung=row["Demand-Offset"] == "1",
        directional=row["Demand-Directional"] == "1",
        price_year=int(cost["DV-Unit"].removeprefix("USD_")) if cost else None,
        missing="" if complete else "FEMA P-58 leaves its fragility incomplete",
    )


def _repair(row: _Row, number: int, factor: float) -> UnitRepair | None:
    if not row:
        return None
    # In a component that has prices, a state without one needs no repair.
    if not (medians := row.get(f"DS{number}-Theta_0")):
        return UnitRepair(0.0)
    dispersion, normal = float(row[f"DS{number}-Theta_1"] or 0), row[f"DS{number}-Family"] == "normal"
    if "|" not in medians:
        return UnitRepair(float(medians) * factor, dispersion, normal=normal)
    (most, least), (few, many) = (map(float, part.split(",")) for part in medians.split("|"))
    return UnitRepair(most * factor, dispersion, normal=normal, bulk_median=least * factor, bulk_quantities=(few, many))


def _falling(state: DamageState, code: str, number: int) -> DamageState:
    """The rates are medians, which are taken as they are."""
    if (row := _casualties().get((code, number))) is None:
        return state
    area, deaths, injuries = (float(row[key]) for key in ("affected_area_sf", "death_rate", "injury_rate"))
    return replace(state, affected_area=area * FOOT**2, death_rate=deaths, injury_rate=injuries)


@cache
def _casualties() -> dict[tuple[str, int], _Row]:
    return {(row["component"], int(row["state"])): row for row in shipped_table("assemblies/p58_casualties")}


@cache
def _shipped(name: str) -> dict[str, _Row]:
    return {simplify(row["ID"]): row for row in shipped_table(f"assemblies/p58_{name}")}


def _text(name: str) -> str:
    package = util.find_spec("dlml")
    if package is None or package.origin is None:
        raise missing_extra("a FEMA P-58 component", "simcenter-dlml", "p58")
    # Importing it takes longer than a simulation, so it is asked only if its files have moved.
    file = Path(package.origin).parent / "data" / _DATASET / name
    if not file.is_file():
        file = import_module("dlml").get_file(_DATASET, name)
    return file.read_text(encoding="utf-8")


@cache
def library_table(name: str) -> dict[str, _Row]:
    return {simplify(row["ID"]): row for row in csv.DictReader(_text(f"{name}.csv").splitlines())}


@cache
def _descriptions() -> dict[str, Any]:
    return dict(json.loads(_text("fragility.json")))
