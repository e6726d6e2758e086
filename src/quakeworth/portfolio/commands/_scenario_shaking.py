"""Each building's shaking in a scenario: from a ShakeMap, or from a what-if's rupture and the building's own soil."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, collect_warnings
from quakeworth.hazard._ground_motion import IMTS, GroundMotion
from quakeworth.hazard._shaking import ShakeMap
from quakeworth.methods.hazus._derivation import LOG_STEP
from quakeworth.portfolio._inventory import Inventory
from quakeworth.portfolio._settings import ScenarioSettings
from quakeworth.portfolio.buildings._fields import Buildings
from quakeworth.portfolio.buildings._places import read_places
from quakeworth.portfolio.chunks._job import layout_of
from quakeworth.portfolio.columns._categories import Indices, Mask
from quakeworth.portfolio.columns._cells import CellReader, Range
from quakeworth.portfolio.columns._row_log import RowLog
from quakeworth.portfolio.columns._user_columns import own_columns
from quakeworth.portfolio.commands._shaking import ModelTable, position

ASSUMED_SIGMA = 0.6
_CELLS_A_DEGREE = 50
_ByMeasure = Callable[[IntensityMeasure], Floats]


class BuildingShaking(NamedTuple):
    """Each row's `median` (g), its `center` on LEVELS, and its `spread` in that unit; and further result `columns`."""

    median: _ByMeasure
    center: _ByMeasure
    spread: _ByMeasure
    outside: Mask
    columns: dict[str, Floats]

    def of(self, model: ModelTable, rows: Indices) -> tuple[Floats, Floats]:
        """The centers and the spreads, each (rows, 2)."""
        centers, spreads = (
            np.column_stack([sum(share * of(imt)[rows] for imt, share in blend.items()) for blend in model.blends])
            for of in (self.center, self.spread)
        )
        return centers, spreads


def shaking_at(
    source: ShakeMap | GroundMotion, buildings: Buildings, log: RowLog, is_uncertain: bool
) -> BuildingShaking:
    """A row whose shaking is not known gets a fault."""
    median, sigma, outside, columns = (
        _on_the_map(source, buildings, log)
        if isinstance(source, ShakeMap)
        else _from_the_rupture(source, buildings, log)
    )
    spread = cache(lambda imt: sigma(imt) / LOG_STEP if is_uncertain else np.zeros(outside.size))
    return BuildingShaking(median, cache(lambda imt: position(median(imt))), spread, outside, columns)


_Found = tuple[_ByMeasure, _ByMeasure, Mask, dict[str, Floats]]


def _on_the_map(shakemap: ShakeMap, buildings: Buildings, log: RowLog) -> _Found:
    places = buildings.places
    median = cache(lambda imt: shakemap.median_at(imt, *places.T))

    def sigma(imt: IntensityMeasure) -> Floats:
        source = min(shakemap.sigmas, key=lambda each: abs(each.period - imt.period), default=None)
        if source != imt:
            instead = (
                f"that of {source} was used"
                if source
                else f"a deviation of {ASSUMED_SIGMA} in its logarithm was assumed"
            )
            assume(f"The ShakeMap gives no uncertainty for {imt}, so {instead}. Its uncertainty.xml would give it.")
        return shakemap._at(shakemap.sigmas[source], *places.T) if source else np.full(len(places), ASSUMED_SIGMA)

    outside = np.isnan(median(shakemap.imts[0])) & ~np.isnan(places.sum(axis=1))
    log.faults.mark(outside, "it is outside the ShakeMap, so its shaking is not known.")
    swapped = np.isfinite(shakemap.median_at(shakemap.imts[0], *places.T[::-1]))
    log.faults.mark(outside & swapped, "Its latitude and longitude look swapped.")
    return median, sigma, outside, {}


def _from_the_rupture(motion: GroundMotion, buildings: Buildings, log: RowLog) -> _Found:
    places, vs30, (softest, hardest) = np.nan_to_num(buildings.places), np.asarray(buildings.vs30), motion.vs30_range
    distances = motion.rupture.distances(places)
    outside = ((distances.rupture > motion.reach_km) | (np.abs(places[:, 0]) > 90)) & ~np.isnan(
        buildings.places.sum(axis=1)
    )
    log.faults.mark(outside, f"it is over {motion.reach_km:,g} km from the rupture, beyond the ground-motion models.")
    swapped = outside.copy()
    swapped[outside] = motion.rupture.distances(places[outside, ::-1]).rupture <= motion.reach_km
    log.faults.mark(swapped, "Its latitude and longitude look swapped.")
    log.assumptions.mark(
        (vs30 < softest) | (vs30 > hardest),
        f"The ground-motion models are for a Vs30 from {softest:g} to {hardest:,g} m/s, so the nearer end was used.",
    )
    logs, sigmas = motion.model(distances, vs30)
    medians, deviations = (dict(zip(IMTS, each.T, strict=True)) for each in (np.exp(logs), sigmas))
    return medians.__getitem__, deviations.__getitem__, outside, {"rupture_distance_km": distances.rupture}


def building_counts(chunks: Iterable[tuple[str, Inventory]], settings: ScenarioSettings) -> tuple[Floats, Floats]:
    """The cells of about 2 km that have buildings, and how many. Faults and warnings are left for the run itself."""
    layout, found = None, []
    with collect_warnings():
        for _, chunk in chunks:
            layout = layout or layout_of(chunk, settings.columns, settings.defaults, needs_type=False, has_models=True)
            cells = CellReader(own_columns(chunk.table), *layout)
            places, counts = (
                read_places(cells, looks_up=True, is_needed=True),
                cells.numbers("count", Range(1e-6, 1e9, "counted")),
            )
            placed = np.isfinite(places).all(axis=1)
            found.append(
                _summed(np.rint(places[placed] * _CELLS_A_DEGREE) @ [1, 1j], np.nan_to_num(counts, nan=1)[placed])
            )
    cells_used, totals = _summed(*map(np.concatenate, zip(*found, strict=True)))
    return np.column_stack([cells_used.real, cells_used.imag]) / _CELLS_A_DEGREE, totals


def _summed(keys: Floats, counts: Floats) -> tuple[Floats, Floats]:
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(which, counts, distinct.size).astype(np.float64)
