"""Roof-wall connections of random strength: Bazzurro et al. (2006), chapter 3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._distributions import weibull_shape
from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._random import DEFAULT_SEED, stream
from quakeworth.core._units import GRAVITY
from quakeworth.core._values import Columns, Floats, Tabular, finite_array, require_increasing
from quakeworth.motion import Record
from quakeworth.motion._spectra import scale_factors
from quakeworth.response import Diaphragm, run_diaphragm

FACTORS = (0.7, 0.9, 1.0, 1.1)
_SEARCH_STEP, _HALVINGS, _MOST_STEPS = 1.2, 4, 40
_MOST_ANALYSES = 100_000


@dataclass(frozen=True, eq=False)
class ConnectionDamage(Tabular):
    """Which connections `fractured`, of shape (intensities, records, simulations, 2 walls, connections).

    `reference` is the level (g of `imt`) at which each record breaks half of the connections, at their mean strength.
    If `relative`, the `intensities` are factors on that; otherwise they are levels.
    """

    diaphragm: Diaphragm
    imt: IntensityMeasure
    records: tuple[Record, ...]
    reference: Floats
    intensities: Floats
    relative: bool
    fractured: NDArray[np.bool_]

    @property
    def shares(self) -> Floats:
        """The share of the connections that fractured, as (intensities, records, simulations)."""
        return np.asarray(self.fractured.mean(axis=(3, 4)))

    @property
    def by_location(self) -> Floats:
        """The chance of fracture along the walls, as (intensities, records, connections)."""
        return np.asarray(self.fractured.mean(axis=(2, 3)))

    def beta_fits(self, *, pooled: bool = False) -> Floats:
        """The two parameters of the shares' beta distribution, by moments, as (intensities, records, 2).

        `pooled` takes all records together. They are NaN if the shares are all the same, or only 0 and 1.
        """
        shares = self.shares.reshape(len(self.shares), -1) if pooled else self.shares
        mean, variance = shares.mean(axis=-1), shares.var(axis=-1)
        size = np.divide(mean * (1 - mean), variance, out=np.zeros(mean.shape), where=variance > 1e-12) - 1
        return np.asarray(np.stack([mean, 1 - mean], axis=-1) * np.where(size > 1e-9, size, np.nan)[..., np.newaxis])

    def _columns(self) -> Columns:
        intensity, record = np.indices(self.shares.shape[:2]).reshape(2, -1)
        levels = self.intensities[intensity] * (self.reference[record] if self.relative else 1)
        fits = self.beta_fits().reshape(-1, 2)
        return {
            "record": [self.records[at].name for at in record],
            "factor": levels / self.reference[record],
            "level_g": levels,
            "mean_share": self.shares.mean(axis=-1).ravel(),
            "beta_a": fits[:, 0],
            "beta_b": fits[:, 1],
        }


def connection_damage(
    diaphragm: Diaphragm,
    records: Sequence[Record],
    intensities: ArrayLike = FACTORS,
    *,
    relative: bool = True,
    cov: float = 0.2,
    simulations: int = 20,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
) -> ConnectionDamage:
    """Simulate which of a diaphragm's roof-wall connections fracture (Bazzurro et al. 2006, chapter 3).

    The connections have independent Weibull strengths, whose mean is the diaphragm's `connection_strength`.
    """
    chosen = finite_array(intensities, "intensities")
    require_increasing(chosen, "intensities")
    if not (chosen.size and chosen[0] > 0 and records and simulations > 1 and 0.001 <= cov <= 1):
        raise InputError("give positive intensities, records, two or more simulations, and a cov from 0.001 to 1.")
    if chosen.size * len(records) * simulations > _MOST_ANALYSES:
        raise InputError(f"intensities times records times simulations may be at most {_MOST_ANALYSES:,}.")
    imt = IntensityMeasure(round(float(diaphragm.periods[0]), 2))
    per_g = np.array([scale_factors(record, imt, np.ones(1)) for record in records])
    reference = _reference_levels(diaphragm, records, per_g, workers)
    shape, size = weibull_shape(cov), (simulations, 2, diaphragm.connections)
    scale = diaphragm.connection_strength / math.gamma(1 + 1 / shape)
    fractured = []
    for intensity in chosen.tolist():
        strengths = [
            scale * stream(seed, "connections", intensity, at).weibull(shape, size) for at in range(len(records))
        ]
        scales = per_g * intensity * (reference[:, np.newaxis] if relative else 1) * np.ones(simulations)
        fractured.append(run_diaphragm(diaphragm, records, scales, strengths, workers=workers))
    return ConnectionDamage(diaphragm, imt, tuple(records), reference, chosen, relative, np.array(fractured))


def _reference_levels(diaphragm: Diaphragm, records: Sequence[Record], per_g: Floats, workers: int | None) -> Floats:
    def unzips(levels: Floats, which: NDArray[np.intp]) -> NDArray[np.bool_]:
        scales = per_g[which] * levels[which, np.newaxis]
        broken = run_diaphragm(diaphragm, [records[at] for at in which], scales, workers=workers)
        return np.asarray(broken.mean(axis=(1, 2, 3)) >= 0.5)

    # It starts well below the acceleration at which a connection could not hold its own piece of wall.
    holds = diaphragm.connection_strength * (diaphragm.connections + 1) / diaphragm.wall_mass / GRAVITY
    high, standing = np.full(len(records), holds / 5), np.arange(len(records))
    for _ in range(_MOST_STEPS):
        standing = standing[~unzips(high, standing)]
        high[standing] *= _SEARCH_STEP
        if not standing.size:
            break
    else:
        raise InputError("the connections hold however hard the building is shaken. Check their strength and its unit.")
    low = high / _SEARCH_STEP
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        broke = unzips(middle, np.arange(len(records)))
        low, high = np.where(broke, low, middle), np.where(broke, middle, high)
    return high
