"""The site's hazard as the estimate weighs it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._warnings import collect_warnings
from quakeworth.hazard._curve import HazardCurve, from_steps
from quakeworth.hazard._site import SiteHazard
from quakeworth.methods.estimate._shaking import Measure, measure_among, spectrum_ends
from quakeworth.methods.generated._stripes import reaching
from quakeworth.study.building._site import ResolvedSite

# A judgment: a map errs by about 0.35 in ln(Vs30), and shaking goes as about its -0.6 power.
_MAP_DISPERSION = 0.2


@dataclass(frozen=True, eq=False)
class SoilCurves:
    """A curve for each site class that is possible, with its weight. `dispersion` is a mapped Vs30's, in ln(level)."""

    curves: tuple[HazardCurve, ...]
    weights: tuple[float, ...]
    dispersion: float = 0.0

    @cached_property
    def mean(self) -> HazardCurve:
        if len(self.curves) == 1:
            return self.curves[0]
        # As in the hazard integral, a curve has no events below its first level, and none stronger than its last.
        ends = [each.levels[-1] for each in self.curves]
        levels = np.unique(np.concatenate([*(each.levels for each in self.curves), np.multiply(ends, 1 + 1e-9)]))[:-1]
        rates = [np.nan_to_num(each.rate_at(np.maximum(levels, each.levels[0]))) for each in self.curves]
        return from_steps(self.curves[0].imt, levels, np.dot(self.weights, rates))


def curves_like(site: ResolvedSite, met: HazardCurve) -> SoilCurves:
    """For the curve that a method met, which is on class D if the site class is not known."""
    if not (site.soils and site.source):
        return _on_known_soil(site, met)
    with collect_warnings():
        rock = reaching(site.source, met.imt.period) if met.imt not in site.source.imts else site.source
        return _on_each_soil(site, rock, met.imt)


def class_curves(site: ResolvedSite, stories: int) -> tuple[Measure, SoilCurves]:
    hazard = site.source if site.soils and site.source else site.hazard.use()
    ends = replace(hazard, curves=tuple(map(hazard.curve, spectrum_ends(hazard.imts))))
    measure = measure_among(ends.imts, stories)
    # A blend of the two ends is how the class's measure is defined, and so no repair.
    with collect_warnings():
        if site.soils:
            return measure, _on_each_soil(site, ends, measure.imt)
        return measure, _on_known_soil(site, ends.curve(measure.imt))


def _on_known_soil(site: ResolvedSite, curve: HazardCurve) -> SoilCurves:
    is_mapped = site.ground is not None and site.ground.basis == "state map"
    return SoilCurves((curve,), (1.0,), _MAP_DISPERSION * is_mapped)


def _on_each_soil(site: ResolvedSite, rock: SiteHazard, imt: IntensityMeasure) -> SoilCurves:
    curves = tuple(rock.amplified(name, site.site_factors).curve(imt) for name in site.soils)
    return SoilCurves(curves, tuple(site.soils.values()))
