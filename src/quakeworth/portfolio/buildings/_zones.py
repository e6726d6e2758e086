"""The seismicity from which a design level is inferred, where no zone is given."""

import numpy as np

from quakeworth.hazard import _national as grid
from quakeworth.hazard._outlines import in_conterminous_us
from quakeworth.hazard._seismicity import REGIONS, MappedValues, mapped_values
from quakeworth.methods.hazus._older_zones import LOWERED, regions_when_designed
from quakeworth.portfolio.buildings._fields import Buildings
from quakeworth.portfolio.buildings._national_sites import rock_sites
from quakeworth.portfolio.columns._categories import Indices, Mask
from quakeworth.portfolio.columns._row_log import RowLog

_REMEDY = "Give ubc_zone, ss and s1, or design_level."


def _is_guessed(buildings: Buildings) -> Mask:
    return ~(buildings.ubc_zone.where(bool) | buildings.design_level.where(bool))


def regions_as_designed(buildings: Buildings, regions: Indices, log: RowLog) -> Indices:
    """From those of the national model."""
    older = regions_when_designed(regions, buildings.places, np.fmax(buildings.year_built, buildings.retrofit_year))
    log.assumptions.mark(_is_guessed(buildings) & (older < regions), LOWERED)
    return older


def regions_without_a_hazard(buildings: Buildings, log: RowLog) -> Indices:
    """By Ss and S1 where they are given, zone 4 in California, and elsewhere as a screening on the national model."""
    is_mapped = ~np.isnan(buildings.ss + buildings.s1)
    given = MappedValues(buildings.ss, buildings.s1, buildings.ss).regions
    north, east = buildings.places.T
    in_california = (
        (north > 32.5) & (north < 42) & (east > -124.5) & (east < np.interp(north, [35, 39], [-114.6, -120]))
    )
    guessed = _is_guessed(buildings) & ~is_mapped
    log.assumptions.mark(
        guessed & in_california, f"The seismic zone was taken as 4, as on California's coast. {_REMEDY}"
    )
    guessed &= ~in_california
    covered = guessed & in_conterminous_us(buildings.places) if guessed.any() else guessed
    log.assumptions.mark(covered, f"The seismic zone was guessed from the national hazard model. {_REMEDY}")
    log.assumptions.mark(guessed & ~covered, f"The seismic zone is not known, and was taken as 2B. {_REMEDY}")
    regions = np.select(
        [is_mapped, in_california], [given, REGIONS.index("very_high")], REGIONS.index("moderately_high")
    )
    if not covered.any():
        return regions
    national, sites = np.zeros_like(regions), rock_sites(buildings.places[covered])
    national[covered] = mapped_values(buildings.ss[covered], buildings.s1[covered], grid.IMTS, sites.rare_level).regions
    return np.where(covered, regions_as_designed(buildings, national, log), regions)
