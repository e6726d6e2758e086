"""The building file's [recovery] table. docs/recovery.md is its reference."""

from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from quakeworth.core._errors import InputError
from quakeworth.core._values import require_increasing
from quakeworth.methods.recovery._plan import (
    CONTRACTORS,
    FUELS,
    INSPECTIONS,
    LENDERS,
    MILESTONES,
    SERVICES,
    USES,
    Premises,
    Readiness,
)
from quakeworth.study._fields import (
    Acceleration,
    Area,
    Days,
    Length,
    NotNegative,
    Positive,
    Section,
    Whole,
    as_list,
    on_or_off,
    one_of,
)

_Days = Annotated[Days, Field(le=3650)]
_Share = Annotated[NotNegative, Field(le=1)]
_Services = Annotated[tuple[Annotated[str, one_of(SERVICES, "service")], ...], BeforeValidator(as_list)]
_Side = Annotated[Length, Field(ge=1, le=2000)]


class OutageEntry(Section):
    pga: Acceleration
    electricity: _Days = 0.0
    water: _Days = 0.0
    gas: _Days = 0.0


class TargetEntry(Section):
    state: Annotated[str, one_of(MILESTONES, "state")] = "function"
    within: _Days = 30.0
    return_period: Positive = 475.0


class RecoveryEntry(Section):
    use: Annotated[str, one_of(USES, "use")] | None = None
    services: _Services | None = None
    services_to_reoccupy: _Services = ()
    wall_share: _Share | None = None
    floor_share: _Share | None = None
    walkable_stories: Annotated[Whole, Field(ge=1)] | None = None
    occupants_per_elevator: Positive | None = None

    plan: Annotated[tuple[_Side, ...], Field(min_length=2, max_length=2)] | None = None
    story_height: Annotated[Length, Field(ge=1, le=50)] | None = None
    bay_area: Area | None = None
    entry_doors: Annotated[Whole, Field(ge=1, le=100)] = Premises.entry_doors
    heating_fuel: Annotated[str, one_of(FUELS, "fuel")] = Premises.heating_fuel
    fire_watch: bool = Premises.fire_watch
    stucco_tags: bool | None = None

    inspection: Annotated[str, one_of(INSPECTIONS, "inspection")] | None = None
    contractor: Annotated[str, one_of(CONTRACTORS, "contractor")] = Readiness.contractor
    engineer_on_retainer: bool = Readiness.engineer_on_retainer
    lender: Annotated[str, one_of(LENDERS, "lender")] = Readiness.lender
    cash_share: _Share = Readiness.cash_share
    long_lead_time: _Days = Readiness.long_lead_days
    temporary_repairs: bool = Readiness.temporary_repairs

    demand_surge: bool = True
    dense_urban: bool = True
    design_pga: Acceleration | None = None
    outages: Annotated[tuple[OutageEntry, ...], BeforeValidator(as_list)] = ()
    targets: Annotated[tuple[TargetEntry, ...], BeforeValidator(as_list), Field(min_length=1)] = (TargetEntry(),)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_increasing(np.array([each.pga for each in self.outages]), "the pga of the outages")
        for key in sorted({"dense_urban", "design_pga"} & self.model_fields_set) if not self.demand_surge else ():
            raise InputError(f"{key} is for the demand surge, which is off.")
        return self


Recovery = Annotated[RecoveryEntry | None, BeforeValidator(on_or_off)]
