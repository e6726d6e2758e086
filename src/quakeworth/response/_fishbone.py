"""A fishbone: one continuous column with hinges, a beam spring a floor, and a shear spring a story."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from quakeworth.core._errors import InputError, choose, located
from quakeworth.core._units import GRAVITY
from quakeworth.core._values import Floats, require_damping, require_positive, set_fields
from quakeworth.response._oscillator import HYSTERESIS_RULES, Oscillator

# Each part's stiffness and strength, which come together or not at all.
PARTS = {
    "columns": ("column_rigidity", "column_strength"),
    "beams": ("beam_stiffness", "beam_strength"),
    "shear": ("shear_stiffness", "shear_strength"),
}
_LARGEST_YIELD_ROTATION = 0.2


@dataclass(frozen=True, kw_only=True)
class SpringRule:
    """How one kind of spring yields and loses strength, after Ibarra, Medina & Krawinkler (2005).

    Rotations are in radians; a shear spring's are drift ratios. After yield the stiffness is `hardening` times the
    elastic one; or else the strength rises to `capping_strength` times the yield strength over the plastic
    `capping_rotation`. From that cap it falls on a line that would reach zero after `post_capping_rotation`, down
    to `residual_strength` times the yield strength. `cyclic_capacity` is the energy that the spring can dissipate,
    over its yield moment; each half cycle takes strength in proportion to the share of what is left that it used.
    """

    hysteresis: str = "bilinear"
    hardening: float = 0.0
    capping_strength: float | None = None
    capping_rotation: float | None = None
    post_capping_rotation: float | None = None
    residual_strength: float = 0.0
    cyclic_capacity: float | None = None
    pinch_displacement: float = Oscillator.pinch_displacement
    pinch_force: float = Oscillator.pinch_force

    def __post_init__(self) -> None:
        set_fields(self, hysteresis=choose(self.hysteresis, HYSTERESIS_RULES, "hysteresis"))
        for name in ("hardening", "residual_strength"):
            if not 0 <= getattr(self, name) < 1:
                raise InputError(f"{name} is a ratio from 0 to below 1 (3% is 0.03), not {getattr(self, name):g}.")
        for name in ("pinch_displacement", "pinch_force"):
            if not 0 < getattr(self, name) <= 1:
                raise InputError(f"{name} is a ratio above 0 and at most 1, not {getattr(self, name):g}.")
        if (self.capping_rotation is None) != (self.post_capping_rotation is None):
            raise InputError("give capping_rotation and post_capping_rotation together, or neither.")
        for name, most in (("capping_rotation", 0.3), ("post_capping_rotation", 2.0)):
            rotation = getattr(self, name)
            if rotation is not None and not 0 < rotation <= most:
                raise InputError(f"{name} is in radians, above 0 and at most {most:g} (2% is 0.02), not {rotation:g}.")
        if self.cyclic_capacity is not None:
            require_positive(self.cyclic_capacity, "cyclic_capacity")
        if self.capping_strength is not None:
            if self.capping_rotation is None or self.hardening:
                raise InputError("capping_strength needs capping_rotation, and takes the place of hardening.")
            if not 1 <= self.capping_strength <= 3:
                raise InputError(
                    f"capping_strength is the peak over the yield strength, from 1 to 3, not {self.capping_strength:g}."
                )

    def hardening_at(self, yield_rotation: float) -> float:
        """The stiffness after yield over the elastic one, of a spring that yields at this rotation."""
        if self.capping_strength is None or self.capping_rotation is None:
            return self.hardening
        return (self.capping_strength - 1) * yield_rotation / self.capping_rotation


@dataclass(frozen=True)
class FishboneStory:
    """A story's `height` (m), the `mass` (kg) of the floor above, and any of three parts, each summed over the plan.

    The columns or walls have the flexural `column_rigidity` EI (N m²), and yield at either end at `column_strength`
    (N m). The beams of the floor above resist its joints' rotation with `beam_stiffness` (N m/rad; 6 EI / L for each
    beam end) up to `beam_strength` (N m). Beside them, braces, infill or sheathing resist the story's drift with
    `shear_stiffness` (N/m) up to `shear_strength` (N).
    """

    height: float
    mass: float
    _: KW_ONLY
    column_rigidity: float = 0.0
    column_strength: float = 0.0
    beam_stiffness: float = 0.0
    beam_strength: float = 0.0
    shear_stiffness: float = 0.0
    shear_strength: float = 0.0

    def __post_init__(self) -> None:
        set_fields(self, **{name: float(value) for name, value in vars(self).items()})
        require_positive(self.height, "a story's height")
        require_positive(self.mass, "a story's mass")
        for pair in PARTS.values():
            if any(getattr(self, name) for name in pair):
                for name, other in (pair, pair[::-1]):
                    require_positive(getattr(self, name), f"with {other}, {name}")
        if not (self.column_rigidity or self.shear_stiffness):
            raise InputError("a story needs column_rigidity or shear_stiffness, or nothing holds it up.")
        if self.beam_stiffness and not self.column_rigidity:
            raise InputError("beams need columns under them: give column_rigidity and column_strength.")

    def spring(self, part: str) -> tuple[float, float]:
        """The stiffness (N m/rad) and yield moment (N m) of one of the springs of "columns", "beams" or "shear"."""
        stiffness, strength = (getattr(self, name) for name in PARTS[part])
        if part == "shear":
            return stiffness * self.height**2, strength * self.height
        return (6 * stiffness / self.height if part == "columns" else stiffness), strength


@dataclass(frozen=True)
class Fishbone:
    """`stories` from the ground up, with the rules of their `columns`, `beams` and `shear` springs.

    The column is fixed at the base. Each of its hinges holds the flexibility of half a story in double curvature,
    so that a rule applies to the member's chord rotation, as tests measure it. `damping` is Rayleigh's, on the
    initial stiffness, met in modes 1 and 3 (or the last). With `p_delta` the floors' weight acts through the drifts.
    """

    stories: tuple[FishboneStory, ...]
    _: KW_ONLY
    columns: SpringRule = field(default_factory=SpringRule)
    beams: SpringRule = field(default_factory=SpringRule)
    shear: SpringRule = field(default_factory=SpringRule)
    damping: float = 0.05
    p_delta: bool = False

    def __post_init__(self) -> None:
        set_fields(self, stories=tuple(self.stories))
        require_damping(self.damping)
        if not self.stories:
            raise InputError("a fishbone needs at least one story.")
        for number, story in enumerate(self.stories, 1):
            for part in PARTS:
                with located(f"story {number}, {part}"):
                    _check_spring(*story.spring(part), getattr(self, part))
        # A rule that no spring follows must not make two like models differ.
        unused = [part for part in PARTS if not any(story.spring(part)[0] for story in self.stories)]
        set_fields(self, **dict.fromkeys(unused, SpringRule()))
        lateral = self._lateral_stiffness
        if np.linalg.eigvalsh(lateral)[0] <= 1e-12 * lateral.max():
            raise InputError("some stories can sway freely. A column needs beams, or to reach the ground.")
        if not 0.01 <= self.periods[0] <= 30:
            raise InputError(f"the first period is {self.periods[0]:.3g} s. Check the masses and stiffnesses.")
        drifts = np.diff(np.eye(len(self.stories)), axis=0, prepend=0.0)
        if np.linalg.eigvalsh(lateral - drifts.T * (leaning_weights(self) / self.heights) @ drifts)[0] <= 0:
            raise InputError("the fishbone cannot carry its weight. Check the stiffnesses and their units.")

    @property
    def heights(self) -> Floats:
        """The height of each story, in meters."""
        return np.array([story.height for story in self.stories])

    @property
    def masses(self) -> Floats:
        """The mass of each floor, in kilograms."""
        return np.array([story.mass for story in self.stories])

    @property
    def periods(self) -> Floats:
        """The elastic periods in seconds, from the longest, without P-delta."""
        return 2 * math.pi / np.sqrt(self._modes[0])

    @property
    def first_mode(self) -> Floats:
        """The first mode's shape, with 1 at the roof."""
        shape = self._modes[1][:, 0] / np.sqrt(self.masses)
        return np.asarray(shape / shape[-1])

    @cached_property
    def _lateral_stiffness(self) -> Floats:
        whole = stiffness_matrix(self)
        coupling = whole[1::2, ::2]
        return np.asarray(whole[::2, ::2] - coupling.T @ np.linalg.lstsq(whole[1::2, 1::2], coupling, rcond=1e-15)[0])

    @cached_property
    def _modes(self) -> tuple[Floats, Floats]:
        root = np.sqrt(self.masses)
        squares, shapes = np.linalg.eigh(self._lateral_stiffness / np.outer(root, root))
        return squares, shapes


def _check_spring(stiffness: float, strength: float, rule: SpringRule) -> None:
    if not stiffness:
        return
    rotation = strength / stiffness
    if rule.capping_rotation is not None and rotation > _LARGEST_YIELD_ROTATION:
        raise InputError(f"it yields at {rotation:.3g} rad. Check the stiffness, the strength and their units.")
    if rule.hardening_at(rotation) >= 1:
        raise InputError(
            f"it yields at {rotation:.3g} rad, and would be stiffer from there to its cap than before. "
            "Lower capping_strength, or raise capping_rotation or the stiffness."
        )


def stiffness_matrix(fishbone: Fishbone) -> Floats:
    """For each floor's sway and then its joint's rotation. A joint that nothing meets has a 1 on the diagonal."""
    size = 2 * len(fishbone.stories) + 2
    matrix = np.zeros((size, size))
    for at, story in zip(range(0, size, 2), fishbone.stories, strict=False):
        drift = np.array([-1, 0, 1, 0]) / story.height
        ends = drift - np.array([[0, 1, 0, 0], [0, 0, 0, 1]])
        bending = story.spring("columns")[0] / 3 * ends.T @ np.array([[2, 1], [1, 2]]) @ ends
        matrix[at : at + 4, at : at + 4] += bending + story.spring("shear")[0] * np.outer(drift, drift)
        matrix[at + 3, at + 3] += story.beam_stiffness
    matrix = matrix[2:, 2:]
    return np.asarray(matrix + np.diag(np.diag(matrix) == 0))


def leaning_weights(fishbone: Fishbone) -> Floats:
    """The weight (N) that acts through each story's drift."""
    return np.asarray(fishbone.p_delta * GRAVITY * np.cumsum(fishbone.masses[::-1])[::-1])


def scaled_story(story: FishboneStory, stiffness: float = 1.0, strength: float = 1.0) -> FishboneStory:
    factors = {
        name: factor for pair in PARTS.values() for name, factor in zip(pair, (stiffness, strength), strict=True)
    }
    return replace(story, **{name: getattr(story, name) * factor for name, factor in factors.items()})


def scaled(fishbone: Fishbone, stiffness: float = 1.0, strength: float = 1.0) -> Fishbone:
    return replace(fishbone, stories=tuple(scaled_story(story, stiffness, strength) for story in fishbone.stories))


def with_period(fishbone: Fishbone, period: float) -> Fishbone:
    return scaled(fishbone, stiffness=float(fishbone.periods[0] / period) ** 2)
