"""The settings of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from quakeworth.core._errors import InputError, choose
from quakeworth.core._random import DEFAULT_SEED
from quakeworth.core._values import require_positive, set_fields
from quakeworth.loss._schedule import FAST_REPAIR, SLOW_REPAIR, RepairPlan
from quakeworth.response._frame_engine import COLLAPSE_DRIFT

UNIT_COST_DRAWS = ("by_type", "by_group", "by_block")
ECONOMIES = ("none", "by_state", "all_states")
MOST_REALIZATIONS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Factors on listed unit costs: Porter & Kiremidjian (2001) Eq. 4-4.

    Costs with a price year are brought to `year` by a cost `index` that has both years, or else by the yearly
    rate of `escalation`.
    """

    year: int | None = None
    escalation: float | None = None
    index: Mapping[int, float] = field(default_factory=dict)
    location_factor: float = 1.0
    demand_surge: float = 1.0

    def __post_init__(self) -> None:
        require_positive(self.location_factor, "the location factor")
        for value in self.index.values():
            require_positive(value, "a cost index")
        if not 1 <= self.demand_surge <= 10:
            raise InputError(f"demand surge is a factor from 1 to 10 (20% is 1.2), not {self.demand_surge:g}.")
        if self.escalation is not None and not -0.2 <= self.escalation <= 0.5:
            raise InputError(f"escalation is a yearly rate (3% is 0.03), not {self.escalation:g}.")
        if self.year is None and (self.index or self.escalation is not None):
            raise InputError("give the year to which prices are brought.")

    def factor(self, price_year: int | None) -> float:
        """The factor on a cost listed in `price_year`. A cost without a year is taken to be in `year` already."""
        if price_year is None or self.year in (None, price_year):
            growth = 1.0
        elif self.year in self.index and price_year in self.index:
            growth = self.index[self.year] / self.index[price_year]
        elif self.year and self.escalation is not None:
            growth = (1 + self.escalation) ** (self.year - price_year)
        else:
            raise InputError(
                f"some costs are at {price_year} prices. To bring them to {self.year}, give an escalation, or an index "
                "with both years."
            )
        return growth * self.location_factor * self.demand_surge


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """The settings of an assembly simulation. docs/assemblies.md explains each.

    `collapse`, `fitted_collapse` and `demolition` are each a median and a beta, or None. `fitted_collapse` replaces the
    analyses' own share of collapses, whereas `collapse` adds to it.
    """

    realizations: int = 2000
    seed: int = DEFAULT_SEED
    expand: bool = False
    added_dispersion: float = 0.0
    second_direction: float = 0.3
    nondirectional_factor: float = 1.2
    unit_costs: str = "by_type"
    economies: str = "by_state"
    prices: Prices = field(default_factory=Prices)
    slow: RepairPlan = field(default_factory=lambda: SLOW_REPAIR)
    fast: RepairPlan = field(default_factory=lambda: FAST_REPAIR)
    collapse_drift: float = COLLAPSE_DRIFT
    collapse: tuple[float, float] | None = None
    demolition: tuple[float, float] | None = (0.01, 0.3)
    total_loss: float = 1.0
    replacement_days: float = 720.0
    no_loss_below: float = 0.0
    fitted_collapse: tuple[float, float] | None = None
    common_draws: bool = False
    yield_drift: float | None = None

    def __post_init__(self) -> None:
        set_fields(
            self,
            unit_costs=choose(self.unit_costs, UNIT_COST_DRAWS, "way of drawing unit costs"),
            economies=choose(self.economies, ECONOMIES, "economies of scale"),
        )
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be from {low:,} to {high:,}, not {getattr(self, name):,}.")
        for name in ("collapse", "fitted_collapse", "demolition"):
            for value in getattr(self, name) or ():
                require_positive(value, f"the median and beta of {name}")
        if self.collapse and self.fitted_collapse:
            raise InputError("give a collapse fragility or fit one to the analyses, not both.")
        if self.yield_drift is not None and not 0 < self.yield_drift <= 0.05:
            raise InputError(f"yield_drift is a ratio above 0 and at most 0.05 (1% is 0.01), not {self.yield_drift:g}.")
        if (self.demolition or (0,))[0] > 0.2:
            raise InputError("the median of demolition is a residual drift ratio (1% is 0.01).")

    @property
    def plans(self) -> dict[str, RepairPlan]:
        """The two bounding cases, by name."""
        return {"slow": self.slow, "fast": self.fast}


def stripe_name(settings: SimulationSettings, level: float) -> str:
    """Names a stripe's random numbers."""
    return "every stripe" if settings.common_draws else f"{level:.9g}"


_RANGES = {
    "realizations": (2, MOST_REALIZATIONS),
    "added_dispersion": (0, 2),
    "second_direction": (0, 1),
    "nondirectional_factor": (1, 1.5),
    "collapse_drift": (0.001, 1),
    "no_loss_below": (0, 10),
    "total_loss": (0.01, 1),
    "replacement_days": (0, 36500),
}
