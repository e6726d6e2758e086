"""An event loss table, and the curves that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._errors import InputError
from quakeworth.core._values import Columns, Floats, Tabular, finite_array, require_positive, set_fields

# A year's sum is found on a lattice of this many points, of which the largest loss spans at most a sixteenth.
_POINTS, _HEADROOM = 2**21, 16
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class EventLosses(Tabular):
    """The whole portfolio's loss in each event, and the event's annual rate. Events are independent and Poisson."""

    losses: Floats
    rates: Floats

    def __init__(self, losses: ArrayLike, rates: ArrayLike) -> None:
        sums, often = finite_array(losses, "losses"), finite_array(rates, "annual rates")
        if not sums.size or sums.size != often.size or min(sums.min(), often.min()) < 0:
            raise InputError("give a loss and an annual rate for each event, none of them negative.")
        set_fields(self, losses=sums, rates=often)

    @property
    def annual_loss(self) -> float:
        """The average loss a year."""
        return float(self.losses @ self.rates)

    def occurrence_probability(self, losses: ArrayLike) -> Floats:
        """The chance that a year's largest event costs this much or more."""
        ordered, reaching = self._descending
        count = np.searchsorted(-ordered, -np.asarray(losses, dtype=np.float64) * (1 - _ROUNDING), side="right")
        return np.where(np.asarray(losses) > 0, -np.expm1(-np.append(0.0, reaching)[count]), 1.0)

    def aggregate_probability(self, losses: ArrayLike) -> Floats:
        """The chance that a year's events cost this much or more together."""
        step, beyond = self._sums
        # Each loss was rounded to the lattice, so a sum of two may lie a step short.
        places = np.clip(np.ceil(np.asarray(losses, dtype=np.float64) / step - 1.25), 1, _POINTS - 1)
        return np.maximum(beyond[places.astype(np.int64)], self.occurrence_probability(losses))

    def occurrence_loss(self, return_period: float) -> float:
        """The loss that a year's largest event reaches with a chance of one in `return_period`."""
        ordered, reaching = self._descending
        rarer = int(np.searchsorted(-np.expm1(-reaching), _chance(return_period)))
        return float(ordered[rarer]) if rarer < ordered.size else 0.0

    def aggregate_loss(self, return_period: float) -> float:
        """The loss that a year's total reaches with a chance of one in `return_period`."""
        step, beyond = self._sums
        return max(step * np.count_nonzero(beyond[1:] >= _chance(return_period)), self.occurrence_loss(return_period))

    @cached_property
    def _descending(self) -> tuple[Floats, Floats]:
        """The losses from the largest, and the rate of reaching each."""
        order = np.argsort(-self.losses, kind="stable")
        return self.losses[order], np.cumsum(self.rates[order])

    @cached_property
    def _sums(self) -> tuple[float, Floats]:
        """A step, and the chance of reaching each multiple of it: the compound Poisson sum, by Fourier transform."""
        largest = float(self.losses.max()) or 1.0
        reach = self.annual_loss + 12 * math.sqrt(self.losses**2 @ self.rates) + 8 * largest
        step = largest * max(_HEADROOM, 2 ** math.ceil(math.log2(reach / largest))) / _POINTS
        # Shared between two points, so that many small losses keep their sum.
        upward, below = np.modf(self.losses / step)
        places = np.append(below, below + 1).astype(np.int64)
        rates = np.bincount(places, np.append(self.rates * (1 - upward), self.rates * upward), _POINTS)
        chances = np.fft.irfft(np.exp(np.fft.rfft(rates) - rates.sum()), _POINTS)
        return step, np.clip(np.cumsum(chances[::-1])[::-1], 0, 1).round(11)

    def _columns(self) -> Columns:
        return {"loss": self.losses, "annual_rate": self.rates}


def _chance(return_period: float) -> float:
    require_positive(return_period, "a return period")
    return (1 - _ROUNDING) / return_period
