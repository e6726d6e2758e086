"""Running a fishbone through records, and pushing it over."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._units import GRAVITY
from quakeworth.core._values import Floats
from quakeworth.motion._record import Record
from quakeworth.response import _batches as batches
from quakeworth.response import _fishbone_kernels as kernels
from quakeworth.response._damping import rayleigh_factors
from quakeworth.response._fishbone import Fishbone, SpringRule, leaning_weights, stiffness_matrix
from quakeworth.response._frame import FramePushover
from quakeworth.response._frame_engine import COLLAPSE_DRIFT
from quakeworth.response._shear_engine import StoryHistory, StoryResponse

# The share of the initial stiffness in a step's matrix. Below 1/4 massless joints are unstable, and at it undamped.
_IMPLICIT = 0.3
# Modes shorter than _RIGID seconds follow the ground, and need no finer step.
_STEPS_IN_THIRD_PERIOD, _RIGID = 25, 0.08
# Steps are whole fractions of this, the commonest in records, so that different records can share lanes.
_USUAL_STEP = 0.005
_FREE_PERIODS, _SETTLING_PERIODS, _LEAST_SETTLING = 6, 4, 2.0
_MOST_IN_A_JOB = 16 * kernels.LANES
_PUSH_STEPS, _PUSH_KEPT, _PUSH_CARRY = 20_000, 10, 0.8
_RULES = {"bilinear": kernels.BILINEAR, "peak_oriented": kernels.PEAK_ORIENTED, "pinching": kernels.PINCHING}
_NO_CAP = 1e30
_NO_TRACE = np.empty((0, 2, 0))


@dataclass(frozen=True, eq=False)
class FishboneResponse(StoryResponse):
    """A `StoryResponse` with each floor's absolute `peak_floor_velocity` (m/s) and `peak_joint_rotation` (rad)."""

    peak_floor_velocity: Floats
    peak_joint_rotation: Floats


def run_fishbone(
    fishbone: Fishbone,
    records: Sequence[Record],
    scales: ArrayLike = 1.0,
    *,
    collapse_drift: float = COLLAPSE_DRIFT,
    substeps: int | None = None,
    workers: int | None = None,
) -> FishboneResponse:
    """Shake a fishbone with every record at every scale factor, as `run_shear_building` does.

    It has collapsed when a story reaches `collapse_drift`. By default there are at least 100 steps in the first
    period and 25 in the third. The residual drift is the mean over the last four periods of six in free vibration.
    """
    factors = batches.scale_table(scales, (len(records),))
    _require_collapse_drift(collapse_drift)
    out = np.empty((*factors.shape, kernels.OUTPUTS, len(fishbone.stories)))
    # Longest first, so that the lanes of a job end together.
    by_step = defaultdict[float, list[tuple[int, int]]](list)
    for record in sorted(range(len(records)), key=lambda record: -records[record].duration):
        by_step[_step(fishbone, records[record], substeps)] += [(record, scale) for scale in range(factors.shape[1])]
    steppings = {step: _Stepping(fishbone, step) for step in by_step}

    def run(job: tuple[float, list[tuple[int, int]]]) -> None:
        stepping, (chosen, scale) = steppings[job[0]], np.transpose(job[1])
        distinct, which = np.unique(chosen, return_inverse=True)
        grounds = [stepping.ground(records[record]) for record in distinct]
        out[chosen, scale] = stepping.run(grounds, which, factors[chosen, scale], collapse_drift)

    size = min(
        max(math.ceil(factors.size / max(workers or batches.available_cores(), 1) / 2), kernels.LANES), _MOST_IN_A_JOB
    )
    jobs = [(step, each[at : at + size]) for step, each in by_step.items() for at in range(0, len(each), size)]
    batches.run_all(run, jobs, workers)
    return _with_units(out, collapse_drift)


def fishbone_history(
    fishbone: Fishbone, record: Record, *, collapse_drift: float = COLLAPSE_DRIFT, substeps: int | None = None
) -> StoryHistory:
    """One analysis of `run_fishbone`, with the response at every step."""
    _require_collapse_drift(collapse_drift)
    stepping = _Stepping(fishbone, _step(fishbone, record, substeps))
    ground = stepping.ground(record)
    count = len(fishbone.stories)
    trace = np.zeros((batches.traced_steps(ground.size - 1, fishbone.periods[0], count) + 2, 2, count))
    peaks = _with_units(stepping.run([ground], [0], np.ones(1), collapse_drift, trace)[np.newaxis], collapse_drift)
    # The kernel runs on to the end of its block, which the history leaves out.
    trace = trace[: np.append((np.abs(trace[:-1, 0]) >= collapse_drift).any(axis=1), True).argmax() + 1]
    drift, acceleration = trace[:, 0], trace[:, 1] / GRAVITY
    return StoryHistory(
        np.arange(len(trace)) * stepping.step - record.dt,
        drift,
        acceleration,
        peak_drift_ratio=np.minimum(np.abs(drift).max(axis=0), collapse_drift),
        residual_drift_ratio=peaks.residual_drift_ratio[0, 0],
        peak_floor_acceleration=np.abs(acceleration).max(axis=0),
        peak_displacement=float(np.abs(drift @ fishbone.heights).max()),
        collapsed=peaks.collapsed.item(),
    )


def fishbone_pushover(
    fishbone: Fishbone, roof_drift_ratio: float = 0.08, *, collapse_drift: float = math.inf
) -> FramePushover:
    """Push in the shape of the first mode to a roof drift ratio, or until no strength is left or a story collapses."""
    if not 0 < roof_drift_ratio <= 0.5:
        raise InputError(f"the roof drift ratio is above 0 and at most 0.5 (5% is 0.05), not {roof_drift_ratio:g}.")
    matrix, heights = stiffness_matrix(fishbone), fishbone.heights
    loads = np.column_stack([fishbone.masses * fishbone.first_mode, np.zeros(heights.size)])
    shape = np.linalg.solve(matrix, loads.ravel()).reshape(-1, 2)
    stories, move = (
        _story_table(fishbone, matrix, 1.0, 0.0, _PUSH_CARRY),
        roof_drift_ratio * heights.sum() / _PUSH_STEPS,
    )
    steps = kernels.push(stories, _spring_table(fishbone), shape, move, _PUSH_STEPS, collapse_drift)
    kept = np.vstack([np.zeros(steps.shape[1]), steps[(len(steps) - 1) % _PUSH_KEPT :: _PUSH_KEPT]])
    return FramePushover(
        roof_drift_ratio=kept[:, 1:] @ heights / heights.sum(),
        base_shear=kept[:, 0],
        drift_ratio=kept[:, 1:],
        fractured=np.zeros(len(kept), np.int64),
        converged=True,
    )


def spring_row(stiffness: float, strength: float, rule: SpringRule) -> Floats:
    """The kernel's description of a spring with this stiffness (N m/rad) and yield moment."""
    row = np.zeros(kernels.PER_SPRING)
    if not stiffness:
        return row
    per_radian = stiffness / strength
    hardening = rule.hardening_at(1 / per_radian)
    row[[kernels.RULE, kernels.STRENGTH, kernels.PER_RADIAN]] = _RULES[rule.hysteresis], strength, per_radian
    row[[kernels.HARDENING, kernels.FALL_FROM, kernels.RESIDUAL]] = hardening, _NO_CAP, rule.residual_strength
    row[[kernels.PINCH_X, kernels.PINCH_Y]] = rule.pinch_displacement, rule.pinch_force
    row[kernels.ENERGY] = (rule.cyclic_capacity or math.inf) * per_radian
    if rule.capping_rotation and rule.post_capping_rotation:
        plastic = rule.capping_rotation * per_radian
        peak = 1 + hardening * plastic
        row[kernels.FALL] = peak / (rule.post_capping_rotation * per_radian)
        row[kernels.FALL_FROM] = peak + row[kernels.FALL] * (1 + plastic)
    return row


def _spring_table(fishbone: Fishbone) -> Floats:
    table = np.zeros((len(fishbone.stories) + 2, 4, kernels.PER_SPRING))
    parts = {kernels.BOTTOM: "columns", kernels.TOP: "columns", kernels.BEAM: "beams", kernels.SHEAR: "shear"}
    for floor, story in enumerate(fishbone.stories, 1):
        for spring, part in parts.items():
            table[floor, spring] = spring_row(*story.spring(part), getattr(fishbone, part))
    return table


def _story_table(fishbone: Fishbone, matrix: Floats, implicit: float, drag: float, carry: float) -> Floats:
    """`matrix` is that of a step, and holds `implicit` times the stiffness."""
    table = np.zeros((len(fishbone.stories) + 2, kernels.PER_STORY))
    hinges = np.array([story.spring("columns")[0] for story in fishbone.stories])
    for column, values in {
        kernels.PER_HEIGHT: 1 / fishbone.heights,
        kernels.MASS: fishbone.masses,
        kernels.DRAG: drag * fishbone.masses,
        kernels.CARRY: np.array(carry),
        kernels.LEANING: leaning_weights(fishbone),
        kernels.BEND_STIFFNESS: hinges,
        kernels.BEND_GAIN: np.divide(1 / implicit, hinges, out=np.zeros(hinges.size), where=hinges > 0),
    }.items():
        table[1:-1, column] = values
    inverse: Floats = np.zeros((2, 2))
    for floor, row in enumerate(table[1:-1]):
        own = slice(2 * floor, 2 * floor + 2)
        coupling = matrix[own, 2 * floor - 2 : 2 * floor] if floor else np.zeros((2, 2))
        lower = coupling @ inverse
        inverse = np.asarray(np.linalg.inv(matrix[own, own] - lower @ coupling.T))
        row[kernels.LOWER :] = np.append(lower, inverse)
    return table


def _step(fishbone: Fishbone, record: Record, substeps: int | None) -> float:
    """It divides the record's own step, and does not depend on the other records."""
    if substeps is None:
        first, third = fishbone.periods[:3][[0, -1]]
        longest = min(first / batches.STEPS_PER_PERIOD, max(third, _RIGID) / _STEPS_IN_THIRD_PERIOD)
        usual = 2 * _USUAL_STEP if longest >= 2 * _USUAL_STEP else _USUAL_STEP / math.ceil(_USUAL_STEP / longest)
        substeps = math.ceil(record.dt / usual * (1 - 1e-9))
    elif substeps < 1:
        raise InputError(f"substeps must be at least 1, not {substeps}.")
    return float(f"{record.dt / substeps:.12g}")


class _Stepping:
    """A fishbone at one time step, as the kernel takes it."""

    def __init__(self, fishbone: Fishbone, step: float) -> None:
        self.step, self._springs = step, _spring_table(fishbone)
        by_mass, by_stiffness = rayleigh_factors(fishbone.periods, fishbone.damping)
        inertia, implicit = 1 / step**2 + by_mass / (2 * step), _IMPLICIT + by_stiffness / (2 * step)
        masses = np.column_stack([fishbone.masses, np.zeros(len(fishbone.stories))]).ravel()
        matrix = inertia * np.diag(masses) + implicit * stiffness_matrix(fishbone)
        # The stiffness times the last move is the matrix's product less the masses', so no spring needs a dashpot.
        damped = by_stiffness / (step * implicit)
        self._stories = _story_table(fishbone, matrix, implicit, by_mass / step - inertia * damped, 1 - damped)
        settling = max(_SETTLING_PERIODS * float(fishbone.periods[0]), _LEAST_SETTLING)
        self._settling = max(math.ceil(settling / step / kernels.BLOCK), 2)
        self._free = self._settling * kernels.BLOCK * step * _FREE_PERIODS / _SETTLING_PERIODS

    def ground(self, record: Record) -> Floats:
        """In m/s² at every step, for whole blocks."""
        samples = batches.ground(record, 0.0)
        blocks = math.ceil((samples.size * record.dt + self._free) / self.step / kernels.BLOCK)
        at = np.arange(blocks * kernels.BLOCK) / round(record.dt / self.step)
        return np.asarray(np.interp(at, np.arange(samples.size), samples * GRAVITY))

    def run(
        self, grounds: list[Floats], which: ArrayLike, scales: Floats, collapse_drift: float, trace: Floats = _NO_TRACE
    ) -> Floats:
        ends = np.cumsum([0, *(ground.size for ground in grounds)], dtype=np.int64)
        spans = np.column_stack([ends[:-1], ends[1:]])[np.asarray(which)]
        model = (self.step, self._settling, float(collapse_drift), self._stories, self._springs)
        return kernels.integrate(np.concatenate(grounds), spans, scales, *model, trace)


def _require_collapse_drift(drift: float) -> None:
    if not 0 < drift <= 1:
        raise InputError(f"collapse_drift is a ratio above 0 and at most 1 (10% is 0.1), not {drift:g}.")


def _with_units(out: Floats, collapse_drift: float) -> FishboneResponse:
    batches.require_finite(out)
    peaks = np.moveaxis(out, -2, 0)
    collapsed = np.asarray((peaks[kernels.OUT_DRIFT] >= collapse_drift).any(axis=-1))
    return FishboneResponse(
        peak_drift_ratio=np.minimum(peaks[kernels.OUT_DRIFT], collapse_drift),
        residual_drift_ratio=np.where(collapsed[..., np.newaxis], math.nan, peaks[kernels.OUT_RESIDUAL]),
        peak_floor_acceleration=peaks[kernels.OUT_ACCELERATION] / GRAVITY,
        peak_displacement=peaks[kernels.OUT_SWAY, ..., -1],
        collapsed=collapsed,
        peak_floor_velocity=peaks[kernels.OUT_VELOCITY],
        peak_joint_rotation=peaks[kernels.OUT_ROTATION],
    )


def beam_moment_ratios(fishbone: Fishbone, records: Sequence[Record], workers: int | None = None) -> Floats:
    """Each floor's peak beam moment in a linear analysis over its strength, as (records, stories)."""
    # Shaken so lightly that nothing yields.
    scales = np.array([[1e-9 / (record.pga or 1.0)] for record in records])
    rotations = run_fishbone(replace(fishbone, p_delta=False), records, scales, workers=workers).peak_joint_rotation
    return np.asarray(
        rotations[:, 0] / scales * [story.beam_stiffness / story.beam_strength for story in fishbone.stories]
    )
