"""The rupture that follows from what is said of a what-if earthquake."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quakeworth.core._errors import InputError
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._fault_surface import FaultSurface, fault_surface, plane_patches
from quakeworth.hazard._faults import distances_to_sections, east_and_north, fault_sections, slip_of
from quakeworth.hazard._outlines import in_conterminous_us
from quakeworth.hazard._rupture import Rupture
from quakeworth.hazard._shaking import Earthquake

MAGNITUDES = {"active_crust": (4.0, 8.5), "stable_crust": (4.5, 8.0), "interface": (7.5, 9.5), "slab": (5.0, 8.0)}
REGIME_NAMES = {
    "active_crust": "shallow earthquakes in active regions",
    "stable_crust": "the central and eastern United States",
    "interface": "the subduction interface",
    "slab": "deep earthquakes in a subducting slab",
}
_SLAB_KM, _CRUST_KM = 30.0, 15.0
# South, north, west and east. Its west edge is about the Rocky Mountain front.
_STABLE = (24.0, 52.0, -104.5, -60.0)
# The south-east corner of the slab under the Pacific Northwest.
_SLAB_CORNER = (39.5, -120.5)
_NEAR_A_FAULT_KM = 30.0
_TOO_LARGE = 0.3
_STEP_KM, _NEAR_KM, _FAR_KM = 1.0, 10.0, 300.0

Sites = Callable[[], tuple[Floats, Floats]]
"""Gives places, (n, 2), and the number of buildings at each."""


def rupture_of(earthquake: Earthquake, sites: Sites) -> Rupture:
    """`sites` are asked for only if they must tell which part of a fault ruptures."""
    if earthquake.fault is None:
        return _at_epicenter(earthquake.magnitude, np.array(earthquake.epicenter), earthquake.depth_km)
    fault, magnitude = fault_surface(earthquake.fault), earthquake.magnitude
    _require_modeled(magnitude, fault.regime)
    area = rupture_area(magnitude, fault.regime)
    epicenter = None if earthquake.epicenter is None else np.array([earthquake.epicenter])
    if epicenter is not None and (away := Rupture(magnitude, fault).distances(epicenter).surface[0]) > _NEAR_A_FAULT_KM:
        raise InputError(
            f"the epicenter is {away:,.0f} km from {fault.name}. Give one near it, or only one of the two."
        )
    if area >= fault.area:
        if rupture_area(magnitude - _TOO_LARGE, fault.regime) > fault.area and fault.regime == "active_crust":
            warn(
                f"All of {fault.name} gives about magnitude {_magnitude_of(fault.area):.1f}, so {magnitude:g} is "
                "unlikely on it alone. A longer rupture would shake a wider area; join faults with '+'."
            )
        return Rupture(magnitude, fault)
    # As wide as it is long, if the fault allows.
    share = min(max(math.sqrt(area) * fault.lengths.sum(), area) / fault.area, 1)
    # A place along the fault is told by the area passed from its start.
    extent, stations = area / share, np.linspace(0, fault.area, math.ceil(fault.lengths.sum() / _STEP_KM) + 1)
    middles = fault.middle_at(stations)
    if epicenter is not None:
        start = stations[np.hypot(*(middles - east_and_north(epicenter, fault.origin)).T).argmin()] - extent / 2
    else:
        start = _nearest_start(stations, middles, extent, fault, *sites())
    rupture = Rupture(magnitude, _part(fault, float(np.clip(start, 0, fault.area - extent)), extent, share, magnitude))
    if epicenter is None:
        assume(
            f"Magnitude {magnitude:g} ruptures about {rupture.length_km:,.0f} of the {fault.lengths.sum():,.0f} km of "
            f"{fault.name}. The part nearest the buildings was taken; an epicenter chooses another."
        )
    return rupture


def rupture_area(magnitude: float, regime: str) -> float:
    """In km^2, by Hanks and Bakun (2008), or for the interface by Strasser and others (2010)."""
    if regime == "interface":
        return float(10 ** ((magnitude - 4.441) / 0.846))
    return float(10 ** min(magnitude - 3.98, 0.75 * (magnitude - 3.07)))


def _magnitude_of(area: float) -> float:
    return max(math.log10(area) + 3.98, math.log10(area) / 0.75 + 3.07)


def _require_modeled(magnitude: float, regime: str) -> None:
    least, most = MAGNITUDES[regime]
    if not least <= magnitude <= most:
        remedy = " For the subduction zone, name the fault Cascadia." * (regime == "active_crust" and magnitude > most)
        raise InputError(
            f"the models for {REGIME_NAMES[regime]} are for magnitudes from {least:g} to {most:g}, not {magnitude:g}."
            f"{remedy}"
        )


def _nearest_start(
    stations: Floats, middles: Floats, extent: float, fault: FaultSurface, places: Floats, counts: Floats
) -> float:
    """Of the stretch with the greatest sum, over its length and the buildings, of 1 / distance^2."""
    sites = east_and_north(places, fault.origin)
    near = (np.abs(sites) < np.abs(middles).max(axis=0) + _FAR_KM).all(axis=1)
    sites, counts = (sites[near], counts[near]) if near.any() else (sites, counts)
    nearness = np.array([(counts / (((sites - each) ** 2).sum(axis=1) + _NEAR_KM**2)).sum() for each in middles])
    passed = np.cumsum(nearness) - nearness / 2
    return float(stations[(np.interp(stations + extent, stations, passed) - passed).argmax()])


def _part(fault: FaultSurface, start: float, extent: float, share: float, magnitude: float) -> FaultSurface:
    """From `start` to `start + extent` of the area along the fault, and this `share` of its width."""
    ends = np.cumsum(areas := fault.lengths * fault.widths)
    cuts = np.clip(([start, start + extent] - (ends - areas)[:, np.newaxis]) / areas[:, np.newaxis], 0, 1)
    kept = np.flatnonzero(np.diff(cuts)[:, 0] > 1e-6)
    patches, along = fault.patches[kept], cuts[kept, np.newaxis, :, np.newaxis]
    patches = patches[:, :, :1] + along * (patches[:, :, 1:] - patches[:, :, :1])
    upper, lower = patches[..., 2].mean(axis=(0, 2))
    usual = _usual_top(magnitude, fault.rakes[kept[0]]) if share < 1 else upper
    top = np.clip((usual - upper) / (lower - upper), 0, 1 - share)
    down = np.array([top, top + share])[:, np.newaxis, np.newaxis]
    patches = patches[:, :1] + down * (patches[:, 1:] - patches[:, :1])
    return replace(fault, patches=patches, rakes=fault.rakes[kept], sections=tuple(fault.sections[at] for at in kept))


def _usual_top(magnitude: float, rake: float) -> float:
    from pygmm import ChiouYoungs2014

    return float(ChiouYoungs2014.calc_depth_tor(magnitude, "RS" if slip_of(rake) == "reverse" else "SS"))


def _at_epicenter(magnitude: float, place: Floats, depth: float | None) -> Rupture:
    """A plane about the hypocenter, which lies like any mapped fault nearby."""
    is_stable = _STABLE[0] < place[0] < _STABLE[1] and _STABLE[2] < place[1] < _STABLE[3]
    regime = "slab" if (depth or 0) >= _SLAB_KM else "stable_crust" if is_stable else "active_crust"
    _require_modeled(magnitude, regime)
    if not in_conterminous_us(place[np.newaxis])[0]:
        warn(f"The epicenter is not on land in the 48 states. The models for {REGIME_NAMES[regime]} were used.")
    elif regime == "slab" and not (place[0] > _SLAB_CORNER[0] and place[1] < _SLAB_CORNER[1]):
        warn(f"A depth from {_SLAB_KM:g} km takes the models of a subducting slab, but there is none here. Check it.")
    distances = distances_to_sections(place)
    like = fault_sections()[distances.argmin()] if distances.min() <= _NEAR_A_FAULT_KM and regime != "slab" else None
    dip, azimuth, rake = (like.dip, like.dip_azimuth, like.rake) if like else (90.0, 90.0, 0.0)
    area, sine = rupture_area(magnitude, regime), math.sin(math.radians(dip))
    height = min(math.sqrt(area) * sine, _CRUST_KM)
    top = _usual_top(magnitude, rake) if depth is None else max(depth - height / 2, 0)
    down = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    half = np.array([-down[1], down[0]]) * area * sine / height / 2
    trace = np.array([-half, half]) - down * height / 2 / math.tan(math.radians(dip))
    name = f"an earthquake at {place[0]:g}, {place[1]:g}"
    plane = plane_patches(trace, dip, azimuth, top, top + height)
    if like:
        assume(
            f"The rupture was taken as a plane about the epicenter with the strike, dip and slip of {like.name}, "
            f"the nearest mapped fault ({distances.min():.0f} km away)."
        )
    else:
        assume(
            "The rupture's strike is not known. It was taken as vertical, and distances are means over every strike."
        )
    return Rupture(magnitude, FaultSurface(name, regime, place, plane, np.array([rake]), (name,)), bool(like), depth)
