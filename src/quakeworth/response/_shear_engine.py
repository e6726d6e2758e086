"""Running a shear building through records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._units import GRAVITY
from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.motion._record import Record
from quakeworth.response import _batches as batches
from quakeworth.response import _kernels as kernels
from quakeworth.response import _shear_building as shear
from quakeworth.response._damping import rayleigh_factors
from quakeworth.response._packing import Motions, Packing
from quakeworth.response._shear_building import ShearBuilding

# Yielding sets off the highest mode, which shows in the floors' accelerations.
_STEPS_PER_SHORTEST_PERIOD = 40
_NO_TRACE = np.empty((0, 0, 0))


@dataclass(frozen=True, eq=False)
class StoryResponse(Tabular):
    """Results of shape (records, scales, stories); `peak_displacement` and `collapsed` have no stories.

    `peak_floor_acceleration` is absolute, in g, at the floor above each story. `peak_displacement` is the roof's,
    in meters. Where `collapsed`, the analysis stopped as the first story fell, and the residuals are NaN.
    """

    peak_drift_ratio: Floats
    residual_drift_ratio: Floats
    peak_floor_acceleration: Floats
    peak_displacement: Floats
    collapsed: NDArray[np.bool_]

    def _columns(self) -> Columns:
        record, scale, story = np.indices(self.peak_drift_ratio.shape).reshape(3, -1)
        return {
            "record": record,
            "scale": scale,
            "story": story + 1,
            "peak_drift_ratio": self.peak_drift_ratio.ravel(),
            "residual_drift_ratio": self.residual_drift_ratio.ravel(),
            "peak_floor_acceleration_g": self.peak_floor_acceleration.ravel(),
            "collapsed": self.collapsed[record, scale],
        }


@dataclass(frozen=True, eq=False)
class StoryHistory(Tabular):
    """One analysis at every time step, as (steps, stories), and its peaks, in the units of `StoryResponse`."""

    time: Floats
    drift_ratio: Floats
    floor_acceleration: Floats
    peak_drift_ratio: Floats
    residual_drift_ratio: Floats
    peak_floor_acceleration: Floats
    peak_displacement: float
    collapsed: bool

    def _columns(self) -> Columns:
        drifts = {f"drift_ratio_{story}": values for story, values in enumerate(self.drift_ratio.T, 1)}
        floors = {f"floor_acceleration_g_{story}": values for story, values in enumerate(self.floor_acceleration.T, 1)}
        return {"time_s": self.time, **drifts, **floors}


def run_shear_building(
    building: ShearBuilding,
    records: Sequence[Record],
    scales: ArrayLike = 1.0,
    *,
    substeps: int | None = None,
    free_vibration: float = batches.FREE_VIBRATION,
    workers: int | None = None,
) -> StoryResponse:
    """Shake a building with every record at every scale factor; see `run_oscillators`.

    `scales` is a number, or has shape (scales) or (records, scales). By default there are at least 100 steps
    in the longest period and 40 in the shortest.
    """
    factors = batches.scale_table(scales, (len(records),))
    return _Stepping(building, Motions(records, free_vibration), substeps).run(factors, _NO_TRACE, workers)


def story_history(
    building: ShearBuilding,
    record: Record,
    *,
    substeps: int | None = None,
    free_vibration: float = batches.FREE_VIBRATION,
) -> StoryHistory:
    """One analysis of `run_shear_building`, with the response at every step."""
    motions, count = Motions([record], free_vibration), len(building.stories)
    stepping = _Stepping(building, motions, substeps)
    cuts = stepping.substeps.item()
    trace = np.zeros((batches.traced_steps(motions.intervals.item() * cuts, building.periods[-1], count), 2, count))
    peaks = stepping.run(np.ones((1, 1)), trace, 1)
    fallen = (np.abs(trace[:, 0]) >= shear.collapse_ductilities(building)).any(axis=1)
    trace = trace[: np.append(fallen, True).argmax() + 1]
    return StoryHistory(
        time=(np.arange(len(trace)) / cuts - 1) * record.dt,
        drift_ratio=trace[:, 0] * _yield_drift_ratios(building),
        floor_acceleration=trace[:, 1] / GRAVITY,
        peak_drift_ratio=peaks.peak_drift_ratio[0, 0],
        residual_drift_ratio=peaks.residual_drift_ratio[0, 0],
        peak_floor_acceleration=peaks.peak_floor_acceleration[0, 0],
        peak_displacement=peaks.peak_displacement.item(),
        collapsed=peaks.collapsed.item(),
    )


class _Stepping:
    """A building at each record's time step, as the kernel takes it."""

    def __init__(self, building: ShearBuilding, motions: Motions, substeps: int | None) -> None:
        longest, shortest = building.periods[[0, -1]]
        fine = min(longest, shortest * batches.STEPS_PER_PERIOD / _STEPS_PER_SHORTEST_PERIOD)
        (self.substeps,) = batches.substeps(np.array([fine if substeps is None else shortest]), motions.dt, substeps)
        records = np.arange(motions.dt.size)
        self._building, self._packing = building, Packing(motions, records, records, self.substeps)
        mass, strength = shear.by_story(building, "mass"), shear.by_story(building, "yield_strength")
        by_mass, by_stiffness = rayleigh_factors(building.periods, building.damping)
        damping = np.diag(by_mass * mass) + by_stiffness * shear.stiffness_matrix(building)
        # Central difference solves with M + C dt / 2, which is tridiagonal and the same at every step.
        half = (motions.dt / self.substeps / 2)[:, np.newaxis]
        coupling, pivots = -half * np.append(np.diag(damping, 1), 0), mass + half * np.diag(damping)
        for story in range(1, mass.size):
            pivots[:, story] -= coupling[:, story - 1] ** 2 / pivots[:, story - 1]
        self._models = np.empty((*pivots.shape, kernels.PER_STORY))
        for column, values in {
            kernels.MASS: mass,
            kernels.STRENGTH: strength,
            kernels.YIELD_DRIFT: strength / shear.by_story(building, "stiffness"),
            kernels.STABILITY: shear.stability_coefficients(building),
            kernels.LIMIT: shear.collapse_ductilities(building),
            kernels.PIVOT: pivots,
            kernels.COUPLING: coupling,
        }.items():
            self._models[..., column] = values

    def run(self, scales: Floats, trace: Floats, workers: int | None) -> StoryResponse:
        spring, count = shear.unit_spring(self._building), len(self._building.stories)
        out = np.empty((scales.size, 4, count))
        arguments = (batches.rule(spring), batches.springs([spring])[0], self._models, out, trace)
        self._packing.run(kernels.integrate_stories, scales * GRAVITY, arguments, workers, count)
        return _with_units(np.moveaxis(self._packing.unpacked(out, scales.shape), -2, 0).copy(), self._building)


def _yield_drift_ratios(building: ShearBuilding) -> Floats:
    return np.array([story.yield_strength / story.stiffness / story.height for story in building.stories])


def _with_units(out: Floats, building: ShearBuilding) -> StoryResponse:
    batches.require_finite(out)
    limits, ratios = shear.collapse_ductilities(building), _yield_drift_ratios(building)
    collapsed = np.asarray((out[kernels.OUT_DISPLACEMENT] >= limits).any(axis=-1))
    return StoryResponse(
        peak_drift_ratio=np.minimum(out[kernels.OUT_DISPLACEMENT], limits) * ratios,
        residual_drift_ratio=np.where(collapsed[..., np.newaxis], math.nan, out[kernels.OUT_RESIDUAL] * ratios),
        peak_floor_acceleration=out[kernels.OUT_ACCELERATION] / GRAVITY,
        peak_displacement=out[kernels.OUT_SWAY, ..., -1],
        collapsed=collapsed,
    )
