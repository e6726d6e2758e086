"""The shaking at which a class reaches each damage state, as Sa(1.0) on the reference spectrum."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.core._warnings import collect_warnings
from quakeworth.methods.estimate._shaking import SHORT_OVER_LONG, spectral_shape
from quakeworth.methods.hazus._classes import DESIGN_LEVELS, BuildingClass, building_class, hazus_types, levels_of
from quakeworth.methods.hazus._inference import family_of, retrofitted_class, typical_stories
from quakeworth.methods.hazus._spectrum import _LOG_DISPLACEMENTS, DEFAULT_MAGNITUDE, CapacitySpectrum

COMPLETE_AT_MCE = 0.1
"""The usual chance of complete damage in the maximum considered earthquake."""


@dataclass(frozen=True)
class SpectrumSettings:
    """The settings of the capacity-spectrum method."""

    magnitude: float = DEFAULT_MAGNITUDE
    elastic_damping: float | None = None


@dataclass(frozen=True, eq=False)
class Medians:
    """`logs` is ln(g) by component and state. `fallen` is the share of the area that falls, given complete damage.

    That share holds until the chance of complete damage is `complete_at_mce`, and grows in stronger shaking.
    `collapse` is the median at which an analysis lost its strength, if there was one and it did.
    """

    logs: Floats
    fallen: float
    collapse: float = np.inf
    complete_at_mce: float = COMPLETE_AT_MCE


def acceleration_logs(building: BuildingClass) -> Floats:
    """Ceilings, equipment and contents feel the ground's peak acceleration, however strong the structure is."""
    return np.asarray(np.log(np.divide(building.thresholds.ns_accel, spectral_shape(0))))


def medians_of(building: BuildingClass, response: SpectrumSettings) -> Medians:
    """By the capacity-spectrum method. A displacement needs both ends of the spectrum to be strong enough."""
    short, long = CapacitySpectrum(building, response.magnitude, response.elastic_damping)._shaking_needed
    needed = np.maximum(short - np.log(SHORT_OVER_LONG), long)
    displacements = np.log([building.thresholds.structural, building.thresholds.ns_drift])
    logs = np.vstack([np.interp(displacements, _LOG_DISPLACEMENTS, needed), acceleration_logs(building)])
    return Medians(logs, building.collapse_fraction)


def non_ductile(building: BuildingClass) -> BuildingClass:
    """It keeps its strength, but fails at the drifts, and absorbs only the energy, of a pre-code building."""
    brittle = building_class(building.type, "pre").thresholds.structural
    structural = tuple(map(min, brittle, building.thresholds.structural))
    return replace(building, design_level="pre", thresholds=replace(building.thresholds, structural=structural))


def class_medians(family: str, stories: int, level: str, *, is_ductile: bool, response: SpectrumSettings) -> Medians:
    """Between the family's height classes, at their typical stories, and level beyond them."""
    types, shares = _height_shares(family, stories)
    ends = [_at_level(name, level, is_ductile, response) for name in types]
    logs = sum(share * each.logs for share, each in zip(shares, ends, strict=True))
    return Medians(np.asarray(logs), float(np.dot(shares, [each.fallen for each in ends])))


@lru_cache(maxsize=1024)
def _height_shares(family: str, stories: int) -> tuple[list[str], list[float]]:
    types = [name for name in hazus_types() if family_of(name) == family]
    return types, [float(np.interp(stories, list(map(typical_stories, types)), each)) for each in np.eye(len(types))]


@lru_cache(maxsize=4096)
def _at_level(name: str, level: str, is_ductile: bool, response: SpectrumSettings) -> Medians:
    """No weaker than at the level below, and no weaker for being ductile: Hazus's tables do not ensure either."""
    # What there is to say of a level's sources is said where the class is chosen.
    with collect_warnings():
        building = building_class(*((name, level) if level in levels_of(name) else retrofitted_class(name, level)))
        own = medians_of(building if is_ductile else non_ductile(building), response)
    rank = DESIGN_LEVELS.index(level)
    worse = [_at_level(name, DESIGN_LEVELS[rank - 1], is_ductile, response)] if rank else []
    worse += [_at_level(name, level, False, response)] if is_ductile else []
    return Medians(np.max([each.logs for each in (own, *worse)], axis=0), min(each.fallen for each in (own, *worse)))
