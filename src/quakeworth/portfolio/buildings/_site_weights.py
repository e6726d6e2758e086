"""Each building's hazard as weights on LEVELS. The hazard integral is linear, so any figure is a weighted sum."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.hazard._shaking import Blend
from quakeworth.methods.estimate._ground_failure import peak_measure
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio.buildings._ground_failure import Grounds, failing_weights
from quakeworth.portfolio.buildings._map_weights import MapWeights, OnLevels
from quakeworth.portfolio.buildings._national_sites import NationalSites
from quakeworth.portfolio.buildings._sites import MapSites, Sites
from quakeworth.portfolio.columns._categories import CategoryColumn, Indices, combinations

# Up to this many stations, a chunk's weights are kept for the next: 60 KB each, for 4 soils and 7 periods.
_MOST_KEPT = 2500
SoilWeights = Callable[[Indices, Blend], Iterator[tuple[Indices, OnLevels]]]
"""From rows and a blend of measures to some of those rows at a time, with their weights."""


@dataclass(frozen=True, eq=False)
class SiteWeights:
    """`soils` are the buildings' site classes. Where one is None, the possible classes are weighed.

    The national model has each building's own Vs30 instead, and weighs an unknown one only if it `weighs_soils`.
    """

    sites: Sites
    soils: CategoryColumn[str | None]
    standard: str
    cache: JobCache
    weighs_soils: bool = True

    def prepare(self, blends: Sequence[Blend]) -> None:
        """Make now those of a map's weights that will be kept."""
        if isinstance(self.sites, MapSites) and len(self.sites.stations) <= _MOST_KEPT:
            for on_soil, rows in self.by_soil(np.arange(self.soils.codes.size), blends):
                for blend in blends:
                    next(on_soil(rows[:0], blend))

    def by_soil(self, rows: Indices, expected: Sequence[Blend] = ()) -> Iterator[tuple[SoilWeights, Indices]]:
        """A soil at a time, so that a large map's weights are let go. The rows keep their order."""
        if isinstance(sites := self.sites, NationalSites):
            yield partial(sites.batches, weighs_soils=self.weighs_soils), rows
            return
        stations = tuple(sites.stations)
        kept = self.cache.latest("weights", stations) if len(stations) <= _MOST_KEPT else None
        for (soil,), among in combinations(self.soils.take(rows)).groups():
            yield MapWeights(sites, soil, self.standard, kept or JobCache(), expected), rows[among]

    def failing(
        self, on_soil: SoilWeights, rows: Indices, blend: Blend, grounds: Grounds | None, magnitude: float
    ) -> Iterator[tuple[Indices, OnLevels]]:
        """The rows whose ground may fail, with the part of their weights that comes with its failure."""
        for ground, at in grounds.take(rows).groups() if grounds else ():
            if not (ground and ground.may_fail):
                continue
            peak, factor = peak_measure(self.sites.imts)
            chances = self.cache.get(ground, partial(ground.damage_chance, factor * LEVELS, magnitude))
            both = (on_soil(rows[at], each) for each in (blend, {peak: 1.0}))
            for (some, (rates, corners, shares)), (_, (peak_rates, _, _)) in zip(*both, strict=True):
                used, stations = np.unique(corners, return_inverse=True)
                failing = failing_weights(rates[used], peak_rates[used], chances)
                yield some, (failing, stations.reshape(some.size, -1), shares)

    def at(self, rows: Indices, blend: Blend) -> Floats:
        """(rows, LEVELS): each building's own weights. Only the stations around these few are worked out."""
        parts = (
            each for on_soil, some in self._of(rows).by_soil(np.arange(rows.size)) for each in on_soil(some, blend)
        )
        return _of_each_building(parts, rows.size)

    def failing_at(self, rows: Indices, blend: Blend, grounds: Grounds | None, magnitude: float) -> Floats:
        """Likewise, the part that comes with ground failure."""
        few, own = self._of(rows), grounds and grounds.take(rows)
        soils = few.by_soil(np.arange(rows.size))
        return _of_each_building(
            (each for pair in soils for each in few.failing(*pair, blend, own, magnitude)), rows.size
        )

    def _of(self, rows: Indices) -> "SiteWeights":
        return replace(self, sites=self.sites.take(rows), soils=self.soils.take(rows), cache=JobCache())


def _of_each_building(parts: Iterator[tuple[Indices, OnLevels]], count: int) -> Floats:
    out = np.zeros((count, LEVELS.size))
    for rows, (weights, stations, shares) in parts:
        for corner in range(stations.shape[1]):
            out[rows] += shares[:, corner, np.newaxis] * weights[stations[:, corner]]
    return out
