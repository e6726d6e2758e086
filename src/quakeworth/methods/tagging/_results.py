"""What the tagging procedure finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.damage import FragilitySet
from quakeworth.methods.tagging._criteria import TagRule
from quakeworth.methods.tagging._model import PushoverModel, StructuralState
from quakeworth.response import IdaCurves, Oscillator, PushoverCurve

LIMIT_STATES = ("onset", "yellow", "red", "collapse")
# SAC's rule, in footnote 7 of Bazzurro et al.
_FLAT_SLOPE = 0.2


@dataclass(frozen=True, eq=False)
class MedianIda(Tabular):
    """The median `levels` (g) that cause each peak `displacement`, from the origin to collapse."""

    displacement: Floats
    levels: Floats

    @property
    def reach(self) -> float:
        """The displacement capacity: collapse, or where the slope is down to 20% of the elastic one for good."""
        elastic = self.levels[1] / self.displacement[1]
        return float(self.displacement[np.argmax(self.levels - _FLAT_SLOPE * elastic * self.displacement)])

    def level_at(self, displacement: ArrayLike) -> Floats:
        """The median level (g) that causes each displacement; flat beyond the last point."""
        return np.asarray(np.interp(np.asarray(displacement, dtype=np.float64), self.displacement, self.levels))

    def capacity_loss(self, residual: float) -> float:
        """The share of the capacity lost to a residual displacement: 1 - Sa(reach - residual) / Sa(reach)."""
        return float(1 - self.level_at(self.reach - residual) / self.level_at(self.reach))

    def residual_for(self, loss: float) -> float:
        """The inverse of `capacity_loss`."""
        within = self.displacement <= self.reach
        left = np.interp((1 - loss) * self.level_at(self.reach), self.levels[within], self.displacement[within])
        return float(self.reach - left)

    def _columns(self) -> Columns:
        return {"displacement": self.displacement, "level_g": self.levels}


@dataclass(frozen=True)
class CapacityRatio:
    """Capacity after a mainshock over that before: the geometric mean over all pairs of records, and 16% and 84%."""

    median: float
    low: float
    high: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class TaggedState:
    """A damage `state`, the median `level` (g) of the mainshock that causes it, and its remaining capacity and tag.

    `curve`, `period` and `ida` are the damaged building's. Its Sa is at that period; multiply it by `spectral_ratio`
    for Sa at the intact period. They are None at `collapse`, which includes any state on the flat part of the intact
    IDA. `capacity` (g) is what is left after the `residual` displacement, adjusted as in Bazzurro et al. (2006), and is
    exceeded `annual_rate` times a year. `least_loss` is the loss of capacity that the back-to-back analysis finds, if
    that governs. No tag is milder than that of a less damaged state.
    """

    state: StructuralState
    level: float
    collapse: bool
    residual: float
    capacity: float
    capacity_loss: float
    annual_rate: float
    tag: str
    curve: PushoverCurve | None = None
    period: float | None = None
    spectral_ratio: float | None = None
    ida: MedianIda | None = None
    back_to_back: CapacityRatio | None = None
    least_loss: float = 0.0


@dataclass(frozen=True)
class LimitFragility:
    """A lognormal fragility: its `median` (g), the scatter between records `beta_r`, and the model's `beta_u`."""

    median: float
    beta_r: float
    beta_u: float

    @property
    def beta(self) -> float:
        """The dispersion of the mean fragility: sqrt(beta_r ** 2 + beta_u ** 2) (Bazzurro et al. 2006, Eq. 1.2)."""
        return math.hypot(self.beta_r, self.beta_u)


@dataclass(frozen=True, eq=False)
class TagFragility(Tabular):
    """The fragility of each of the `limits` "onset" (of damage), "yellow", "red" and "collapse"."""

    imt: IntensityMeasure
    limits: Mapping[str, LimitFragility]

    def curves(self, percent: float | None = None) -> FragilitySet:
        """The mean fragility; or, at a confidence such as 16, 50 or 84, the curve that the true one lies below."""
        limits = self.limits.values()
        if percent is None:
            return FragilitySet.lognormal(
                self.imt, LIMIT_STATES, [each.median for each in limits], [each.beta for each in limits]
            )
        medians = [each.median * math.exp(-ndtri(percent / 100) * each.beta_u) for each in limits]
        return FragilitySet.lognormal(self.imt, LIMIT_STATES, medians, [each.beta_r for each in limits])

    def _columns(self) -> Columns:
        values = {
            name: [getattr(each, name) for each in self.limits.values()]
            for name in ("median", "beta_r", "beta_u", "beta")
        }
        return {"imt": str(self.imt), "limit_state": list(self.limits), **values}


@dataclass(frozen=True, eq=False)
class Tagging(Tabular):
    """The result of the six steps of Bazzurro et al. (2006), for one direction.

    `oscillator` follows the multilinear `fit`, and `analysis` is its incremental dynamic analysis. `intact` is the
    median of that, or the curve that was given. `onsets` are the displacements at which each tag starts, and `added`
    the damage states that were inserted to find them. `annual_rates` is None without a hazard curve.
    """

    model: PushoverModel
    fit: PushoverCurve
    oscillator: Oscillator
    analysis: IdaCurves
    intact: MedianIda
    rule: TagRule
    states: tuple[TaggedState, ...]
    added: tuple[TaggedState, ...]
    onsets: Mapping[str, float]
    fragility: TagFragility
    annual_rates: Mapping[str, float] | None

    def _columns(self) -> Columns:
        own = {
            name: [getattr(each.state, name) for each in self.states]
            for name in ("name", "displacement", "description")
        }
        found = ("level", "residual", "capacity", "capacity_loss", "annual_rate", "tag")
        return own | {name: [getattr(each, name) for each in self.states] for name in found}


@dataclass(frozen=True, eq=False)
class ClassFragility:
    """The tag `fragility` of a class, pooled from a number of `buildings`.

    Its `beta_u` includes `beta_pop`, each limit state's scatter between the buildings.
    """

    fragility: TagFragility
    beta_pop: Mapping[str, float]
    buildings: int


# Where a code spectrum turns from constant acceleration to constant velocity on a firm site.
CORNER_PERIOD = 0.6


def class_fragility(buildings: Sequence[TagFragility], imt: IntensityMeasure | str | None = None) -> ClassFragility:
    """Pool a sample of buildings into the tag fragility of their class (Bazzurro et al. 2006, appendix A).

    `imt` defaults to Sa at their geometric mean period. Medians are converted to it on a spectrum that is flat up to
    0.6 s and then falls as 1 / T.
    """
    if len(buildings) < 2:
        raise InputError("a class needs two or more buildings.")
    periods = np.array([each.imt.period for each in buildings])
    if imt is None:
        imt = IntensityMeasure(round(float(np.prod(periods ** (1 / periods.size))), 2))
    measure = IntensityMeasure.parse(imt)
    if not np.all(np.append(periods, measure.period)) and np.any(periods != measure.period):
        raise InputError("fragility in PGA cannot be pooled with fragility in spectral acceleration.")
    shift = np.log(np.maximum(periods, CORNER_PERIOD) / max(measure.period, CORNER_PERIOD))
    limits, spreads = {}, {}
    for name in LIMIT_STATES:
        own = [each.limits[name] for each in buildings]
        logs = np.log([each.median for each in own]) + shift
        spreads[name] = float(logs.std(ddof=1))
        beta_r, beta_u = np.mean([(each.beta_r, each.beta_u) for each in own], axis=0).tolist()
        limits[name] = LimitFragility(math.exp(logs.mean()), beta_r, math.hypot(beta_u, spreads[name]))
    return ClassFragility(TagFragility(measure, limits), spreads, len(buildings))
