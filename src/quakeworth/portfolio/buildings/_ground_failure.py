"""Each building's liquefiable ground, and its models' tables on that ground."""

from typing import Any

import numpy as np

from quakeworth.core._compile import kernel
from quakeworth.core._errors import InputError, simplify
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, warn
from quakeworth.methods.estimate._ground_failure import EXTENSIVE_LOSS, Harm, either
from quakeworth.methods.hazus._liquefaction import SUSCEPTIBILITIES, Liquefiable, share_complete
from quakeworth.portfolio._settings import ESTIMATES
from quakeworth.portfolio.buildings._kernels import COLLAPSE
from quakeworth.portfolio.buildings._tables import DamageTable, LossTable
from quakeworth.portfolio.columns._categories import CategoryColumn, Indices, Mask, combinations
from quakeworth.portfolio.columns._cells import CellReader, yes_or_no

Grounds = CategoryColumn[Liquefiable | None]
# By name, by initials as on the maps, and by Hazus's own numbers.
_SPELLINGS = {
    spelling: name
    for number, name in enumerate(SUSCEPTIBILITIES)
    for spelling in (simplify(name), "".join(word[0] for word in name.split("_")), str(number))
} | {"no": "none", "false": "none", "medium": "moderate"}


def read_grounds(cells: CellReader, method: str) -> Grounds | None:
    """None unless the inventory has a susceptibility and the method counts it."""
    if not cells.has("liquefaction"):
        return None
    if method not in ESTIMATES:
        warn("This method's figures ignore liquefaction. The estimate counts it.")
        return None
    given = cells.categories("liquefaction", _susceptibility)
    cells.log.assumptions.mark(
        given.where(lambda each: each is None),
        "No liquefaction susceptibility was given, so site stability was not assessed.",
    )
    pairs = combinations(given, cells.categories("deep_foundation", yes_or_no))
    return pairs.map(lambda pair: pair[0] and Liquefiable(pair[0], bool(pair[1])))


def may_fail(grounds: Grounds) -> Mask:
    return grounds.where(lambda each: each and each.may_fail)


def ground_columns(grounds: Grounds | None, rows: Indices) -> dict[str, Any]:
    if grounds is None:
        return {}
    return {"used_liquefaction": grounds.take(rows).map(lambda each: each.susceptibility if each else "").categorical()}


def _susceptibility(cell: str) -> str:
    key = simplify(cell).removesuffix("susceptibility")
    if key in ("yes", "y", "true"):
        assume("A liquefaction of 'yes' was taken as a high susceptibility.")
        return "high"
    # A chance such as "3%" is no class.
    if key not in _SPELLINGS or (key.isdigit() and key != cell):
        raise InputError(f"'{cell:.40}' is not a liquefaction susceptibility. Use {', '.join(SUSCEPTIBILITIES)}.")
    if key.isdigit():
        warn(
            "Liquefaction numbers were read as Hazus's, from 0 for none to 5 for very high. So 1 is very low, not yes."
        )
    return _SPELLINGS[key]


def damage_with_failures(table: DamageTable, harm: Harm, chances: Floats) -> DamageTable:
    """`chances` are of damage by ground failure, at each level."""
    reached = np.outer(chances, [*harm.reaching, 1, *harm.tags])
    standing = (chances * (1 - table.reaching[:, COLLAPSE]))[:, np.newaxis, np.newaxis]
    return DamageTable(table.demand, either(table.reaching, reached), table.casualties + standing * harm.casualties)


def losses_with_failures(table: LossTable, chances: Floats) -> LossTable:
    """`chances` are of damage by ground failure, at each level."""
    complete, reaching, costs = share_complete(), table.reaching, table.costs
    if len(costs) > 1:
        # The structure gains a state below complete: extensive damage by ground failure, which all components share.
        reaching = reaching[..., [0, 1, 2, 3, 3]]
        reaching[:, 0] = either(reaching[:, 0], np.outer(chances, [1, 1, 1, 1, complete]))
        return LossTable(table.demand, np.ascontiguousarray(reaching), costs.take([0, 1, 2, 3, 3, 4], 2), dependent=2)
    # A vulnerability's states are steps of cost.
    steps = np.union1d(costs, [EXTENSIVE_LOSS, 1])
    reaching = np.pad(reaching, ((0, 0), (0, 0), (0, 1))).take(np.searchsorted(costs[0, 0], steps[:-1], "right") - 1, 2)
    reached = np.outer(chances, np.where(steps[:-1] < EXTENSIVE_LOSS, 1, complete))[:, np.newaxis]
    return LossTable(table.demand, either(reaching, reached), steps[np.newaxis, np.newaxis])


@kernel
def failing_weights(weights: Floats, peak_weights: Floats, chances: Floats) -> Floats:
    """The part of each row of annual rates on LEVELS that comes with ground failure.

    The rarest events of one measure are the rarest of the peak acceleration, at whose levels it has these `chances`.
    """
    out = np.zeros_like(weights)
    for row in range(len(weights)):
        peak = chances.size - 1
        left = peak_weights[row, peak]
        for level in range(weights.shape[1] - 1, -1, -1):
            wanted = weights[row, level]
            while wanted > left and peak > 0:
                out[row, level] += left * chances[peak]
                wanted, peak = wanted - left, peak - 1
                left = peak_weights[row, peak]
            taken = min(wanted, left)
            out[row, level] += taken * chances[peak]
            left -= taken
    return out
