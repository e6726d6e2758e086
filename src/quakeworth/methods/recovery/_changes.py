"""What an owner can do beforehand to reopen sooner."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from quakeworth.core._errors import QuakeworthError
from quakeworth.core._shipped import shipped_table
from quakeworth.methods.assembly._assemblies import Assembly
from quakeworth.methods.assembly._catalog import library_assembly
from quakeworth.methods.assembly._inventory import AssemblyInventory
from quakeworth.methods.assembly._p58 import is_p58_code, p58_assembly, shipped_assembly, shipped_codes
from quakeworth.methods.recovery._plan import Readiness

UPGRADES = {
    "anchor_equipment": "Anchor the mechanical and electrical equipment",
    "brace_pipes_and_ducts": "Brace the pipes, sprinklers and ducts",
    "brace_ceilings": "Brace the ceilings and lights",
    "upgrade_elevators": "Bring the elevators up to today's seismic code",
}
_PREPARATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "prearranged_inspection": ("Arrange the inspection beforehand", {"inspection": "prearranged"}),
    "prearranged_money": ("Have the money for repairs at hand", {"cash_share": 1.0}),
    "contractor_on_retainer": ("Keep a contractor on retainer", {"contractor": "retainer"}),
    "engineer_on_retainer": ("Keep an engineer on retainer", {"engineer_on_retainer": True}),
    "spare_equipment": ("Arrange spares for equipment that takes months to order", {"long_lead_days": 0.0}),
}
CHANGES = UPGRADES | {name: label for name, (label, _) in _PREPARATIONS.items()}


def prepared(plan: Readiness, changes: Iterable[str]) -> Readiness:
    for name in (each for each in changes if each in _PREPARATIONS):
        plan = replace(plan, **_PREPARATIONS[name][1])
    return plan


def upgraded(inventory: AssemblyInventory, changes: Iterable[str], workers_per_crew: float) -> AssemblyInventory:
    """The same object if the changes find nothing to improve. An assembly that the user has redefined is left alone."""
    names, better = set(changes), dict[str, Assembly | None]()
    targets = {
        old: row["to"]
        for row in shipped_table("recovery/upgrades")
        if row["change"] in names
        for old in row["from"].split()
    }
    present = {each.id: each for each in inventory.assemblies}
    for code, each in present.items():
        # The user's own may bear a code of a library that is not installed.
        with suppress(QuakeworthError):
            if code in targets and each.limit_states == _listed(code, workers_per_crew).limit_states:
                better[code] = present.get(targets[code]) or _listed(targets[code], workers_per_crew)
    return inventory.replacing(better) if better else inventory


def _listed(code: str, workers_per_crew: float) -> Assembly:
    if code in shipped_codes():
        return shipped_assembly(code, workers_per_crew)
    return p58_assembly(code, workers_per_crew=workers_per_crew) if is_p58_code(code) else library_assembly(code)
