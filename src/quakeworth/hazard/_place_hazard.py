"""The hazard at a place, from a model that has curves for any soil and so needs no site factors."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quakeworth.core._errors import InputError
from quakeworth.core._values import set_fields
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._curve import HazardCurve
from quakeworth.hazard._national import BEYOND_THE_GRID, CAVEAT, EDITION, GRID_VS30, mapped_vs30, national_hazard
from quakeworth.hazard._outlines import in_conterminous_us, why_not_covered
from quakeworth.hazard._places import Place
from quakeworth.hazard._site import SiteHazard, nearest_measure
from quakeworth.hazard._site_classes import ROCK_VS30, VS30_OF_CLASS, class_of, is_in_class, parse_site_class

OUTSIDE_ITS_CLASS = "The Vs30 is not within the site class. The class was used."


class Ground(NamedTuple):
    """`basis` is "given", "state map" or "assumed"."""

    site_class: str
    vs30: float
    basis: str


class CodeValues(NamedTuple):
    """Those of ASCE 7-22 for a site class, in g, with the long-period transition in seconds."""

    site_class: str
    ss: float
    s1: float
    sms: float
    sm1: float
    sds: float
    sd1: float
    pgam: float | None
    tl: float | None


class PlaceModel(NamedTuple):
    """`at_vs30` gives the curves at the place for a Vs30 in m/s."""

    place: Place
    edition: str
    at_vs30: Callable[[float], SiteHazard]
    code_values: CodeValues | None = None

    def on(self, site_class: str, vs30: float) -> SiteHazard:
        return replace(self.at_vs30(vs30), site_class=site_class)


@dataclass(frozen=True, eq=False, init=False)
class PlaceHazard(SiteHazard):
    """Curves for rock, and the `model` that they are from."""

    model: PlaceModel

    def __init__(self, curves: Iterable[HazardCurve], *, model: PlaceModel, **site: Any) -> None:
        super().__init__(curves, **site)
        set_fields(self, model=model)

    @classmethod
    def of(cls, model: PlaceModel) -> "PlaceHazard":
        latitude, longitude, _ = model.place
        return cls(model.at_vs30(ROCK_VS30).curves, model=model, vs30=ROCK_VS30, latitude=latitude, longitude=longitude)

    def amplified(self, site_class: str, standard: str = "ASCE7-10") -> SiteHazard:
        """The model's own curves for the class."""
        site_class = parse_site_class(site_class)
        soil = self.model.on(site_class, VS30_OF_CLASS[site_class])
        return replace(soil, curves=tuple(self._like(curve, soil) for curve in self.curves))

    def _like(self, rock: HazardCurve, soil: SiteHazard) -> HazardCurve:
        """A curve that was added beyond the model's periods keeps its ratio to the nearest."""
        if rock.imt in soil.imts or soil.imt_for(rock.imt.period) == rock.imt:
            return soil.curve(rock.imt)
        nearest = soil.curve(nearest_measure([imt for imt in soil.imts if imt.period], rock.imt.period))
        return HazardCurve(rock.imt, nearest.levels * rock.levels[0] / self.curve(nearest.imt).levels[0], nearest.rates)


def require_covered(place: Place) -> None:
    point = np.array([place[:2]])
    if not in_conterminous_us(point)[0]:
        raise InputError(f"{place.name}{', at ' * bool(place.name)}{why_not_covered(point)[0]}")


def national_model(place: Place) -> PlaceModel:
    require_covered(place)
    warn(CAVEAT)
    return PlaceModel(place, EDITION, partial(_national_at, place))


def _national_at(place: Place, vs30: float) -> SiteHazard:
    if not GRID_VS30[-1] <= vs30 <= GRID_VS30[0]:
        warn(BEYOND_THE_GRID)
    return national_hazard(place.latitude, place.longitude, vs30)


def ground_at(place: Place, site_class: str | None, vs30: float | None) -> Ground:
    """The user's, or else the state map's, or else class D. The caller warns of the last."""
    if site_class:
        agrees = vs30 is not None and is_in_class(np.array(vs30), site_class)
        if vs30 and not agrees:
            warn(OUTSIDE_ITS_CLASS)
        return Ground(site_class, vs30 if vs30 and agrees else VS30_OF_CLASS[site_class], "given")
    if vs30:
        return Ground(class_of(vs30, since_2022=True), vs30, "given")
    mapped = mapped_vs30(np.array([place[:2]])).item()
    if np.isnan(mapped):
        return Ground("D", VS30_OF_CLASS["D"], "assumed")
    ground = Ground(class_of(mapped, since_2022=True), mapped, "state map")
    assume(
        f"No site class was given, so the state's map of Vs30 was read: {mapped:g} m/s, class {ground.site_class}. A "
        "map can be a class or more off. Give the site class or Vs30 of a soils report."
    )
    return ground


def warn_if_approximate(place: Place) -> None:
    if place.name:
        assume(
            f"The site was taken as the middle of {place.name}, at latitude {place.latitude:g}, longitude "
            f"{place.longitude:g}. Soil and the distance to faults vary within it: give the coordinates if you can."
        )
