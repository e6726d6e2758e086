"""The description of a planar steel moment frame, and what is found from it."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._errors import InputError, suggest
from quakeworth.core._shipped import shipped_table
from quakeworth.core._units import INCH
from quakeworth.core._values import Columns, Floats, Tabular, require_damping, require_positive, set_fields


@dataclass(frozen=True)
class SteelSection:
    """`area` (m²), moment of `inertia` (m⁴), and elastic `section_modulus` and `plastic_modulus` (m³)."""

    area: float
    inertia: float
    section_modulus: float
    plastic_modulus: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_positive(value, f"a section's {name}")
        if self.plastic_modulus < self.section_modulus:
            raise InputError("the plastic modulus cannot be less than the section modulus. Are they swapped?")


def w_shape(name: str) -> SteelSection:
    """An AISC wide-flange shape, such as "W14x257", bent about its strong axis."""
    rows = {row["name"].casefold(): row for row in shipped_table("steel/w_shapes")}
    spelled = "".join(name.casefold().split()).replace("\u00d7", "x")
    if spelled not in rows:
        hint = suggest(spelled, [row["name"] for row in rows.values()])
        raise InputError(f"unknown section '{name}'. {hint if hint.startswith('Did') else 'Give a W shape.'}")
    powers = {"area_in2": 2, "ix_in4": 4, "sx_in3": 3, "zx_in3": 3}
    return SteelSection(*(float(rows[spelled][column]) * INCH**power for column, power in powers.items()))


@dataclass(frozen=True)
class FrameStory:
    """A story's `height` (m) and `columns`, and the `mass` (kg) and `beams` of the floor above, from the left.

    `gravity_inertia` (m⁴) is that of all the gravity columns that lean on the frame.
    """

    height: float
    mass: float
    columns: tuple[SteelSection, ...]
    beams: tuple[SteelSection, ...]
    gravity_inertia: float = 0.0

    def __post_init__(self) -> None:
        set_fields(self, columns=tuple(self.columns), beams=tuple(self.beams))
        require_positive(self.height, "a story's height")
        require_positive(self.mass, "a story's mass")
        if not self.gravity_inertia >= 0:
            raise InputError("the gravity columns' inertia cannot be negative.")


@dataclass(frozen=True)
class Frame:
    """Centerline beams and columns, fixed at the base, with a bilinear hinge at each end. SI units.

    `bays` are widths, and `stories` run from the ground up. `hardening` is a member's stiffness after yield over
    its elastic one. A beam's connection fractures at the plastic `fracture_rotation`, and then keeps
    `residual_strength` times its plastic moment. `damping` is Rayleigh's, in modes 1 and 3 (or the last).
    """

    bays: tuple[float, ...]
    stories: tuple[FrameStory, ...]
    _: KW_ONLY
    beam_yield_stress: float
    column_yield_stress: float
    elastic_modulus: float = 200e9
    hardening: float = 0.0
    damping: float = 0.05
    p_delta: bool = False
    fracture_rotation: float | None = None
    residual_strength: float = 0.3

    def __post_init__(self) -> None:
        set_fields(self, bays=tuple(map(float, self.bays)), stories=tuple(self.stories))
        if not (self.bays and self.stories):
            raise InputError("a frame needs at least one bay and one story.")
        for width in self.bays:
            require_positive(width, "a bay's width")
        for name in ("beam_yield_stress", "column_yield_stress", "elastic_modulus"):
            require_positive(getattr(self, name), name)
        require_damping(self.damping)
        if not 0 <= self.hardening < 1:
            raise InputError(f"a frame's hardening is from 0 to below 1, not {self.hardening:g}.")
        if self.fracture_rotation is not None and not 0 <= self.fracture_rotation <= 0.2:
            raise InputError(f"fracture_rotation is in radians, from 0 to 0.2, not {self.fracture_rotation:g}.")
        if not 0 < self.residual_strength < 1:
            raise InputError(f"residual_strength is a share between 0 and 1, not {self.residual_strength:g}.")
        for number, story in enumerate(self.stories, 1):
            if (len(story.beams), len(story.columns)) != (len(self.bays), len(self.bays) + 1):
                raise InputError(
                    f"story {number} has {len(story.beams)} beams and {len(story.columns)} columns, where the bays "
                    f"need {len(self.bays)} and {len(self.bays) + 1}."
                )

    @property
    def heights(self) -> Floats:
        """The height of each story, in meters."""
        return np.array([story.height for story in self.stories])


@dataclass(frozen=True, eq=False)
class FrameResponse(Tabular):
    """Results of shape (records, scales, stories), in the units of `StoryResponse`.

    `demand_capacity_ratio` has one more axis, for the beam ends of the floor above from the left: the peak moment
    in a linear analysis over the yield moment. Where not `converged`, the other peaks are NaN and nothing is
    known about collapse.
    """

    peak_drift_ratio: Floats
    residual_drift_ratio: Floats
    peak_floor_acceleration: Floats
    demand_capacity_ratio: Floats
    collapsed: NDArray[np.bool_]
    converged: NDArray[np.bool_]

    def _columns(self) -> Columns:
        record, scale, story = np.indices(self.peak_drift_ratio.shape).reshape(3, -1)
        peaks = {name: getattr(self, name).ravel() for name in ("peak_drift_ratio", "residual_drift_ratio")}
        return {"record": record, "scale": scale, "story": story + 1, **peaks} | {
            "peak_floor_acceleration_g": self.peak_floor_acceleration.ravel(),
            "largest_demand_capacity_ratio": self.demand_capacity_ratio.max(axis=-1).ravel(),
            "collapsed": self.collapsed[record, scale],
            "converged": self.converged[record, scale],
        }


@dataclass(frozen=True, eq=False)
class FramePushover(Tabular):
    """A push in the shape of the first mode: `base_shear` (N) at each `roof_drift_ratio`.

    `drift_ratio` is (steps, stories), and `fractured` counts connections. If not `converged`, the curve ends
    where the analysis failed.
    """

    roof_drift_ratio: Floats
    base_shear: Floats
    drift_ratio: Floats
    fractured: NDArray[np.int64]
    converged: bool

    def _columns(self) -> Columns:
        curve = {"roof_drift_ratio": self.roof_drift_ratio, "base_shear_n": self.base_shear}
        drifts = {f"drift_ratio_{story}": values for story, values in enumerate(self.drift_ratio.T, 1)}
        return curve | {"fractured_connections": self.fractured} | drifts
