"""The shaking of earthquakes over an area: one that happened, a what-if, or a set of simulated ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Columns, Floats, Tabular, finite_array, require_positive, set_fields
from quakeworth.hazard._locate import arc_km, on_sphere

Blend = dict[IntensityMeasure, float]
"""The weights of the logarithms of given measures that make another."""
_PLATEAU = (0.1, 0.3)
_ON_THE_EDGE = 1e-6
_DEEPEST_KM = 100.0


def blend_for(imt: IntensityMeasure, given: Sequence[IntensityMeasure], *, interpolate: bool) -> Blend:
    """Straight on log axes between two spectral periods; and level from 0.3 s down to 0.1 s, the spectrum's plateau."""
    if imt in given:
        return {imt: 1.0}
    spectral = sorted(each for each in given if each.period)
    below, above = [each for each in spectral if each < imt][-1:], [each for each in spectral if each > imt][:1]
    blend: Blend = {}
    if below and above:
        share = math.log(imt.period / below[0].period) / math.log(above[0].period / below[0].period)
        blend = {below[0]: 1 - share, above[0]: share}
    elif above and imt.period >= _PLATEAU[0] and above[0].period <= _PLATEAU[1]:
        blend = {above[0]: 1.0}
    if not (blend and interpolate):
        remedy = f" With --interpolate, it is estimated from {' and '.join(map(str, blend))}." if blend else ""
        raise InputError(f"it needs {imt}, but the shaking has only {', '.join(map(str, sorted(given)))}.{remedy}")
    return blend


@dataclass(frozen=True, eq=False)
class ShakeMap(Tabular):
    """The `medians` (g) of each measure on an even grid, of shape (latitudes, longitudes), from the south-west.

    `bounds` are south, north, west and east. `sigmas` are logarithmic standard deviations, for any of the measures.
    `stations` is the number of instruments that the map rests on.
    """

    bounds: tuple[float, float, float, float]
    medians: Mapping[IntensityMeasure, Floats]
    sigmas: Mapping[IntensityMeasure, Floats]
    magnitude: float | None = None
    event_id: str = ""
    description: str = ""
    stations: int = 0

    def __post_init__(self) -> None:
        medians, sigmas = (
            {
                IntensityMeasure.parse(imt): finite_array(each, f"the grid of {imt}", ndim=2)
                for imt, each in grids.items()
            }
            for grids in (self.medians, self.sigmas)
        )
        grids, (south, north, west, east) = [*medians.values(), *sigmas.values()], self.bounds
        if not medians or len({each.shape for each in grids}) > 1 or min(grids[0].shape) < 2:
            raise InputError("a ShakeMap has one or more measures, all on one grid of at least two by two points.")
        if min(each.min() for each in grids) < 0 or not (-90 <= south < north <= 90 and west < east < west + 360):
            raise InputError("a ShakeMap has no negative value, and its bounds are south, north, west and east.")
        set_fields(self, medians=dict(sorted(medians.items())), sigmas=sigmas)

    @property
    def imts(self) -> tuple[IntensityMeasure, ...]:
        """The intensity measures, from the shortest period."""
        return tuple(self.medians)

    def median_at(self, imt: IntensityMeasure | str, latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
        """The median shaking at these places: bilinear between the grid's points, and NaN outside the grid."""
        (wanted,) = blend_for(IntensityMeasure.parse(imt), self.imts, interpolate=False)
        return self._at(self.medians[wanted], latitudes, longitudes)

    def _east_of_west(self, longitudes: ArrayLike) -> Floats:
        return np.asarray((np.asarray(longitudes) - self.bounds[2] + _ON_THE_EDGE) % 360 - _ON_THE_EDGE)

    def _at(self, grid: Floats, latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
        south, north, west, east = self.bounds
        shares = np.array(
            np.broadcast_arrays(
                (np.asarray(latitudes) - south) / (north - south), self._east_of_west(longitudes) / (east - west)
            )
        )
        inside = (np.abs(shares - 0.5) <= 0.5 + _ON_THE_EDGE).all(axis=0)
        up, on = (
            np.where(inside, np.clip(share, 0, 1), 0) * (size - 1)
            for share, size in zip(shares, grid.shape, strict=True)
        )
        row, column = (np.minimum(at.astype(np.int64), size - 2) for at, size in zip((up, on), grid.shape, strict=True))
        lower, upper = (
            grid[at, column] + (on - column) * (grid[at, column + 1] - grid[at, column]) for at in (row, row + 1)
        )
        return np.where(inside, lower + (up - row) * (upper - lower), np.nan)

    def _columns(self) -> Columns:
        rows, columns = next(iter(self.medians.values())).shape
        north, east = np.meshgrid(
            np.linspace(*self.bounds[:2], rows), np.linspace(*self.bounds[2:], columns), indexing="ij"
        )
        grids = {
            **{str(imt): each for imt, each in self.medians.items()},
            **{f"sigma_{imt}": each for imt, each in self.sigmas.items()},
        }
        return {name: each.ravel() for name, each in {"latitude": north, "longitude": east, **grids}.items()}


@dataclass(frozen=True)
class Earthquake:
    """A what-if earthquake of a moment `magnitude`, on a named `fault` or at an `epicenter` (latitude, longitude).

    With both, the rupture is centered where the fault is nearest the epicenter. `depth_km` is for an epicenter alone.
    docs/earthquakes.md says how the rupture and its shaking are found.
    """

    magnitude: float
    fault: str | None = None
    epicenter: tuple[float, float] | None = None
    depth_km: float | None = None

    def __post_init__(self) -> None:
        if self.fault is None and self.epicenter is None:
            raise InputError("a what-if earthquake needs a fault or an epicenter.")
        if self.epicenter is not None:
            if not (len(self.epicenter) == 2 and abs(self.epicenter[0]) <= 90 and -180 <= self.epicenter[1] <= 360):
                raise InputError(f"an epicenter is a latitude and then a longitude, not {self.epicenter}.")
            north, east = map(float, self.epicenter)
            set_fields(self, epicenter=(north, east - 360 * (east > 180)))
        if self.depth_km is not None and self.fault is not None:
            raise InputError("a fault has its own depths. Give a depth only with an epicenter alone.")
        if self.depth_km is not None and not 0 < self.depth_km <= _DEEPEST_KM:
            raise InputError(f"the depth is above 0 and up to {_DEEPEST_KM:g} km, not {self.depth_km:g}.")


@dataclass(frozen=True, eq=False)
class EventSet(Tabular):
    """Simulated earthquakes: their `ids` and annual `rates`, and the shaking (g) that they cause at `sites`.

    `sites` are rows of latitude and longitude. Entry i of each of `levels` is that of the event at index `events[i]`
    at the site at index `places[i]`; a pair that is not listed has no shaking. `years` is the length of the catalog.
    """

    ids: NDArray[np.int64]
    rates: Floats
    sites: Floats
    events: NDArray[np.int64]
    places: NDArray[np.int64]
    levels: Mapping[IntensityMeasure, Floats]
    years: float | None = None

    def __post_init__(self) -> None:
        ids, events, places = (np.asarray(each, dtype=np.int64) for each in (self.ids, self.events, self.places))
        rates, sites = finite_array(self.rates, "the events' rates"), finite_array(self.sites, "the sites", ndim=2)
        levels = {
            IntensityMeasure.parse(imt): finite_array(each, f"the values of {imt}") for imt, each in self.levels.items()
        }
        if not (
            levels
            and events.size
            and rates.size == ids.size
            and all(each.size == events.size for each in (places, *levels.values()))
        ):
            raise InputError("give a rate for each event, and an event, a place and a level for each ground motion.")
        if min(rates.min(), *(each.min() for each in levels.values())) < 0:
            raise InputError("a rate or a ground motion is negative. Ground motions are in g, not their logarithms.")
        if sites.shape[1] != 2 or np.abs(sites[:, 0]).max() > 90:
            raise InputError("each site is a latitude from -90 to 90, and a longitude.")
        if min(events.min(), places.min()) < 0 or events.max() >= ids.size or places.max() >= len(sites):
            raise InputError("a ground motion belongs to no listed event or site.")
        if self.years is not None:
            require_positive(self.years, "the catalog's years")
        # By site, so that each building finds its ground motions together.
        order = np.argsort(pairs := places * ids.size + events)
        for twice in order[np.flatnonzero(np.diff(pairs[order]) == 0)[:1]]:
            raise InputError(f"event {ids[events[twice]]} has two ground motions at one site.")
        set_fields(self, ids=ids, rates=rates, sites=sites, events=events[order], places=places[order])
        set_fields(self, levels={imt: each[order] for imt, each in sorted(levels.items())})

    @property
    def imts(self) -> tuple[IntensityMeasure, ...]:
        """The intensity measures, from the shortest period."""
        return tuple(self.levels)

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        return np.searchsorted(self.places, np.arange(len(self.sites) + 1))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(on_sphere(self.sites))

    def _nearest(self, places: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Each place's site, and the kilometers to it."""
        chords, sites = self._tree.query(on_sphere(places))
        return np.asarray(sites, np.int64), arc_km(np.asarray(chords))

    def _columns(self) -> Columns:
        return {"event_id": self.ids, "annual_rate": self.rates}
