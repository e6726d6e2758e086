"""The shaking that a rupture is expected to cause: the median over directions, lognormal at each site."""

from dataclasses import dataclass

import numpy as np

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._shipped import shipped_array
from quakeworth.core._values import Floats
from quakeworth.core._warnings import warn
from quakeworth.hazard import _nga_west2 as nga_west2
from quakeworth.hazard._mesh import between_nodes
from quakeworth.hazard._rupture import Distances, Rupture
from quakeworth.hazard._shaking import ShakeMap
from quakeworth.hazard._site_classes import VS30_OF_CLASS

PERIODS = (0.0, 0.3, 1.0, 3.0)
"""Those of a ShakeMap."""
IMTS = tuple(map(IntensityMeasure, PERIODS))
MODEL_NAMES = {
    "active_crust": "the four NGA-West2 models of the USGS's hazard model",
    "stable_crust": "the NGA-East models of the USGS's 2018 hazard model",
    "interface": "the subduction interface models of the USGS's 2018 hazard model",
    "slab": "the deep-earthquake models of the USGS's 2018 hazard model",
}
_TABLES = "earthquakes/ground_motions"
_CORE_KM = 5.0
_SHOWN_DEGREES = 1.5


@dataclass(frozen=True, eq=False)
class TabulatedModel:
    """`table` is (distances, speeds, ln medians and then deviations)."""

    distances_km: Floats
    speeds: Floats
    table: Floats

    @classmethod
    def of(cls, rupture: Rupture) -> "TabulatedModel":
        regime = rupture.surface.regime
        table, depths, magnitudes, distances, speeds = (
            shipped_array(_TABLES, regime + name) for name in ("", "_depth_km", "_magnitude", "_rrup_km", "_vs30")
        )
        if depths.size > 1 and not depths[0] <= rupture.top_km <= depths[-1]:
            warn(
                f"Deep earthquakes are tabulated for ruptures from {depths[0]:g} to {depths[-1]:g} km down. This one "
                f"starts at {rupture.top_km:.0f} km, and takes the nearer end. No distance counts as under 40 km."
            )
        for nodes, value in ((depths, rupture.top_km), (magnitudes, rupture.magnitude)):
            table = np.tensordot([np.interp(value, nodes, each) for each in np.eye(nodes.size)], table, 1)
        return cls(distances, speeds, table.swapaxes(2, 3).reshape(distances.size, speeds.size, -1))

    def __call__(self, distances: Distances, vs30: Floats) -> tuple[Floats, Floats]:
        by_distance = np.log(self.distances_km + _CORE_KM), np.log(distances.rupture + _CORE_KM)
        values = between_nodes(self.table, by_distance, (np.log(self.speeds), np.log(vs30)))
        return values[:, : len(PERIODS)], values[:, len(PERIODS) :]


@dataclass(frozen=True, eq=False)
class GroundMotion:
    """It counts as none beyond `reach_km` from the rupture. A Vs30 outside `vs30_range` counts as the nearer end."""

    rupture: Rupture
    model: nga_west2.NgaWest2 | TabulatedModel
    reach_km: float
    vs30_range: tuple[float, float]

    @classmethod
    def of(cls, rupture: Rupture) -> "GroundMotion":
        if rupture.surface.regime == "active_crust":
            return cls(rupture, nga_west2.NgaWest2.of(rupture, PERIODS), nga_west2.REACH_KM, nga_west2.VS30_RANGE)
        model = TabulatedModel.of(rupture)
        return cls(rupture, model, round(model.distances_km[-1], -1), (model.speeds[0], model.speeds[-1]))

    @property
    def description(self) -> str:
        return f"What if: {self.rupture.surface.name}"

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """South, north, west and east, of the rupture and the strong shaking round it."""
        corners = np.vstack(self.rupture.outline())
        room = _SHOWN_DEGREES * np.array([1, 1 / max(np.cos(np.radians(corners[0, 0])), 0.1)])
        (south, west), (north, east) = corners.min(axis=0) - room, corners.max(axis=0) + room
        return max(float(south), -90), min(float(north), 90), float(west), float(east)

    def keys(self) -> dict[str, object]:
        rupture, surface = self.rupture, self.rupture.surface
        return {
            "sections": list(dict.fromkeys(surface.sections)),
            "center": rupture.center.round(4),
            **{name: round(getattr(rupture, name), 1) for name in ("length_km", "width_km", "top_km", "dip")},
            "slip": rupture.slip,
            "regime": surface.regime,
            "models": MODEL_NAMES[surface.regime],
            "reach_km": self.reach_km,
        }

    def on_grid(self, bounds: tuple[float, float, float, float], points: int) -> ShakeMap:
        """On site class D, and none beyond its reach."""
        axes = np.meshgrid(np.linspace(*bounds[:2], points), np.linspace(*bounds[2:], points), indexing="ij")
        distances = self.rupture.distances(np.column_stack([each.ravel() for each in axes]))
        logs, deviations = self.model(distances, np.full(points**2, VS30_OF_CLASS["D"]))
        medians = np.exp(logs) * (distances.rupture <= self.reach_km)[:, np.newaxis]
        grids = (dict(zip(IMTS, each.T.reshape(-1, points, points), strict=True)) for each in (medians, deviations))
        return ShakeMap(bounds, next(grids), next(grids), self.rupture.magnitude, description=self.description)
