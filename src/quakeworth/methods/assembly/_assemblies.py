"""An assembly: what damages it, and what its repair takes."""

import math
from dataclasses import KW_ONLY, dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from quakeworth.core._errors import InputError, choose
from quakeworth.core._values import Floats, require_positive, set_fields
from quakeworth.damage._fragility import ending_in, upper_envelope
from quakeworth.loss._schedule import TRADES
from quakeworth.response._demands import AT_FLOORS, AT_GROUND, parse_kind

RUGGED = "rugged"
MEASURES = ("each", "length", "area")
COUNTINGS = ("binomial", "poisson", "power_law")
_MOST_SIMULTANEOUS, _MOST_STATES = 8, 60


@dataclass(frozen=True)
class UnitRepair:
    """The cost or the hours to repair one unit: `median` times a random factor.

    The factor is lognormal, with `dispersion` as beta; or, if `normal`, it has that coefficient of variation and is
    cut off at zero. With economies of scale, the median falls linearly to `bulk_median` over `bulk_quantities`.
    """

    median: float
    dispersion: float = 0.0
    _: KW_ONLY
    normal: bool = False
    bulk_median: float | None = None
    bulk_quantities: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.median < math.inf and 0 <= (self.bulk_median or 0) < math.inf):
            raise InputError("a unit cost or duration must be finite and not negative.")
        if not 0 <= self.dispersion <= 3:
            raise InputError(f"a dispersion is from 0 to 3, not {self.dispersion:g}.")
        if (self.bulk_median is None) != (self.bulk_quantities is None):
            raise InputError("economies of scale need both bulk_median and bulk_quantities.")
        if self.bulk_quantities and not 0 <= self.bulk_quantities[0] <= self.bulk_quantities[1]:
            raise InputError("bulk_quantities are where the median starts and stops falling, in that order.")

    @property
    def mean(self) -> float:
        """The mean for one unit, without economies of scale."""
        return self.median * factor_moments(self)[0]


def factor_moments(repair: UnitRepair) -> tuple[float, float]:
    """The mean and the variance of the random factor."""
    spread = repair.dispersion
    if not (repair.normal and spread):
        return math.exp(spread**2 / 2), math.exp(spread**2) * math.expm1(spread**2)
    mills = math.exp(-0.5 / spread**2) / math.sqrt(2 * math.pi) / float(ndtr(1 / spread))
    return 1 + spread * mills, spread**2 * (1 - mills / spread - mills**2)


def factor_quantile(repair: UnitRepair, probability: float) -> float:
    if not (repair.normal and repair.dispersion):
        return math.exp(repair.dispersion * ndtri(probability))
    cut = ndtr(-1 / repair.dispersion)
    return float(1 + repair.dispersion * ndtri(cut + probability * (1 - cut)))


def median_for(repair: UnitRepair, quantity: float) -> float:
    if repair.bulk_quantities is None or repair.bulk_median is None:
        return repair.median
    return float(np.interp(quantity, repair.bulk_quantities, [repair.median, repair.bulk_median]))


@dataclass(frozen=True)
class DamageState:
    """One kind of damage, with its unit `cost` and its `hours` for one crew; None where they are not known.

    `share` is its chance among the states of one limit state. `carbon` is the mean kg of CO2e in one unit's repair.
    A unit in this state falls on `affected_area` (m2), where it kills and seriously injures people at these rates.
    """

    name: str
    cost: UnitRepair | None = None
    hours: UnitRepair | None = None
    share: float = 1.0
    _: KW_ONLY
    carbon: float | None = None
    affected_area: float = 0.0
    death_rate: float = 0.0
    injury_rate: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= (self.carbon or 0) < math.inf and 0 <= self.affected_area < math.inf):
            raise InputError("carbon and the affected area must be finite and not negative.")
        if not (self.death_rate >= 0 and self.injury_rate >= 0 and self.death_rate + self.injury_rate <= 1):
            raise InputError("the rates of death and of injury are shares of the people there, and sum to at most 1.")


@dataclass(frozen=True)
class LimitState:
    """A lognormal capacity, and the damage `states` of a unit that exceeds it and no later one.

    The states exclude each other. If `simultaneous`, each occurs independently with its share, given that at least
    one does, as in FEMA P-58. A capacity in JMA intensity is normal, with `beta` as its standard deviation.
    """

    median: float
    beta: float
    states: tuple[DamageState, ...]
    simultaneous: bool = False

    def __post_init__(self) -> None:
        set_fields(self, states=tuple(self.states))
        require_positive(self.median, "a median capacity")
        require_positive(self.beta, "a capacity's beta")
        shares = [state.share for state in self.states]
        if not (sum(shares) > 0 and all(0 <= share <= 1 for share in shares)):
            raise InputError("a limit state needs one or more damage states, with shares from 0 to 1.")
        if self.simultaneous and len(shares) > _MOST_SIMULTANEOUS:
            raise InputError(f"at most {_MOST_SIMULTANEOUS} damage states can be simultaneous.")
        if not self.simultaneous and abs(sum(shares) - 1) > 0.002:
            raise InputError(f"the shares of damage states that exclude each other sum to {sum(shares):g}, not 1.")


def exclusive_outcomes(limit: LimitState) -> tuple[Floats, Floats]:
    """The chance of each outcome, and which states it has (outcomes, states)."""
    shares = np.array([state.share for state in limit.states])
    if not limit.simultaneous:
        return shares / shares.sum(), np.eye(shares.size)
    members = np.array(list(product((0.0, 1.0), repeat=shares.size))[1:])
    chances = np.where(members, shares, 1 - shares).prod(axis=1)
    return chances / chances.sum(), members


@dataclass(frozen=True)
class Assembly:
    """A kind of building part, damaged by one kind of `demand`, or "rugged". Its `limit_states` are sequential.

    One unit is `size` of its `measure`: pieces, meters or square meters. A `hung` assembly takes the demand of the
    floor above. `directional` defaults to false if the demand is a motion of a floor or of the ground. `counting` is
    "binomial" for units that each break at most once. For a line that can break anywhere it is "poisson", with the
    fragility as a unit's chance of any break, or "power_law", with (demand / median) ** (1 / beta) breaks a unit.
    Without limit states, `missing` says why the assembly is not modeled. For functional recovery, it `recovers_like`
    the FEMA P-58 component with this code, or else with its own.
    """

    id: str
    name: str
    demand: str
    limit_states: tuple[LimitState, ...] = ()
    _: KW_ONLY
    trade: str = "interior"
    measure: str = "each"
    size: float = 1.0
    hung: bool = False
    directional: bool | None = None
    counting: str = "binomial"
    price_year: int | None = None
    missing: str = ""
    recovers_like: str = ""

    def __post_init__(self) -> None:
        demand = RUGGED if self.demand.casefold() in (RUGGED, "rgd") else parse_kind(self.demand)
        set_fields(
            self,
            demand=demand,
            limit_states=tuple(self.limit_states),
            trade=choose(self.trade, TRADES, "trade"),
            measure=choose(self.measure, MEASURES, "measure"),
            counting=choose(self.counting, COUNTINGS, "counting"),
            directional=demand not in AT_FLOORS + AT_GROUND if self.directional is None else self.directional,
        )
        require_positive(self.size, "an assembly's size")
        if bool(self.limit_states) == (demand == RUGGED or bool(self.missing)):
            raise InputError("an assembly has limit states, unless it is rugged or not modeled; then it has none.")
        medians = [limit.median for limit in self.limit_states]
        if medians != sorted(medians):
            raise InputError(f"the limit states' medians must not fall, but they are {medians}.")
        if self.counting != "binomial" and len(medians) != 1:
            raise InputError("an assembly whose breaks are counted has one limit state.")
        if len(self.damage_states) > _MOST_STATES:
            raise InputError(f"an assembly has at most {_MOST_STATES} damage states.")

    @property
    def damage_states(self) -> tuple[DamageState, ...]:
        """The damage states of all its limit states, in order."""
        return tuple(state for limit in self.limit_states for state in limit.states)

    def expected_damage(self, demand: ArrayLike) -> Floats:
        """The chance that a unit is in each damage state, or its mean breaks, of shape (*demand, states).

        Porter & Kiremidjian (2001) Eq. 4-8 and 4-10. Crossing fragilities take the upper envelope.
        """
        medians = on_scale(self.demand, [limit.median for limit in self.limit_states])
        betas = [limit.beta for limit in self.limit_states]
        scores = (on_scale(self.demand, demand)[..., np.newaxis] - medians) / betas
        if self.counting == "binomial":
            ending = ending_in(upper_envelope(ndtr(scores)))[..., 1:]
        else:
            ending = np.exp(scores) if self.counting == "power_law" else -np.log(np.maximum(ndtr(-scores), 1e-300))
        parts = [ending[..., [at]] * np.dot(*exclusive_outcomes(limit)) for at, limit in enumerate(self.limit_states)]
        return np.concatenate([ending[..., :0], *parts], axis=-1)

    def expected_cost(self, demand: ArrayLike) -> Floats:
        """The mean repair cost of one unit at listed prices, without economies of scale."""
        costs = np.array([state.cost.mean if state.cost else 0.0 for state in self.damage_states])
        return np.asarray(self.expected_damage(demand) @ costs)


def on_scale(kind: str, demand: ArrayLike) -> Floats:
    """On the scale where capacity is normal. JMA intensity is a logarithm already."""
    values = np.asarray(demand, dtype=np.float64)
    return values if kind == "jma_intensity" else np.log(np.maximum(values, 1e-300))
