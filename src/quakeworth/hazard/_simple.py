"""Hazard from a few numbers, after Vanmarcke & Whitman (1971)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError, choose
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats, probability_array, require_positive
from quakeworth.core._warnings import warn
from quakeworth.hazard._curve import HazardCurve

# Table 2.2: the peak ground acceleration (g) at which each intensity begins. That of I stands in for zero.
_MERCALLI = {
    "I": 1e-4,
    "II": 0.001,
    "III": 0.003,
    "IV": 0.008,
    "V": 0.02,
    "VI": 0.04,
    "VII": 0.08,
    "VIII": 0.16,
    "IX": 0.33,
}
_COMMONEST, _WEAKEST, _STRONGEST = 10.0, 1e-4, 10.0
_ROUNDING, _SLIP = 0.001, 0.05


def power_law_hazard(imt: IntensityMeasure | str, level: float, return_period: float, exponent: float) -> HazardCurve:
    """A hazard curve whose return period is `return_period` years at `level` (g), and grows as level ** `exponent`.

    It runs from ten earthquakes a year to 10 g. See Vanmarcke & Whitman (1971), Eq. 3.
    """
    for value, what in ((level, "the level"), (return_period, "the return period")):
        require_positive(value, what)
    if not 0.1 <= exponent <= 20:
        raise InputError(f"the exponent is from 0.1 to 20, and usually 1.5 to 4; not {exponent:g}.")
    lowest = min(level, max(level * (_COMMONEST * return_period) ** (-1 / exponent), _WEAKEST))
    levels = np.unique([lowest, level, max(_STRONGEST, 2 * level)])
    return HazardCurve(imt, levels, (levels / level) ** -exponent / return_period)


def banded_hazard(imt: IntensityMeasure | str, edges: ArrayLike, probabilities: ArrayLike, rate: float) -> HazardCurve:
    """A hazard curve from the annual `rate` of earthquakes, and the probability that one falls in each band.

    `edges` (g) are where the bands begin; the last has no end. See Vanmarcke & Whitman (1971), Table 1.
    """
    require_positive(rate, "the rate of earthquakes")
    chances = probability_array(probabilities, ndim=1)
    total = float(chances.sum())
    if total > 1 + _SLIP:
        raise InputError(f"the bands' probabilities sum to {total:.5g}. An earthquake falls in one band only.")
    if not math.isclose(total, 1, abs_tol=_ROUNDING):
        warn(f"The probabilities of the bands of shaking sum to {total:.5g}, not 1. They were used as given.")
    return HazardCurve(imt, edges, rate * np.cumsum(chances[::-1])[::-1])


def mercalli_edges(intensities: Sequence[str | int]) -> Floats:
    """The PGA (g) at which each Modified Mercalli intensity begins (Vanmarcke & Whitman 1971, Table 2.2).

    IX stands for all higher intensities too.
    """
    names = list(_MERCALLI)
    numerals = {str(number): name for number, name in enumerate(names, 1)}
    places = [names.index(choose(numerals.get(str(each), str(each)), names, "intensity")) for each in intensities]
    if np.any(np.diff(places) <= 0):
        raise InputError("list the intensities from the weakest, each once.")
    return np.array([_MERCALLI[names[place]] for place in places])
