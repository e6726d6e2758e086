"""The analyses of a generated structure: at the site's return periods, and on to collapse."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats
from quakeworth.core._warnings import warn
from quakeworth.hazard import HazardCurve, SiteHazard
from quakeworth.motion import far_field_records, response_spectrum
from quakeworth.response._demands import COLLAPSED, Demands

_RETURN_PERIODS = np.array([3, 10, 25, 50, 110, 225, 475, 975, 2475, 6000, 20_000])
# Loss is taken as linear between stripes, and collapse is fitted to them, so none is far from the next.
_WIDEST_STEP = 1.8
_ONWARD = np.array([1.45, 1.45**2])
_ENOUGH_COLLAPSES, _MOST_ROUNDS = 0.5, 5
# In seconds. A design spectrum is flat up to about here, and then falls.
_PLATEAU_ENDS = 0.5


def reaching(hazard: SiteHazard, period: float) -> SiteHazard:
    """With a curve at this period, if it is beyond the hazard's, and the nearest is at that end of the spectrum."""
    if (scaled := beyond_the_hazard(hazard.imts, period)) is None:
        return hazard
    nearest, factor = hazard.curve(scaled[0]), scaled[1]
    added = HazardCurve(IntensityMeasure(period), nearest.levels * factor, nearest.rates)
    warn(
        f"The hazard does not reach a period of {period:g} s, so {added.imt} was taken as {factor:.2g} times "
        f"{nearest.imt}, as in the far-field records. Prefer a hazard that brackets the period."
    )
    return replace(hazard, curves=(*hazard.curves, added))


def beyond_the_hazard(imts: Sequence[IntensityMeasure], period: float) -> tuple[IntensityMeasure, float] | None:
    """The measure that `reaching` scales to this period, if any, and the factor on its levels."""
    spectral = [imt for imt in imts if imt.period]
    if spectral and _PLATEAU_ENDS <= spectral[-1].period < period:
        nearest = spectral[-1]
    elif spectral and period < spectral[0].period < _PLATEAU_ENDS:
        nearest = spectral[0]
    else:
        return None
    spectra = np.array([response_spectrum(each, [period, nearest.period]) for each in far_field_records()])
    return nearest, float(np.exp(np.log(spectra[:, 0] / spectra[:, 1]).mean()))


def usual_stripes(hazard: HazardCurve) -> Floats:
    """In g. Steps are filled in only from 25 years up, where the losses are."""
    known = hazard.rates[hazard.rates > 0]
    levels = hazard.level_at(np.clip(1 / _RETURN_PERIODS, known[-1], known[0]))
    steps = np.ceil(np.log(levels[1:] / levels[:-1]) / np.log(_WIDEST_STEP)).astype(int)
    steps[:2] = 1
    filled = [np.geomspace(low, high, count + 1) for low, high, count in zip(levels, levels[1:], steps, strict=False)]
    return _rounded(np.concatenate(filled))


def run_to_collapse(run: Callable[[Floats], Demands], levels: Floats) -> Demands:
    """Adds stronger stripes until half of the motions collapse the structure."""
    parts = [run(levels)]
    for _ in range(_MOST_ROUNDS):
        if collapsed_share_at_last(parts[-1]) >= _ENOUGH_COLLAPSES:
            break
        parts.append(run(_rounded(parts[-1].stripes[-1] * _ONWARD)))
    return joined(parts)


def collapsed_share_at_last(demands: Demands) -> float:
    return float(np.mean(demands.outcomes[demands.rows_at(demands.stripes[-1])] == COLLAPSED))


def joined(parts: Sequence[Demands]) -> Demands:
    rows = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("values", "levels", "outcomes", "motions", "recordings")
    }
    return Demands(parts[0].columns, imt=parts[0].imt, **rows)


def _rounded(levels: Floats) -> Floats:
    return np.unique([float(f"{level:.3g}") for level in levels])
