"""The theoretical fragility of a suspended ceiling: Porter & Kiremidjian (2001), section B.4.3."""

import math

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._random import DEFAULT_SEED
from quakeworth.core._units import FOOT
from quakeworth.core._values import Floats, finite_array, require_increasing, require_positive
from quakeworth.damage._fitting import FragilityFit, fit_performance

# Porter & Kiremidjian give their curve only in a figure. This value is assumed.
AMPLIFICATION = 1.5
IMPACT = 3.0
# Inches and pounds: the steel tee of Figure B-12, and the lengths of its cross tees and main runners.
_THICKNESS, _FLANGE, _DEPTH, _MODULUS = 0.013, 0.5625, 1.5, 29e6
_CROSS_TEE, _MAIN_RUNNER = 48.0, 24.0
# Assumed, for Porter & Kiremidjian's "reasonable tolerances" on section and material.
_BUCKLING_BETA = 0.15


def ceiling_fragility(
    length: float,
    width: float,
    *,
    amplification: ArrayLike = AMPLIFICATION,
    impact: float = IMPACT,
    trials: int = 10_000,
    seed: int = DEFAULT_SEED,
) -> FragilityFit:
    """A suspended ceiling's fragility in peak floor acceleration (g), by Porter & Kiremidjian (2001) Eq. B-4 to B-12.

    The room's sides are in meters. `amplification` is the ceiling's acceleration divided by the floor's: a number, or
    points of floor acceleration and amplification. `impact` multiplies it once a rivet has sheared. The tiles brace the
    tees sideways, so they buckle about their strong axis.
    """
    from scipy import stats

    for name, value in {"length": length, "width": width, "impact factor": impact}.items():
        require_positive(value, f"the ceiling's {name}")
    given = finite_array(amplification, "the amplification", ndim=None)
    curve = given if given.ndim else np.array([[1.0, given]])
    if curve.shape[1:] != (2,) or not curve.size or np.any(curve[:, 1] <= 0):
        raise InputError("the amplification is a positive number, or points of floor acceleration and amplification.")
    require_increasing(curve[:, 0], "the amplification's floor accelerations")
    short, long = sorted((length / FOOT, width / FOOT))

    def margin(floor: float, weight: Floats, cross: Floats, main: Floats, rivet: Floats) -> Floats:
        pressure = floor * np.interp(floor, *curve.T) * weight
        margins = []
        # Each kind of tee takes a strip of ceiling: 2 ft wide across the room, and 4 ft along it.
        for buckling, force in ((cross, pressure * 2 * short), (main, pressure * 4 * long)):
            margins += [buckling - force, np.maximum(rivet - force, buckling - impact * force)]
        return np.asarray(np.min(margins, axis=0))

    variables = {
        "weight": stats.truncnorm(-2.5 / 1.1, math.inf, loc=2.5, scale=1.1),
        "cross": stats.lognorm(_BUCKLING_BETA, scale=_euler_load(_CROSS_TEE)),
        "main": stats.lognorm(_BUCKLING_BETA, scale=_euler_load(_MAIN_RUNNER)),
        "rivet": stats.lognorm(0.67, scale=160),
    }
    weakest = min(_euler_load(_CROSS_TEE) / 2 / short, _euler_load(_MAIN_RUNNER) / 4 / long)
    typical = weakest / 2.5 / float(curve[:, 1].mean()) / max(impact, 1)
    return fit_performance(margin, variables, typical * np.geomspace(0.3, 5, 25), trials=trials, seed=seed)


def _euler_load(length: float) -> float:
    web, flange = _THICKNESS * _DEPTH, _THICKNESS * _FLANGE
    inertia = web * _DEPTH**2 / 12 + web * flange / (web + flange) * (_DEPTH / 2) ** 2
    return math.pi**2 * _MODULUS * inertia / length**2
