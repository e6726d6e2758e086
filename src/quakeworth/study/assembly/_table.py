"""The building file's [assemblies] table. docs/assemblies.md is its reference."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from quakeworth.core._errors import InputError, choose, located, simplify
from quakeworth.core._values import require_increasing
from quakeworth.loss._schedule import FAST_REPAIR, SLOW_REPAIR, RepairPlan
from quakeworth.methods.assembly._collapse import MODELING_DISPERSION
from quakeworth.methods.assembly._p58 import WORKERS_PER_CREW
from quakeworth.methods.assembly._settings import ECONOMIES, UNIT_COST_DRAWS, Prices, SimulationSettings
from quakeworth.study._fields import (
    Acceleration,
    Days,
    FloorArea,
    InG,
    Mass,
    Measure,
    Name,
    NotNegative,
    Number,
    Positive,
    Section,
    Whole,
    as_list,
    on_or_off,
    one_of,
)
from quakeworth.study.assembly._own_assemblies import OwnAssembly

OTHER_COMPONENT = "other_component"
_FOR_A_STRUCTURE = ("stripes", "record_count", "simulations", "dcr_at_yield")
_FOR_A_FIT = ("modeling_dispersion", "ductility", "collapse_reserve")
_DEFAULTS = SimulationSettings()
Share = Annotated[Positive, Field(le=1)]
Stripes = Annotated[tuple[Acceleration, ...], BeforeValidator(as_list), Field(min_length=1, max_length=200)]


class DemandFile(Section):
    path: Name
    level: Acceleration | None = None


def _as_files(given: object) -> object:
    return [{"path": each} if isinstance(each, str) else each for each in as_list(given)]  # type: ignore[attr-defined]


class UnitEntry(Section):
    name: Name
    story: Name | None = None
    monthly_rent: NotNegative = 0.0
    shared: bool = False


class PricesEntry(Section):
    year: Annotated[Whole, Field(ge=1900, le=2200)] | None = None
    escalation: Number | None = None
    index: Mapping[int, Positive] = {}
    location_factor: Positive = 1.0
    demand_surge: Positive = 1.0


class PlanEntry(Section):
    initial_delay: Days | None = None
    trade_delay: Days | None = None
    hours_per_day: Positive | None = None
    days_per_week: Positive | None = None
    crews: Whole | None = None
    crews_by_trade: Mapping[str, Whole] = {}
    parallel: bool | None = None

    def _over(self, plan: RepairPlan) -> RepairPlan:
        return replace(plan, **self.model_dump(exclude_none=True))


class CollapseEntry(Section):
    median: Acceleration
    beta: Positive


class DemolitionEntry(Section):
    median: Positive = 0.01
    beta: Positive = 0.3


class Variant(Section):
    name: Name
    inventory: Name | None = None
    replace: Mapping[str, str] = {}
    remove: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.inventory or self.replace or self.remove):
            raise InputError("a variant needs an inventory, or assemblies to replace or remove.")
        return self


def _fraction_or_word(given: object, validate: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(given, str):
        return choose(given, [OTHER_COMPONENT], "second direction")
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise InputError(f'give a fraction, such as 0.3, or "{OTHER_COMPONENT}".')
    return validate(given)


Demolition = Annotated[DemolitionEntry | None, BeforeValidator(on_or_off)]


class Assemblies(Section):
    inventory: Name
    demands: Annotated[tuple[DemandFile, ...], BeforeValidator(_as_files)] = ()
    imt: Measure | None = None
    stripes: Stripes | None = None
    record_count: Annotated[Whole, Field(ge=1)] | None = None
    simulations: Annotated[Whole, Field(ge=0, le=100)] = 0
    dcr_at_yield: Annotated[tuple[Positive, ...], BeforeValidator(as_list)] | None = None
    second_direction: Annotated[float | Literal["other_component"], WrapValidator(_fraction_or_word)] = (
        _DEFAULTS.second_direction
    )
    nondirectional_factor: Number = _DEFAULTS.nondirectional_factor
    realizations: Whole = _DEFAULTS.realizations
    expand: bool | None = None
    added_dispersion: Number = _DEFAULTS.added_dispersion
    unit_costs: Annotated[str, one_of(UNIT_COST_DRAWS, "way of drawing unit costs")] = _DEFAULTS.unit_costs
    economies: Annotated[str, one_of(ECONOMIES, "economies of scale")] = _DEFAULTS.economies
    workers_per_crew: Positive = WORKERS_PER_CREW
    collapse_drift: Number = _DEFAULTS.collapse_drift
    collapse: CollapseEntry | None = None
    demolition: Demolition = DemolitionEntry()
    yield_drift: Number | None = None
    fit_collapse: bool = True
    modeling_dispersion: Annotated[NotNegative, Field(le=1)] = MODELING_DISPERSION
    ductility: Annotated[Number, Field(ge=1)] | None = None
    collapse_reserve: Annotated[Number, Field(ge=1, le=10)] = 1.0
    collapsed_share: Share | None = None
    floor_area: FloorArea | None = None
    replacement_carbon: Mass | None = None
    common_draws: bool = False
    total_loss: Number = _DEFAULTS.total_loss
    replacement_time: Days = _DEFAULTS.replacement_days
    no_loss_below: InG = _DEFAULTS.no_loss_below
    detail_level: Acceleration | None = None
    prices: PricesEntry = PricesEntry()
    slow: PlanEntry = PlanEntry()
    fast: PlanEntry = PlanEntry()
    units: tuple[UnitEntry, ...] = ()
    own: tuple[OwnAssembly, ...] = ()
    variants: tuple[Variant, ...] = ()

    def _settings(self, seed: int) -> SimulationSettings:
        same = {"realizations", "added_dispersion", "nondirectional_factor", "unit_costs", "economies", "total_loss"}
        with located("prices"):
            prices = Prices(**self.prices.model_dump())
        with located("slow"):
            slow = self.slow._over(SLOW_REPAIR)
        with located("fast"):
            fast = self.fast._over(FAST_REPAIR)
        return SimulationSettings(
            **self.model_dump(include=same),
            seed=seed,
            expand=bool(self.demands) if self.expand is None else self.expand,
            second_direction=1.0 if isinstance(self.second_direction, str) else self.second_direction,
            prices=prices,
            slow=slow,
            fast=fast,
            collapse_drift=self.collapse_drift,
            collapse=(self.collapse.median, self.collapse.beta) if self.collapse else None,
            demolition=(self.demolition.median, self.demolition.beta) if self.demolition else None,
            no_loss_below=self.no_loss_below,
            replacement_days=self.replacement_time,
            common_draws=self.common_draws,
            yield_drift=self.yield_drift,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._settings(0)
        require_increasing(np.array(self.stripes or ()), "stripes")
        unused = [key for key in _FOR_A_STRUCTURE if key in self.model_fields_set]
        if self.demands and (unused or self.second_direction == OTHER_COMPONENT):
            raise InputError(f"{(unused or [OTHER_COMPONENT])[0]} is for running a structure, but demands are given.")
        for key in sorted(self.model_fields_set.intersection(_FOR_A_FIT)):
            if self.collapse or not self.fit_collapse:
                raise InputError(f"{key} is for a collapse fragility that is fitted to the analyses, and none is.")
        if len({simplify(each.name) for each in self.variants}) < len(self.variants):
            raise InputError("two variants have the same name.")
        return self
