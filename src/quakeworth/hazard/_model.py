"""Everything that a hazard file or folder holds, and the choice of one site from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quakeworth.core._errors import InputError, choose, located
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._values import Columns, Floats, Tabular, stacked
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._combine import mean_curve
from quakeworth.hazard._curve import HazardCurve, require_plausible
from quakeworth.hazard._locate import distances_km, locate
from quakeworth.hazard._site import SiteHazard
from quakeworth.hazard._site_classes import is_rock

FAR_KM = 10.0


@dataclass(frozen=True, eq=False, slots=True)
class HazardNode:
    """One curve as a file gives it. It is checked when used, so a large map costs little to open.

    `values` are annual rates, or probabilities in `years` if that is given. `source` is its place in the file.
    """

    imt: IntensityMeasure
    levels: Floats
    values: Floats
    source: str
    location: tuple[float, float] | None = None
    name: str = ""
    vs30: float | None = None
    edition: str = ""
    years: float | None = None

    def __post_init__(self) -> None:
        _require_on_earth(self.location)

    def curve(self) -> HazardCurve:
        with located(self.source):
            if self.years is None:
                curve = HazardCurve(self.imt, self.levels, self.values)
            else:
                curve = HazardCurve.from_probabilities(self.imt, self.levels, self.values, self.years)
            require_plausible(curve)
        return curve


@dataclass(frozen=True, eq=False, repr=False)
class HazardModel(Tabular):
    """Curves for one site, several, or a grid. `read_hazard` makes one, and `at` takes a site from it."""

    _nodes: tuple[HazardNode, ...]
    _requested: tuple[float, float] | None = None

    def at(
        self,
        latitude: float | None = None,
        longitude: float | None = None,
        *,
        name: str | None = None,
        edition: str | None = None,
    ) -> SiteHazard:
        """The hazard at a location in degrees, or at the site with this `name`.

        A file with one site needs neither. Between grid nodes, rates are interpolated bilinearly (or over a
        triangle, where the nodes are not in rows). Of several editions the default is the latest.
        """
        if (latitude is None) != (longitude is None):
            raise InputError("give both latitude and longitude.")
        location = self._requested if latitude is None or longitude is None else (latitude, longitude)
        _require_on_earth(location)
        parts = _parts(usable_nodes(self, edition, name), location)
        grounds = {node.vs30 for part in parts for node in part}
        if len({None if is_rock(vs30) else vs30 for vs30 in grounds}) > 1:
            raise InputError("the curves for this site are for different Vs30, so they cannot be used together.")
        curves = [
            mean_curve([node.curve() for node in part], list(part.values()))
            if len(part) > 1
            else next(iter(part)).curve()
            for part in parts
        ]
        north, east = location or next(iter(parts[0])).location or (None, None)
        return SiteHazard(curves, vs30=max(filter(None, grounds), default=None), latitude=north, longitude=east)

    def _columns(self) -> Columns:
        """Every curve, in the layout of the plain hazard table."""
        return stacked(labels | curve._columns() for labels, curve in labeled_curves(self))

    def __repr__(self) -> str:
        return f"<HazardModel of {len(self._nodes)} curves>"


def labeled_curves(model: HazardModel) -> Iterator[tuple[dict[str, object], HazardCurve]]:
    """Each curve with the place, ground and edition that it is for."""
    for node in model._nodes:
        if not node.values.any() and len({other.location for other in model._nodes}) > 1:
            warn("The hazard has nodes whose rates are all zero; they are not listed.")
            continue
        latitude, longitude = node.location or (None, None)
        labels = {"latitude": latitude, "longitude": longitude, "vs30": node.vs30}
        yield {"name": node.name or None, **labels, "edition": node.edition or None}, node.curve()


def usable_nodes(model: HazardModel, edition: str | None, name: str | None) -> list[HazardNode]:
    """Those of one edition and one ground, and of the named site if there is one; each curve once."""
    nodes = _of_edition(model._nodes, edition)
    if name is not None:
        names = dict.fromkeys(node.name for node in nodes if node.name)
        if not names:
            raise InputError("the hazard's sites have no names. Give latitude and longitude.")
        chosen = choose(name, names, "hazard site")
        nodes = [node for node in nodes if node.name == chosen]
    nodes = _on_one_ground(nodes)
    seen: dict[object, HazardNode] = {}
    for node in nodes:
        twin = seen.setdefault((node.imt, node.location or node.name), node)
        if twin is not node:
            raise InputError(f"two {node.imt} curves are for the same site: {twin.source}, and {node.source}.")
    return nodes


def _require_on_earth(location: tuple[float, float] | None) -> None:
    if location and not (abs(location[0]) <= 90 and abs(location[1]) <= 360):
        raise InputError(f"latitude {location[0]:g}, longitude {location[1]:g} is not on Earth. Are they swapped?")


def _of_edition(nodes: Sequence[HazardNode], edition: str | None) -> list[HazardNode]:
    editions = sorted({node.edition for node in nodes if node.edition})
    if edition is not None and not editions:
        raise InputError(f"the hazard names no editions, so '{edition}' cannot be chosen.")
    chosen = max(editions, default="") if edition is None else choose(edition, editions, "hazard edition")
    if edition is None and len(editions) > 1:
        assume(f"The hazard has editions {', '.join(editions)}; {chosen} was used. Set hazard_edition to choose.")
    return [node for node in nodes if node.edition in (chosen, "")]


def _on_one_ground(nodes: list[HazardNode]) -> list[HazardNode]:
    """Where a site has curves for several Vs30, keep those for rock."""
    rock = [node for node in nodes if is_rock(node.vs30)]
    if not 0 < len(rock) < len(nodes):
        return nodes
    grounds = {(node.imt, node.location, node.name, node.vs30) for node in nodes}
    if len({key[:3] for key in grounds}) < len(grounds):
        assume("The hazard has curves for several Vs30; those for rock were used.")
        return rock
    return nodes


def _parts(nodes: list[HazardNode], location: tuple[float, float] | None) -> list[dict[HazardNode, float]]:
    """For each intensity measure, the nodes that make up the site's curve and their weights."""
    places = {node.location or node.name for node in nodes} - {""}
    if len(places) <= 1 and len({node.imt for node in nodes}) == len(nodes):
        given = next((node.location for node in nodes if node.location), None)
        if location and given and (away := distances_km(np.array([given]), *location)[0]) > FAR_KM:
            warn(f"The hazard is for a single site {away:,.0f} km from the building; it was used as it is.")
        return [{node: 1.0} for node in nodes]
    if location is None or any(node.location is None for node in nodes):
        names = list(dict.fromkeys(node.name for node in nodes if node.name))
        by_name = f", or set hazard_site to one of: {', '.join(names[:8])}" if names else ""
        raise InputError(
            f"the hazard has several sites. Give latitude and longitude for them and the building{by_name}."
        )
    parts = []
    for imt in sorted({node.imt for node in nodes}):
        own = [node for node in nodes if node.imt == imt]
        found = locate(np.array([node.location for node in own]), np.array([location]))
        weighted = zip(found.nodes[0].tolist(), found.weights[0].tolist(), strict=True)
        parts.append((imt, {own[index]: weight for index, weight in weighted if weight}))
    if not any(part for _, part in parts):
        raise _off_the_grid(nodes, location)
    for imt, part in parts:
        if not part:
            warn(f"The hazard's {imt} curves do not cover the site and were left out.")
        elif (away := distances_km(np.array([node.location for node in part]), *location).max()) > 0.1:
            assume(f"The site's hazard was taken from {len(part)} map node(s) up to {away:.1f} km away.")
    return [part for _, part in parts if part]


def _off_the_grid(nodes: list[HazardNode], location: tuple[float, float]) -> InputError:
    places = np.array([node.location for node in nodes])
    distances = distances_km(places, *location)
    (south, west), (north, east) = places.min(axis=0), places.max(axis=0)
    nearest = nodes[int(distances.argmin())].name
    return InputError(
        f"the site at latitude {location[0]:g}, longitude {location[1]:g} is off the hazard grid, "
        f"{distances.min():,.0f} km outside its nearest node (latitudes {south:g} to {north:g}, longitudes "
        f"{west:g} to {east:g}). Check the signs and the order of the coordinates"
        + (f', or set hazard_site = "{nearest}".' if nearest else ".")
    )
