"""Recovery at any level of shaking, and in a year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quakeworth.core._values import Floats
from quakeworth.hazard import HazardCurve
from quakeworth.hazard._integral import contributions, weights_on
from quakeworth.loss._sampled import cut_below
from quakeworth.methods.assembly._simulation import Simulation
from quakeworth.methods.recovery._plan import FUNCTION
from quakeworth.methods.recovery._stripes import StripeRecovery


@dataclass(frozen=True, eq=False)
class RecoveryCurve:
    """As with repair cost, shaking between two stripes is a mixture of them, from no damage at 0 g, and flat beyond."""

    simulation: Simulation
    stripes: Sequence[StripeRecovery]

    @cached_property
    def _mixing(self) -> tuple[Floats, Floats]:
        grid, mixing = cut_below(np.append(0.0, self.simulation.levels), self.simulation.settings.no_loss_below)
        return grid, mixing[:, 1:]

    def shares_at(self, levels: ArrayLike) -> Floats:
        """(*levels, stripes). What they lack of 1 is undamaged."""
        grid, mixing = self._mixing
        return np.stack([np.interp(levels, grid, column) for column in mixing.T], axis=-1)  # type: ignore[arg-type]

    def rates(self, hazard: HazardCurve) -> Floats:
        """The annual rate of the shaking that each stripe stands for."""
        grid, mixing = self._mixing
        return np.asarray(weights_on(hazard, grid) @ mixing)

    def mean(self, weights: Floats, of: Callable[[StripeRecovery], ArrayLike]) -> Floats:
        """`weights` are shares or rates."""
        return np.asarray(weights @ np.array([of(each) for each in self.stripes]))

    def mean_days(self, weights: Floats, milestone: int) -> Floats:
        return self.mean(weights, lambda each: each.days[milestone].mean())

    def share_from_commoner_than(self, hazard: HazardCurve, years: float) -> float:
        """Of the days without function in a year."""
        at, parts = contributions(hazard, lambda x: self.mean_days(self.shares_at(x), FUNCTION), self._mixing[0])
        return float(parts[hazard.rate_at(at) > 1 / years].sum() / (parts.sum() or 1))

    def chance_within(self, shares: Floats, milestone: int, days: float) -> float:
        return 1 - float(self.mean(shares, lambda each: np.mean(each.days[milestone] > days)))

    def percentiles(self, shares: Floats, milestone: int, percents: ArrayLike, lost: float = 0.0) -> Floats:
        """With a further chance that the building is `lost` to something else."""
        used = [(share, each.days[milestone]) for share, each in zip(shares, self.stripes, strict=True) if share]
        days = np.concatenate([[0.0], *(each for _, each in used), [self.simulation.settings.replacement_days]])
        chances = [np.array([1 - shares.sum()]), *(np.full(each.size, share / each.size) for share, each in used)]
        order = np.argsort(days, kind="stable")
        reached = np.cumsum(np.append(np.concatenate(chances) * (1 - lost), lost)[order])
        return np.asarray(days[order][np.searchsorted(reached, np.divide(percents, 100) - 1e-9)])
