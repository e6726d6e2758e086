"""The damage and the annual figures of every candidate, a class at a time."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from quakeworth.core._errors import located
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats
from quakeworth.core._warnings import collect_warnings
from quakeworth.hazard._integral import weights_on
from quakeworth.hazard._map import HazardMap
from quakeworth.hazard._seismicity import MappedValues, mapped_values
from quakeworth.hazard._site import measure_for
from quakeworth.methods.hazus._classes import building_class
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.methods.hazus._spectrum import CapacitySpectrum
from quakeworth.methods.screening._annual import (
    Consequences,
    annual_figures,
    derived_consequences,
    spectrum_consequences,
)
from quakeworth.methods.screening._classes import at_mce, mce_shaking
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio._settings import ESTIMATES, ScreeningSettings
from quakeworth.portfolio.buildings._annual_estimate import AnnualEstimate
from quakeworth.portfolio.buildings._ground_failure import Grounds
from quakeworth.portfolio.buildings._models import ClassKey, SuppliedFunctions, derived_fragility
from quakeworth.portfolio.buildings._national_sites import NationalSites, blend_on_the_grid
from quakeworth.portfolio.buildings._site_weights import SiteWeights
from quakeworth.portfolio.buildings._sites import Sites
from quakeworth.portfolio.buildings._tables import OCCUPANCIES
from quakeworth.portfolio.columns._categories import CategoryColumn, Indices, Mask, categorized, combinations

_ROCK = "BC"


class SitedClasses(NamedTuple):
    """One entry per candidate. `functions` holds the ids of any supplied fragility and vulnerability."""

    classes: CategoryColumn[ClassKey]
    site_classes: CategoryColumn[str]
    occupancies: CategoryColumn[str]
    sites: Sites
    mapped: MappedValues
    facts: CategoryColumn[Any]
    knows_site_class: Mask
    functions: CategoryColumn[tuple[str | None, str | None]] | None = None
    grounds: Grounds | None = None

    def weights(self, standard: str, cache: JobCache, *, weighs_soils: bool = True) -> SiteWeights:
        """Unless it `weighs_soils`, an unknown site class is the one that was assumed."""
        known = combinations(self.site_classes, categorized(self.knows_site_class))
        soils = known.map(lambda pair: pair[0] if pair[1] or not weighs_soils else None)
        return SiteWeights(self.sites, soils, standard, cache, weighs_soils)

    def mce_shaking(self, standard: str) -> Floats:
        """(2, candidates): SMS and SM1."""
        shaking, mapped = np.empty((2, self.knows_site_class.size)), self.mapped
        # Any warning here repeats one from the check of the site classes.
        with collect_warnings():
            for (site_class,), rows in combinations(self.site_classes).groups():
                shaking[:, rows] = mce_shaking(mapped.ss[rows], mapped.s1[rows], site_class, standard)
        return shaking


class AnnualFigures(NamedTuple):
    collapse_probability: Floats
    nonfunctional_probability: Floats
    loss_ratio: Floats
    fatality_rate: Floats
    collapse_rate: Floats
    closure_rate: Floats


@dataclass(frozen=True)
class AnnualRiskCalculator:
    settings: ScreeningSettings
    supplied: SuppliedFunctions
    cache: JobCache

    def __call__(self, exposure: SitedClasses) -> AnnualFigures:
        out = np.full((len(AnnualFigures._fields), exposure.classes.codes.size), np.nan)
        uses, sites = exposure.occupancies.array(OCCUPANCIES.index, np.int64), exposure.sites
        ratios = cache(partial(_spectral_ratios, exposure))
        weights: dict[tuple[IntensityMeasure, str], Floats] = {}

        def annual(table: Consequences, imt: IntensityMeasure, ground: str, rows: Indices) -> Floats:
            if isinstance(sites, NationalSites):
                batches = sites.batches(rows, blend_on_the_grid(imt), weighs_soils=False)
                return np.vstack([annual_figures(table, *on, uses[some], ratios()[some]) for some, on in batches]).T
            if (imt, ground) not in weights:
                weights[imt, ground] = np.array(
                    [self._weights(sites.hazard, each, imt, ground) for each in sites.stations]
                )
            on_the_map = (weights[imt, ground], sites.corners[rows], sites.shares[rows])
            return annual_figures(table, *on_the_map, uses[rows], ratios()[rows]).T

        if self.settings.method in ESTIMATES:
            at_sites = exposure.weights(self.settings.site_factors, self.cache)
            out[2:] = AnnualEstimate(self.settings, self.cache)(exposure.facts, uses, at_sites, exposure.grounds)
        elif not any(model.fragilities for model in self.supplied.models):
            for (kind, site_class), rows in combinations(exposure.classes, exposure.site_classes).groups():
                out[2:5, rows] = annual(*self._of_class(self._spectrum(kind), site_class, sites), rows)
        shaking = exposure.mce_shaking(self.settings.site_factors)
        # Any warning here repeats one from the check of the design levels.
        with collect_warnings():
            for (kind,), rows in combinations(exposure.classes).groups():
                out[:2, rows] = at_mce(self._spectrum(kind), *shaking[:, rows])
        if exposure.functions:
            for ((fragility, vulnerability), kind, site_class), rows in combinations(
                exposure.functions, exposure.classes, exposure.site_classes
            ).groups():
                if fragility:
                    damage, loss = self.supplied.fragility(fragility, kind)
                    with located(f"fragility function '{fragility}'"):
                        out[2:5, rows] = annual(
                            _table(loss.means, damage.deaths, damage.reaching[:, 4]),
                            damage.demand.imts[0],
                            site_class,
                            rows,
                        )
                if vulnerability:
                    loss = self.supplied.vulnerability(vulnerability)
                    with located(f"vulnerability function '{vulnerability}'"):
                        out[2, rows] = annual(
                            _table(loss.means, 0 * LEVELS, 0 * LEVELS), loss.demand.imts[0], site_class, rows
                        )[0]
        return AnnualFigures(*out)

    def _spectrum(self, kind: ClassKey) -> CapacitySpectrum:
        settings = self.settings
        return self.cache.get(
            kind, lambda: CapacitySpectrum(building_class(*kind), settings.magnitude, settings.elastic_damping)
        )

    def _of_class(
        self, method: CapacitySpectrum, site_class: str, sites: Sites
    ) -> tuple[Consequences, IntensityMeasure, str]:
        """Its consequences, and the measure and the ground whose levels they stand against."""
        if self.settings.method == "time_history":
            imt_for = partial(measure_for, sites.imts)
            fragility = self.cache.get((method, "derived"), lambda: derived_fragility(method, imt_for, "hazard"))
            return (
                self.cache.get((method,), lambda: derived_consequences(fragility, OCCUPANCIES)),
                fragility.imt,
                site_class,
            )
        # The national model's curves are for the site's own soil already.
        site_class = _ROCK if isinstance(sites, NationalSites) else site_class
        table = self.cache.get(
            (method, site_class),
            lambda: spectrum_consequences(method, site_class, self.settings.site_factors, OCCUPANCIES),
        )
        return table, IntensityMeasure(1.0), _ROCK

    def _weights(self, hazard: HazardMap, station: int, imt: IntensityMeasure, ground: str) -> Floats:
        site = self.cache.get(
            (station, ground), lambda: hazard.site(station).amplified(ground, self.settings.site_factors)
        )
        with located("hazard"):
            return self.cache.get((station, ground, imt), lambda: weights_on(site.curve(imt), LEVELS))


def _spectral_ratios(exposure: SitedClasses) -> Floats:
    """Sa(0.3) over Sa(1.0), on the ground that the curves are for."""
    if not isinstance(sites := exposure.sites, NationalSites):
        return exposure.mapped.ratio
    unknown = np.full(exposure.mapped.ratio.size, np.nan)
    return mapped_values(unknown, unknown, sites.imts, sites.rare_level).ratio


def _table(means: Floats, deaths: Floats, collapse: Floats) -> Consequences:
    rows = np.vstack([np.broadcast_to(means[..., 0], (len(OCCUPANCIES), LEVELS.size)), deaths, collapse])
    return Consequences(rows, np.ones_like(rows))
