"""A building's functional recovery, from its stored assessment."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.methods.hazus._derivation import LEVELS


class OwnRecovery(NamedTuple):
    """`table` is (1, LEVELS, 2): the mean days without function, and the chance of losing it at all."""

    table: Floats
    replacement_days: float

    def on_failing_ground(self, chances: Floats) -> "OwnRecovery":
        """As in the estimate, damage by ground failure closes it for its replacement time."""
        worst = np.maximum(self.table, [self.replacement_days, 1])
        return self._replace(table=self.table + chances[:, np.newaxis] * (worst - self.table))


def own_recovery(stored: Mapping[str, Any] | None, strength: float) -> OwnRecovery | None:
    if not stored:
        return None
    levels, felt = [0, *stored["level_g"]], LEVELS / strength
    is_felt = felt >= max(stored["no_loss_below_g"], felt[1])
    columns = [np.interp(felt, levels, [0, *stored[key]]) * is_felt for key in ("mean_function_days", "function_lost")]
    return OwnRecovery(np.column_stack(columns)[np.newaxis], stored["replacement_days"])
