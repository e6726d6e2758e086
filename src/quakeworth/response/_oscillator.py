"""The description of a nonlinear oscillator."""

import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from quakeworth.core._errors import InputError, choose
from quakeworth.core._units import GRAVITY
from quakeworth.core._values import require_damping, require_positive, set_fields
from quakeworth.response._backbone import Backbone, rising_slopes

HYSTERESIS_RULES = ("bilinear", "peak_oriented", "pinching")


@dataclass(frozen=True)
class Oscillator:
    """A mass on a yielding spring, with constant viscous damping.

    `period` is in seconds and `yield_acceleration` (yield force over weight) in g. Every rule unloads
    with the elastic stiffness. `hysteresis` is one of:

    - "bilinear": kinematic hardening. Strength lost on a softening branch stays lost in that direction.
    - "peak_oriented": from zero force it heads for the farthest point reached on that side.
    - "pinching": the same, by way of a point at `pinch_force` times that peak's force, and
      `pinch_displacement` of the way to the peak's unloading line (pinchY and pinchX in OpenSees).
    """

    period: float
    yield_acceleration: float
    backbone: Backbone = field(default_factory=Backbone)
    _: KW_ONLY
    hysteresis: str = "bilinear"
    damping: float = 0.05
    pinch_displacement: float = 0.8
    pinch_force: float = 0.25

    def __post_init__(self) -> None:
        if not 0.001 <= self.period <= 100:
            raise InputError(f"the period must be between 0.001 and 100 s, not {self.period:g} s.")
        require_positive(self.yield_acceleration, "the yield acceleration")
        require_damping(self.damping)
        if not (0 < self.pinch_displacement <= 1 and 0 <= self.pinch_force <= 1):
            raise InputError("pinch_displacement must be above 0, pinch_force at least 0, and both at most 1.")
        set_fields(self, hysteresis=choose(self.hysteresis, HYSTERESIS_RULES, "hysteresis"))
        # Kinematic hardening on a stiffening curve can give out more energy than it took in.
        if self.hysteresis == "bilinear" and np.any(np.diff(rising_slopes(self.backbone.slopes)) > 1e-9):
            raise InputError(
                "bilinear hysteresis needs a backbone that does not stiffen again before its cap. "
                "Change the backbone, or use peak_oriented."
            )

    @property
    def yield_displacement(self) -> float:
        """The yield displacement, in meters."""
        return self.yield_acceleration * GRAVITY * (self.period / (2 * math.pi)) ** 2
