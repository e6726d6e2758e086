"""Seismic safety action classes, from 1 (evaluate first) to 5."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._values import Floats, finite_array, probability_array
from quakeworth.hazard import site_factor
from quakeworth.methods.hazus import CapacitySpectrum

_HIGHEST_SCORES = (0.5, 1.5, 2.5, 3.5)
_LOWEST_PROBABILITIES = (0.3, 0.03, 0.003, 0.0003)


def ssac_from_score(score: ArrayLike) -> NDArray[np.int64]:
    """The seismic safety action class for a FEMA P-154 score, by Porter & Walton (2016) Table 1.

    A score on a boundary takes the worse class.
    """
    scores = finite_array(score, "scores", ndim=None).round(9)
    return np.asarray(1 + sum(scores > bound for bound in _HIGHEST_SCORES))


def ssac_from_probability(probability: ArrayLike) -> NDArray[np.int64]:
    """The seismic safety action class for a probability of collapse, or of being nonfunctional, at MCE_R.

    See Porter & Walton (2016), Tables 1 and 2.
    """
    chances = _probabilities(probability)
    return np.asarray(1 + sum(chances < bound for bound in _LOWEST_PROBABILITIES))


def nonfunctional_probability(structural: ArrayLike, ns_drift: ArrayLike, ns_accel: ArrayLike) -> Floats:
    """The probability that any component has extensive or worse damage, from that of each.

    The components are independent, as in Porter & Walton (2016) Eq. 4.
    """
    return _any_of(*map(_probabilities, (structural, ns_drift, ns_accel)))


def _any_of(structural: Floats, ns_drift: Floats, ns_accel: Floats) -> Floats:
    return 1 - (1 - structural) * (1 - ns_drift) * (1 - ns_accel)


class AtMce(NamedTuple):
    collapse: Floats
    nonfunctional: Floats


def mce_shaking(ss: Floats, s1: Floats, site_class: str, standard: str) -> tuple[Floats, Floats]:
    """SMS and SM1 from the mapped values."""
    return ss * site_factor("SA(0.2)", ss, site_class, standard), s1 * site_factor("SA(1.0)", s1, site_class, standard)


def at_mce(method: CapacitySpectrum, sms: Floats, sm1: Floats) -> AtMce:
    extensive, complete = method._reaching(sms, sm1, slice(2, None)).T
    return AtMce(complete[0] * method.building.collapse_fraction, _any_of(*extensive))


def governing_class(score: Floats, nonfunctional: Floats, essential: ArrayLike) -> NDArray[np.int64]:
    return np.where(essential, ssac_from_probability(nonfunctional), ssac_from_score(score))


def _probabilities(values: ArrayLike) -> Floats:
    return probability_array(values, ndim=None)
