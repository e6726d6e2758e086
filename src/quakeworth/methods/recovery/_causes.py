"""What holds a building closed. All of a realization's days go to the gate that opens last, so the shares add up."""

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.methods.recovery._attributes import INTERIOR, STRUCTURE
from quakeworth.methods.recovery._delays import PATHS
from quakeworth.methods.recovery._gates import CAUSES
from quakeworth.methods.recovery._model import DamagedBuilding, Recoveries
from quakeworth.methods.recovery._parts import Integers

REPLACEMENT = "replacement"
STEPS = {
    "inspection": "Waiting for an inspector",
    "financing": "Waiting for money",
    "contractor": "Waiting for a contractor",
    "design_and_permit": "Design and permits",
    "long_lead": "Waiting for equipment",
    "repairs": "Repair work",
    "temporary_repairs": "Temporary repairs",
    "flood": "Drying out after a flood",
    "utilities": "Utility outages",
}
LABELS = {
    "cause": CAUSES | {REPLACEMENT: "Replacing the building"},
    "step": STEPS | {REPLACEMENT: "Replacing the building"},
}


def days_held(building: DamagedBuilding, found: Recoveries, milestone: int) -> dict[str, Floats]:
    """Sums over the realizations: by "cause" (CAUSES), by "step" (STEPS), and by "assembly" of the model's table."""
    model, rows = building.model, np.flatnonzero(found.last[milestone, :, 0] >= 0)
    days, (gates, entries) = found.days[milestone, rows].max(axis=1), found.last[milestone, rows].T
    causes = np.array([list(CAUSES).index(each.cause) for each in model.gates], np.int64)[gates]
    by_cause = np.bincount(causes, days, len(CAUSES))
    has_part = entries >= 0
    rows, days, causes, entries = rows[has_part], days[has_part], causes[has_part], entries[has_part]
    parts = model.table[building.damage.entries["part"][entries]]
    repaired = found.repaired[entries]
    in_full = (repaired > 0) & (repaired <= days) & (causes != list(CAUSES).index("flood"))
    steps = _steps_of_repairs(found, rows[in_full], parts["system"][in_full], days[in_full])
    steps |= {name: by_cause[list(CAUSES).index(name)] for name in ("flood", "utilities")}
    steps["temporary_repairs"] = max(by_cause.sum() - sum(steps.values()), 0)
    return {
        "cause": by_cause,
        "step": np.array([steps[name] for name in STEPS]),
        "assembly": np.bincount(parts["assembly"], days, len(model.assemblies)),
    }


def _steps_of_repairs(found: Recoveries, rows: Integers, systems: Integers, days: Floats) -> dict[str, float]:
    """Work that had to wait for the structure was held by the structure's delays."""
    delays = found.delays
    follows = (found.red[rows] | (systems == INTERIOR)) & (found.ends[rows, STRUCTURE] > delays.start[rows, systems])
    systems = np.where(follows, STRUCTURE, systems)
    paths = delays.paths[:, rows, systems]
    longest = np.bincount(paths.argmax(axis=0), paths.max(axis=0), len(PATHS))
    return {
        "inspection": delays.inspection[rows].sum(),
        **dict(zip(PATHS, longest.tolist(), strict=True)),
        "repairs": (days - delays.start[rows, systems]).sum(),
    }
