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
    far = ((distances.rupture > motion.reach_km) | (np.abs(places[:, 0]) > 90)) & ~np.isnan(
        buildings.places.sum(axis=1)
    )
    outside = _misplaced(motion, places, far, log)
    log.notes.mark(
        far & ~outside,
        f"It is over {motion.reach_km:,g} km from the rupture, where the ground-motion models end, and was counted as "
        "not shaken. If it should be nearer, check its location.",
    )
    log.warn(
        (vs30 < softest) | (vs30 > hardest),
        f"The ground-motion models are for a Vs30 from {softest:g} to {hardest:,g} m/s, so the nearer end was used.",
    )
    logs, sigmas = motion.model(distances, vs30)
    medians, deviations = (
        dict(zip(IMTS, each.T, strict=True)) for each in (np.exp(logs) * ~far[:, np.newaxis], sigmas)
    )
    return medians.__getitem__, deviations.__getitem__, outside, {"rupture_distance_km": distances.rupture}


def _misplaced(motion: GroundMotion, places: Floats, far: Mask, log: RowLog) -> Mask:
    """A slip in the coordinates must not pass for a building that is safely far away."""

    def is_near(corrected: Floats) -> Mask:
        near = np.zeros(far.size, bool)
        near[far] = motion.rupture.distances(corrected[far]).rupture <= motion.reach_km
        return near

    swapped = is_near(places[:, ::-1]) | (far & (np.abs(places[:, 0]) > 90))
    unsigned = ~swapped & (is_near(places * [1, -1]) | is_near(places * [-1, 1]) | is_near(-places))
    log.faults.mark(swapped | unsigned, f"it is over {motion.reach_km:,g} km from the rupture.")
    log.faults.mark(swapped, "Its latitude and longitude look swapped.")
    log.faults.mark(unsigned, "Its latitude or longitude seems to have the wrong sign.")
    return swapped | unsigned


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
