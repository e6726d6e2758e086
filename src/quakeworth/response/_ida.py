"""Incremental dynamic analysis of oscillators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.motion._record import Record
from quakeworth.motion._spectra import response_spectrum, scale_factors
from quakeworth.response._backbone import Backbone
from quakeworth.response._engine import run_oscillators
from quakeworth.response._oscillator import Oscillator

# Long enough for the last peak, and for the residual to settle.
FREE_PERIODS = 4
_POINTS = 60
# The analysis goes on past a fracture, so that the level which just reaches it lies between two runs.
_BEYOND = 1.5
_FIRST_REACH, _MOST_TRIES = 4.0, 5


@dataclass(frozen=True, eq=False)
class IdaCurves(Tabular):
    """For each record, the least level (g of `imt`) that drives an oscillator to each `ductility`.

    `levels` and the unsigned `residual` ductility left by that shaking are (records, ductilities). The last
    ductility is collapse. `recordings` names the observation that each record belongs to.
    """

    imt: IntensityMeasure
    ductility: Floats
    levels: Floats
    residual: Floats
    recordings: tuple[str, ...]

    @property
    def median(self) -> Floats:
        """The geometric mean of the levels, which is a lognormal's median and steadier than the sample's."""
        return np.asarray(np.exp(np.log(self.levels).mean(axis=0)))

    @property
    def beta(self) -> Floats:
        """The standard deviation of the levels' logarithms."""
        return np.asarray(np.log(self.levels).std(axis=0, ddof=1))

    @property
    def standard_error(self) -> Floats:
        """The standard error of ln(median). The components of a recording count as one observation."""
        names, which = np.unique(self.recordings, return_inverse=True)
        sums = np.eye(names.size)[which].T @ np.log(self.levels / self.median) / len(self.levels)
        return np.asarray(np.sqrt((sums**2).sum(axis=0) * names.size / max(names.size - 1, 1)))

    def percentile(self, percent: float) -> Floats:
        """A percentile of the levels at each ductility, from their lognormal distribution."""
        return np.asarray(self.median * np.exp(self.beta * ndtri(percent / 100)))

    def at(self, values: Floats, ductility: ArrayLike) -> Floats:
        """Interpolate a curve, such as `median` or `beta`, to other ductilities. It is flat beyond its ends."""
        return np.asarray(np.interp(np.asarray(ductility, dtype=np.float64), self.ductility, values))

    def _columns(self) -> Columns:
        curves = {f"level_{percent}_g": self.percentile(percent) for percent in (16, 50, 84)}
        return {"ductility": self.ductility, **curves, "beta": self.beta, "residual": np.median(self.residual, axis=0)}


def run_ida(
    oscillators: Sequence[Oscillator],
    records: Sequence[Record],
    imt: IntensityMeasure | str | None = None,
    *,
    scales: int = 64,
    workers: int | None = None,
) -> tuple[IdaCurves, ...]:
    """Incremental dynamic analysis: scale each record from yield to collapse, in a number of `scales`.

    Every backbone must end in collapse. By default, each oscillator's `imt` is Sa at its own period. The level for a
    ductility is the lowest that reaches it, even if a higher one would not.
    """
    limits = np.array([each.backbone.collapse_ductility for each in oscillators])
    if not np.isfinite(limits).all():
        raise InputError("an incremental analysis needs a backbone that fractures or loses all its strength.")
    if len(records) < 3 or scales < 8:
        raise InputError("an incremental analysis needs three or more records, and eight or more scales.")
    measures = [IntensityMeasure(each.period) if imt is None else IntensityMeasure.parse(imt) for each in oscillators]
    per_g = {each: np.array([scale_factors(record, each, np.ones(())) for record in records]) for each in set(measures)}
    yielding = yield_scales(oscillators, records)
    longer = [with_fracture(each, limit * _BEYOND) for each, limit in zip(oscillators, limits, strict=True)]
    quiet = FREE_PERIODS * max(each.period for each in oscillators)
    for attempt in range(_MOST_TRIES):
        multiples = np.geomspace(1, limits * _FIRST_REACH * 2**attempt, scales).T
        factors = yielding[..., np.newaxis] * multiples[:, np.newaxis]
        peaks = run_oscillators(longer, records, factors, free_vibration=quiet, workers=workers)
        reach = np.array([each.yield_displacement for each in oscillators])[:, np.newaxis, np.newaxis]
        ductility = peaks.peak_displacement / reach
        if np.all(ductility.max(axis=2) >= limits[:, np.newaxis] * (1 - 1e-9)):
            break
    else:
        raise InputError("some records do not bring the oscillator to collapse, however far they are scaled.")
    residual, names = (
        np.abs(peaks.residual_displacement) / reach,
        tuple(each.recording or each.name for each in records),
    )
    return tuple(
        _curves(measure, limits[at], factors[at] / per_g[measure][:, np.newaxis], ductility[at], residual[at], names)
        for at, measure in enumerate(measures)
    )


def yield_scales(oscillators: Sequence[Oscillator], records: Sequence[Record]) -> Floats:
    """The factor on each record that just yields each oscillator."""
    spectra = {
        key: np.array([response_spectrum(record, *key) for record in records])
        for key in {(each.period, each.damping) for each in oscillators}
    }
    return np.array([each.yield_acceleration / spectra[each.period, each.damping] for each in oscillators])


def with_fracture(oscillator: Oscillator, ductility: float) -> Oscillator:
    backbone = oscillator.backbone
    return replace(oscillator, backbone=Backbone(backbone.points, final_slope=backbone.final_slope, fracture=ductility))


def _curves(
    imt: IntensityMeasure, limit: float, levels: Floats, ductility: Floats, residual: Floats, names: tuple[str, ...]
) -> IdaCurves:
    grid, found = np.geomspace(1, limit, _POINTS), []
    for level, peak, left in zip(levels, ductility, residual, strict=True):
        last = int(np.argmax(peak >= limit * (1 - 1e-9)))
        logs, peak, left = np.log(level[: last + 1]), peak[: last + 1], left[: last + 1].copy()
        if np.isnan(left[-1]) and last:
            # It fell somewhere between the last two runs.
            logs[-1], left[-1] = logs[-2:].mean(), left[-2] * peak[-1] / peak[-2]
        # The run before each first crossing need not be the farthest so far.
        after = np.clip(np.searchsorted(np.maximum.accumulate(peak), grid), min(1, last), last)
        before = np.maximum(after - 1, 0)
        along = np.clip(np.log(grid / peak[before]) / np.maximum(np.log(peak[after] / peak[before]), 1e-12), 0, 1)
        found.append([each[before] + along * (each[after] - each[before]) for each in (logs, np.nan_to_num(left))])
    logs, left = np.swapaxes(found, 0, 1)
    return IdaCurves(imt, grid, np.exp(np.maximum.accumulate(logs, axis=1)), left, names)
