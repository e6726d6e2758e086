"""Running oscillators through records: sub-stepping, batching over lanes and cores, and units."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._values import Columns, Floats, Tabular, finite_array
from quakeworth.motion._record import Record
from quakeworth.response import _batches as batches
from quakeworth.response import _kernels as kernels
from quakeworth.response._oscillator import Oscillator
from quakeworth.response._packing import Motions, Packing


@dataclass(frozen=True, eq=False)
class PeakResponse(Tabular):
    """Results of shape (oscillators, records, scales).

    Displacements are relative to the ground, in meters. `peak_force` is the spring's force over the weight
    and `peak_acceleration` is absolute; both are in g. `residual_displacement` is signed. Where `collapsed`,
    the analysis stopped at the collapse displacement, which is then the peak, and the residual is NaN.
    """

    peak_displacement: Floats
    residual_displacement: Floats
    peak_force: Floats
    peak_acceleration: Floats
    collapsed: NDArray[np.bool_]

    def _columns(self) -> Columns:
        oscillator, record, scale = np.indices(self.collapsed.shape).reshape(3, -1)
        return {
            "oscillator": oscillator,
            "record": record,
            "scale": scale,
            "peak_displacement_m": self.peak_displacement.ravel(),
            "residual_displacement_m": self.residual_displacement.ravel(),
            "peak_force_g": self.peak_force.ravel(),
            "peak_acceleration_g": self.peak_acceleration.ravel(),
            "collapsed": self.collapsed.ravel(),
        }


@dataclass(frozen=True, eq=False)
class TimeHistory(Tabular):
    """One analysis at every time step, with its peaks, in the units of `PeakResponse`.

    Time zero is the record's first sample. The history ends at a collapse.
    """

    time: Floats
    displacement: Floats
    force: Floats
    acceleration: Floats
    peak_displacement: float
    residual_displacement: float
    peak_force: float
    peak_acceleration: float
    collapsed: bool

    def _columns(self) -> Columns:
        return {
            "time_s": self.time,
            "displacement_m": self.displacement,
            "force_g": self.force,
            "acceleration_g": self.acceleration,
        }


def run_oscillators(
    oscillators: Sequence[Oscillator],
    records: Sequence[Record],
    scales: ArrayLike = 1.0,
    *,
    substeps: int | None = None,
    free_vibration: float = batches.FREE_VIBRATION,
    workers: int | None = None,
) -> PeakResponse:
    """Shake every oscillator with every record at every scale factor.

    `scales` is a number, or has shape (scales), (records, scales) or (oscillators, records, scales).
    Integration is by central difference. Each record step is cut into `substeps`; by default into enough
    for 100 steps per elastic period. `free_vibration` seconds of stillness follow the record. `workers`
    defaults to all cores. A result depends neither on the workers nor on what else is in the batch.
    """
    factors = batches.scale_table(scales, (len(oscillators), len(records)))
    motions, out = Motions(records, free_vibration), np.empty((*factors.shape, 4))
    cuts = batches.substeps(np.array([each.period for each in oscillators]), motions.dt, substeps)
    # Lanes can share a loop only if they share the rule and the number of corners.
    kinds: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, oscillator in enumerate(oscillators):
        kinds[batches.rule(oscillator), len(oscillator.backbone.points)].append(index)
    for (rule, _), members in kinds.items():
        springs = batches.springs([oscillators[index] for index in members])
        packing = Packing(motions, np.arange(len(members))[:, np.newaxis], np.arange(len(records)), cuts[members])
        out[members] = shake(packing, rule, springs, factors[members], workers)
    return _with_units(out, oscillators)


def shake(
    packing: Packing, rule: int, springs: Floats, scales: Floats, workers: int | None, trace: Floats = batches.NONE
) -> Floats:
    """The kernel's results, of shape (*scales.shape, 4)."""
    out = np.empty((scales.size, 4))
    packing.run(kernels.integrate, scales, (rule, springs, out, trace, batches.NONE), workers)
    return packing.unpacked(out, scales.shape)


def time_history(
    oscillator: Oscillator,
    record: Record,
    *,
    substeps: int | None = None,
    free_vibration: float = batches.FREE_VIBRATION,
) -> TimeHistory:
    """One analysis of `run_oscillators`, with the response at every step."""
    motions = Motions([record], free_vibration)
    cuts = batches.substeps(np.array([oscillator.period]), motions.dt, substeps).item()
    trace = np.zeros((batches.traced_steps(motions.intervals.item() * cuts, oscillator.period), 3))
    rule, springs = batches.rule(oscillator), batches.springs([oscillator])
    peaks = _with_units(shake(Packing(motions, 0, 0, cuts), rule, springs, np.ones((1, 1, 1)), 1, trace), [oscillator])
    if peaks.collapsed.item():
        trace = trace[: np.argmax(np.abs(trace[:, 0]) >= oscillator.backbone.collapse_ductility) + 1]
    return TimeHistory(
        time=(np.arange(len(trace)) / cuts - 1) * record.dt,
        displacement=trace[:, 0] * oscillator.yield_displacement,
        force=trace[:, 1] * oscillator.yield_acceleration,
        acceleration=trace[:, 2] * oscillator.yield_acceleration,
        peak_displacement=peaks.peak_displacement.item(),
        residual_displacement=peaks.residual_displacement.item(),
        peak_force=peaks.peak_force.item(),
        peak_acceleration=peaks.peak_acceleration.item(),
        collapsed=peaks.collapsed.item(),
    )


def cyclic_force(oscillator: Oscillator, ductility: ArrayLike) -> Floats:
    """Force over yield force along an imposed path of displacement over yield displacement, from rest."""
    path = finite_array(ductility, "the displacement path")
    force = kernels.impose(path, batches.rule(oscillator), batches.springs([oscillator])[0])
    broken = np.logical_or.accumulate(np.abs(path) > oscillator.backbone.collapse_ductility)
    return np.where(broken, 0.0, force)


def _with_units(out: Floats, oscillators: Sequence[Oscillator]) -> PeakResponse:
    meters, g, limit = np.transpose(
        [(each.yield_displacement, each.yield_acceleration, each.backbone.collapse_ductility) for each in oscillators]
    )[..., np.newaxis, np.newaxis]
    batches.require_finite(out)
    out = np.moveaxis(out, -1, 0).copy()
    collapsed = out[kernels.OUT_DISPLACEMENT] >= limit
    return PeakResponse(
        peak_displacement=np.minimum(out[kernels.OUT_DISPLACEMENT], limit) * meters,
        residual_displacement=np.where(collapsed, np.nan, out[kernels.OUT_RESIDUAL] * meters),
        peak_force=out[kernels.OUT_FORCE] * g,
        peak_acceleration=out[kernels.OUT_ACCELERATION] * g,
        collapsed=collapsed,
    )
