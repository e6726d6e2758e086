"""The Hazus capacity curve, and the oscillator that follows it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._units import GRAVITY
from quakeworth.core._values import Floats, require_positive
from quakeworth.core._warnings import assume
from quakeworth.response import Backbone, Oscillator

# Hazus credits a building with only a part (kappa) of the full loop's area. Peak-oriented loops have about
# half of it, and kinematic hardening all of it.
CLASS_HYSTERESIS = "peak_oriented"
# Nine chords stay within 1% of the ellipse for every Hazus class.
_CHORDS = 9


@dataclass(frozen=True)
class CapacityCurve:
    """Spectral acceleration (g) against spectral displacement (m), as Hazus draws it.

    It is linear to the yield point, an ellipse tangent at both ends to the ultimate point, then flat.
    Where no such ellipse exists, a straight line joins the two points.
    """

    yield_displacement: float
    yield_acceleration: float
    ultimate_displacement: float
    ultimate_acceleration: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_positive(value, name)
        ductility, overstrength = self._ultimate
        if not 1 <= overstrength < ductility:
            raise InputError(
                "the ultimate point must lie beyond the yield point, no lower than it, and below the elastic "
                f"line; here it is at {ductility:.3g} times the displacement and {overstrength:.3g} times the strength."
            )

    @property
    def period(self) -> float:
        """The elastic period, in seconds."""
        return 2 * math.pi * math.sqrt(self.yield_displacement / (self.yield_acceleration * GRAVITY))

    def acceleration(self, displacements: ArrayLike) -> Floats:
        """The curve's acceleration at each displacement."""
        reach = np.asarray(displacements, dtype=np.float64) / self.yield_displacement
        ductility, overstrength = self._ultimate
        force = np.interp(reach, [0, 1, ductility], [0, 1, overstrength])
        if axes := self._ellipse():
            across = (ductility - np.clip(reach, 1, ductility)) / axes[0]
            force = np.where(reach > 1, overstrength - axes[1] * (1 - np.sqrt(1 - across**2)), force)
        return np.asarray(force * self.yield_acceleration)

    def oscillator(self, *, hysteresis: str = CLASS_HYSTERESIS, damping: float = 0.05) -> Oscillator:
        """An oscillator whose backbone follows the curve."""
        ductility, overstrength = self._ultimate
        points = [(1.0, 1.0), (ductility, overstrength)]
        if axes := self._ellipse():
            # Chords are equally far off, as a share of the force, if spaced by the root of curvature over force.
            angles = np.linspace(math.asin(min((ductility - 1) / axes[0], 1)), 0, 400)
            reach, force = ductility - axes[0] * np.sin(angles), overstrength - axes[1] * (1 - np.cos(angles))
            middles = (angles[1:] + angles[:-1]) / 2
            effort = np.append(0, np.cumsum((np.cos(middles) * force[1:]) ** -0.5))
            inner = np.searchsorted(effort, np.linspace(0, effort[-1], _CHORDS + 1)[1:-1])
            points[1:1] = zip(reach[inner].tolist(), force[inner].tolist(), strict=True)
        elif overstrength > 1:
            assume("No Hazus ellipse fits this capacity curve, so a straight line joins its yield and ultimate points.")
        return Oscillator(
            self.period, self.yield_acceleration, Backbone(points), hysteresis=hysteresis, damping=damping
        )

    @property
    def _ultimate(self) -> tuple[float, float]:
        return (
            self.ultimate_displacement / self.yield_displacement,
            self.ultimate_acceleration / self.yield_acceleration,
        )

    def _ellipse(self) -> tuple[float, float] | None:
        """The half-axes, in yield displacements and yield accelerations."""
        run, rise = (value - 1 for value in self._ultimate)
        if not 1e-9 < rise < run / 2 * (1 - 1e-6):
            return None
        height = rise * (run - rise) / (run - 2 * rise)
        return height * math.sqrt(run / (height - rise)), height
