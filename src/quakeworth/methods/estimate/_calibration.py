"""The few values that were fitted to real earthquakes. scripts/calibrate.py fits them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from quakeworth.core._shipped import shipped_table
from quakeworth.core._values import Floats

_GROUPS = {"W1": "house", "URM": "masonry"}
# Inspectors who see the same damage differ by about half a damage state. A judgment.
_TAG_SCATTER = 0.5


@dataclass(frozen=True)
class Calibration:
    """A group of types. Half are tagged `yellow` or worse, or `red`, at these damage states, counted from 1 for
    slight to 4 for complete. Damage by drift comes at `strength` times the shaking that Hazus needs.
    """

    yellow: float
    red: float
    strength: float = 1.0

    @cached_property
    def tags_by_state(self) -> Floats:
        """(states from none, 2). No damage is green, and complete damage is red."""
        chances = ndtr((np.arange(1.0, 4)[:, np.newaxis] - [self.yellow, self.red]) / _TAG_SCATTER)
        return np.vstack([[0, 0], chances, [1, 1]])


Calibrations = Mapping[str, Calibration]


def group_of(family: str) -> str:
    return _GROUPS.get(family, "other")


@cache
def shipped_calibrations() -> Calibrations:
    return {
        row["group"]: Calibration(float(row["yellow"]), float(row["red"]), float(row["strength"]))
        for row in shipped_table("estimate/calibration")
    }
