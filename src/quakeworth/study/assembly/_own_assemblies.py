"""The building file's own assemblies, and finding any assembly by name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from quakeworth.core._errors import InputError, located, simplify
from quakeworth.core._units import measure_of
from quakeworth.core._warnings import assume
from quakeworth.loss._schedule import TRADES
from quakeworth.methods.assembly import _catalog as catalog
from quakeworth.methods.assembly._assemblies import RUGGED, Assembly, DamageState, LimitState, UnitRepair
from quakeworth.methods.assembly._p58 import is_p58_code, p58_assembly
from quakeworth.methods.recovery._attributes import listed_component
from quakeworth.response._demands import needs_unit, parse_kind, require_believable, unit_factor
from quakeworth.study._fields import Area, Mass, Name, NotNegative, Number, Positive, Section, Whole, one_of

_CEILINGS = ("ceiling", "suspendedceiling", "671005800", "67100580000")


class StoredFit(NamedTuple):
    median: float
    beta: float
    demand: str | None


class RepairEntry(Section):
    median: NotNegative
    dispersion: NotNegative = 0.0
    normal: bool = False
    bulk_median: NotNegative | None = None
    bulk_quantities: tuple[NotNegative, NotNegative] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        UnitRepair(**self.model_dump())
        return self


def _as_repair(given: object) -> object:
    return given if isinstance(given, Mapping) else {"median": given}


_Repair = Annotated[RepairEntry, BeforeValidator(_as_repair)]


class _Priced(Section):
    """What is not given here is taken from the table that encloses this one."""

    name: str = ""
    cost: _Repair | None = None
    hours: _Repair | None = None
    carbon: Mass | None = None
    affected_area: Area | None = None
    death_rate: NotNegative | None = None
    injury_rate: NotNegative | None = None

    def _over(self, state: DamageState) -> DamageState:
        given: dict[str, Any] = {
            what: UnitRepair(**entry.model_dump()) for what in ("cost", "hours") if (entry := getattr(self, what))
        }
        others = {"carbon", "affected_area", "death_rate", "injury_rate"}
        return replace(state, **given, **self.model_dump(include=others, exclude_none=True))


class AssemblyStateEntry(_Priced):
    share: Number


class Breaks(Section):
    rate: Positive
    at: Name
    exponent: Positive


class LimitEntry(_Priced):
    median: Name | None = None
    beta: Positive | None = None
    fit: Name | None = None
    breaks: Breaks | None = None
    states: tuple[AssemblyStateEntry, ...] = ()
    simultaneous: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.median, self.fit, self.breaks))) != 1 or bool(self.median) != bool(self.beta):
            raise InputError("give a median and a beta, or a fit, or breaks.")
        return self

    def _build(self, kind: str, default: DamageState, fits: Mapping[str, StoredFit]) -> LimitState:
        if self.fit:
            median, beta, fitted_to = fits[self.fit]
            if fitted_to is None and needs_unit(kind):
                raise InputError(f"{self.fit} has no unit. Fit it again, with the column named as {kind} and its unit.")
            if fitted_to is None:
                assume(
                    f"{self.fit} names no demand, so its median, {median:.3g}, was taken as {kind} (a ratio, or in g)."
                )
            if fitted_to not in (None, kind):
                raise InputError(f"{self.fit} is a fragility in {fitted_to}, not in {kind}.")
            require_believable(kind, median)
        elif self.breaks:
            beta = 1 / self.breaks.exponent
            median = _demand(kind, self.breaks.at) * self.breaks.rate**-beta
        else:
            median, beta = _demand(kind, self.median or ""), self.beta or 0.0
        whole = replace(self._over(default), name=self.name or default.name)
        states = [
            replace(each._over(whole), name=each.name or f"{whole.name}.{number}", share=each.share)
            for number, each in enumerate(self.states, 1)
        ]
        if any((each.death_rate or each.injury_rate) and not each.affected_area for each in states or [whole]):
            raise InputError("a death_rate or injury_rate needs the affected_area of one unit.")
        return LimitState(median, beta, tuple(states or [whole]), self.simultaneous)


def _demand(kind: str, text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*(.*)", text)
    if match is None or (needs_unit(kind) and not match[3]):
        raise InputError(f"'{text}' is not a positive number{' with its unit' if needs_unit(kind) else ''}.")
    value = float(match[1] + (match[2] or "")) * (unit_factor(kind, match[3]) if match[3] else 1)
    require_believable(kind, value)
    return value


class OwnAssembly(_Priced):
    id: Name
    like: Name | None = None
    recovers_like: Annotated[Name, AfterValidator(lambda code: listed_component(code)[0].id)] | None = None
    demand: (
        Annotated[str, AfterValidator(lambda kind: RUGGED if simplify(kind) == RUGGED else parse_kind(kind))] | None
    ) = None
    unit: Name | None = None
    trade: Annotated[str, one_of(TRADES, "trade")] | None = None
    hung: bool | None = None
    directional: bool | None = None
    poisson: bool | None = None
    price_year: Whole | None = None
    limit_states: tuple[LimitEntry, ...] = ()

    def _build(self, like: Assembly | None, fits: Mapping[str, StoredFit]) -> Assembly:
        kind = self.demand or (like and like.demand)
        if not kind:
            raise InputError("give its demand, or the assembly that it is like.")
        if like and not self.limit_states and (self.unit or kind not in (like.demand, RUGGED)):
            raise InputError("another demand or unit needs limit_states of its own.")
        if like and not (like.limit_states or self.limit_states or kind == RUGGED):
            raise InputError(f"'{self.like}' has no fragility, so give limit_states.")
        priced = self.cost or any(each.cost for entry in self.limit_states for each in (entry, *entry.states))
        limits = []
        for number, entry in enumerate(self.limit_states, 1):
            inherited = DamageState(f"DS{number}")
            if like and like.limit_states and not self.unit:
                # Costs are inherited all or none, as they share one price year.
                its = like.limit_states[min(number, len(like.limit_states)) - 1].states[0]
                inherited = replace(its, name=inherited.name, share=1.0, cost=None if priced else its.cost)
            with located(f"limit_states[{number}]"):
                limits.append(entry._build(kind, self._over(inherited), fits))
        fields: dict[str, Any] = {key: each for key, each in vars(like).items() if key != "missing"} if like else {}
        if like and not limits and kind != RUGGED:
            limits = [replace(each, states=tuple(map(self._over, each.states))) for each in like.limit_states]
        # A price year speaks of the costs that it came with.
        if priced:
            fields["price_year"] = None
        if kind != fields.get("demand"):
            fields["directional"] = None
        fields |= self.model_dump(include={"trade", "hung", "directional", "price_year"}, exclude_none=True)
        if self.unit:
            fields["measure"], fields["size"] = measure_of(self.unit)
        if any(entry.breaks for entry in self.limit_states):
            fields["counting"] = "power_law"
        elif self.poisson is not None:
            fields["counting"] = "poisson" if self.poisson else "binomial"
        name = self.name or (like.name if like else self.id)
        fields["recovers_like"] = self.recovers_like or ((like.recovers_like or like.id) if like else "")
        fields.update(id=self.id, name=name, demand=kind, limit_states=tuple(limits))
        return Assembly(**fields)


class AssemblyFinder:
    """Looks among the building's own assemblies, then the built-in ones, then those of FEMA P-58."""

    def __init__(self, own: Sequence[OwnAssembly], fits: Mapping[str, StoredFit], workers_per_crew: float) -> None:
        self._own: dict[str, Assembly] = {}
        self._workers_per_crew = workers_per_crew
        for entry in own:
            with located(f"assemblies.own '{entry.id}'"):
                if simplify(entry.id) in self._own:
                    raise InputError("this id is given twice.")
                self._own[simplify(entry.id)] = entry._build(self.find(entry.like) if entry.like else None, fits)

    def find(self, name: str, room: str = "") -> Assembly:
        key = simplify(name)
        if key in _CEILINGS and key not in self._own:
            if not room:
                raise InputError("a ceiling needs its size in a column named room, such as 12 x 28 ft.")
            return catalog.suspended_ceiling(*catalog.room_sides(room))
        if room:
            raise InputError(f"a room size is for the assembly 'ceiling' only, not for '{name}'.")
        if key in self._own:
            return self._own[key]
        if catalog.is_in_library(name):
            # An own assembly with a library id stands for it under all its names.
            found = catalog.library_assembly(name)
            return self._own.get(simplify(found.id), found)
        if is_p58_code(name):
            return p58_assembly(name, workers_per_crew=self._workers_per_crew)
        raise catalog.unknown_assembly(name, [each.id for each in self._own.values()])
