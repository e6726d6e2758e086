"""Each building's hazard as weights on LEVELS. The hazard integral is linear, so any figure is a weighted sum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quakeworth.core._compile import kernel
from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats
from quakeworth.hazard._amplification import site_levels
from quakeworth.hazard._shaking import Blend
from quakeworth.methods.estimate._ground_failure import peak_measure
from quakeworth.methods.estimate._shaking import possible_soils
from quakeworth.methods.hazus._derivation import LEVELS, LOG_STEP
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio.buildings._ground_failure import Grounds, failing_weights
from quakeworth.portfolio.buildings._national_sites import NationalSites
from quakeworth.portfolio.buildings._sites import MapSites, Sites
from quakeworth.portfolio.columns._categories import CategoryColumn, Indices, combinations

_RARITIES = 600
_LOWEST_LOG = float(np.log(LEVELS[0]))
# Up to this many stations, a chunk's weights are kept for the next: 60 KB each, for 4 soils and 7 periods.
_MOST_KEPT = 2500
OnLevels = tuple[Floats, Indices, Floats]
"""Stations' weights on LEVELS; and each building's stations, and their shares."""
SoilWeights = Callable[[Indices, Blend], Iterator[tuple[Indices, OnLevels]]]
"""From rows and a blend of measures to some of those rows at a time, with their weights."""
_Steps = tuple[Floats, Floats]
"""By station: the rate of events in each step of rarity, and their levels by measure."""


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
            for on_soil, rows in self.by_soil(np.arange(self.soils.codes.size)):
                for blend in blends:
                    next(on_soil(rows[:0], blend))

    def by_soil(self, rows: Indices) -> Iterator[tuple[SoilWeights, Indices]]:
        """A soil at a time, so that what its weights are made from is let go. The rows keep their order."""
        if isinstance(sites := self.sites, NationalSites):
            yield partial(sites.batches, weighs_soils=self.weighs_soils), rows
            return
        stations = tuple(sites.stations)
        kept = self.cache.latest("weights", stations) if len(stations) <= _MOST_KEPT else None
        rock = JobCache()
        for (soil,), among in combinations(self.soils.take(rows)).groups():
            yield _MapWeights(sites, soil, self.standard, kept or JobCache(), rock, JobCache()), rows[among]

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


@dataclass(frozen=True, eq=False)
class _MapWeights:
    """A hazard map's weights on one soil, or on an unknown one, for each blend that is asked for."""

    sites: MapSites
    soil: str | None
    standard: str
    made: JobCache
    rock: JobCache
    steps: JobCache

    def __call__(self, rows: Indices, blend: Blend) -> Iterator[tuple[Indices, OnLevels]]:
        weights = self.made.get((self.soil, *blend.items()), partial(self._weights, blend))
        yield rows, (weights, self.sites.corners[rows], self.sites.shares[rows])

    def _weights(self, blend: Blend) -> Floats:
        soils = {self.soil: 1.0} if self.soil else possible_soils(self.standard)
        imts, shares = tuple(blend), np.array(list(blend.values()))
        out = np.zeros((len(self.sites.stations), LEVELS.size))
        for name, weight in soils.items():
            _add_onto_levels(out, *self.steps.get((imts, name), partial(self._on_soil, imts, name)), shares, weight)
        return out

    def _on_rock(self, imts: tuple[IntensityMeasure, ...]) -> _Steps:
        """Beyond the last step is one more, of all the rarer events."""
        tables = [self.sites.hazard.curves(imt, self.sites.stations) for imt in imts]
        counts = [np.minimum(np.count_nonzero(each.rates, axis=1), each.sizes) for each in tables]
        commonest = np.min([each.rates[:, 0] for each in tables], axis=0)
        lasts = [each.rates[np.arange(count.size), count - 1] for each, count in zip(tables, counts, strict=True)]
        rarest = np.max(lasts, axis=0)
        if (rarest >= commonest).any():
            raise InputError(f"the hazard's {' and '.join(map(str, imts))} curves have no range of rates in common.")
        falls = np.log(rarest / commonest) / (_RARITIES - 1)
        events, levels = np.empty((commonest.size, _RARITIES)), np.empty((len(imts), commonest.size, _RARITIES))
        for table, count, own in zip(tables, counts, levels, strict=True):
            _fill_steps(events, own, table.levels, table.rates, count, commonest, falls)
        return events, np.exp(levels, out=levels)

    def _on_soil(self, imts: tuple[IntensityMeasure, ...], soil: str) -> _Steps:
        """With the logarithms of the levels."""
        events, rock = self.rock.get(imts, partial(self._on_rock, imts))
        logs = np.empty_like(rock)
        for imt, levels, own in zip(imts, rock, logs, strict=True):
            np.log(site_levels(imt, levels, soil, self.standard), out=own)
        return events, logs


@kernel
def _fill_steps(
    events: Floats, logs: Floats, levels: Floats, rates: Floats, counts: Indices, commonest: Floats, falls: Floats
) -> None:
    """The rate in each step, whose edges' logarithms fall evenly, and ln(level) at its middle rate."""
    last = events.shape[1] - 1
    for station in range(events.shape[0]):
        count, fall = counts[station], falls[station]
        # As in `HazardCurve.level_at`, flat stretches are tilted.
        rarities = 1e-12 * np.arange(count) - np.log(rates[station, :count])
        known = np.log(levels[station, :count])
        start, to_middle = -math.log(commonest[station]), -math.log((1 + math.exp(fall)) / 2)
        edge, ratio, point = commonest[station], math.exp(fall), 0
        for step in range(last + 1):
            events[station, step] = edge * (1 - ratio) if step < last else edge
            edge *= ratio
            rarity = start - fall * step + (to_middle if step < last else 0.0)
            while point < count - 2 and rarities[point + 1] <= rarity:
                point += 1
            along = (rarity - rarities[point]) / (rarities[point + 1] - rarities[point])
            logs[station, step] = known[point] + min(max(along, 0.0), 1.0) * (known[point + 1] - known[point])


@kernel
def _add_onto_levels(out: Floats, events: Floats, logs: Floats, shares: Floats, weight: float) -> None:
    """In steps of rate, at each of which the periods' levels are blended as a site's curves would be."""
    places = np.empty(events.shape[1])
    for station in range(events.shape[0]):
        places[:] = -_LOWEST_LOG / LOG_STEP
        for measure in range(shares.size):
            share, own = shares[measure] / LOG_STEP, logs[measure, station]
            for step in range(places.size):
                places[step] += share * own[step]
        row = out[station]
        for step in range(places.size):
            along = min(places[step], row.size - 1 - 1e-9) if places[step] > 0 else 0.0
            below = np.uint32(along)
            rate, onward = weight * events[station, step], along - below
            row[below] += rate * (1 - onward)
            row[below + np.uint32(1)] += rate * onward
