"""The building file's tables. docs/building-file.md is their reference."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, create_model, model_validator

from quakeworth.core._errors import InputError, simplify
from quakeworth.core._json import FORMAT, require_known_format
from quakeworth.core._random import DEFAULT_SEED
from quakeworth.core._values import set_fields
from quakeworth.loss._risk import RETURN_PERIODS
from quakeworth.study._fields import (
    Positive,
    Section,
    Whole,
    as_list,
    explain,
)
from quakeworth.study._lender import LenderEntry
from quakeworth.study._method import BY_FUNCTION
from quakeworth.study._methods import METHODS
from quakeworth.study.assembly._table import Assemblies
from quakeworth.study.building._building_table import Building
from quakeworth.study.building._class_tables import Capacity, OwnThresholds
from quakeworth.study.building._recovery_table import Recovery, RecoveryEntry
from quakeworth.study.building._site_table import Site
from quakeworth.study.building._structure import Structure
from quakeworth.study.capacity_spectrum._table import CapacitySpectrumSettings
from quakeworth.study.damage_matrix._table import MatrixEntry
from quakeworth.study.decision._table import AlternativeEntry, DecisionEntry
from quakeworth.study.diaphragm._table import DiaphragmEntry
from quakeworth.study.screening._table import ScreeningSurvey
from quakeworth.study.supplied._table import SuppliedVulnerability
from quakeworth.study.tagging._table import PushoverEntry, TaggingEntry
from quakeworth.study.time_history._table import TimeHistorySettings


class _DeclaredTables(Section):
    """Those that programs read as typed attributes. A method's own `table` need not stand here."""

    format: int = FORMAT
    name: str = ""
    return_periods: tuple[Positive, ...] = RETURN_PERIODS
    site: Site | None = None
    building: Building = Building()
    vulnerability: SuppliedVulnerability | None = None
    capacity: Capacity | None = None
    thresholds: OwnThresholds = OwnThresholds()
    structure: Structure | None = None
    time_history: TimeHistorySettings = TimeHistorySettings()
    capacity_spectrum: CapacitySpectrumSettings = CapacitySpectrumSettings()
    screening: ScreeningSurvey = ScreeningSurvey()
    seed: Whole = DEFAULT_SEED
    second_structure: Structure | None = None
    assemblies: Assemblies | None = None
    pushover: Annotated[tuple[PushoverEntry, ...], BeforeValidator(as_list), Field(max_length=4)] = ()
    tagging: TaggingEntry = TaggingEntry()
    diaphragm: DiaphragmEntry | None = None
    damage_matrix: MatrixEntry | None = None
    decision: DecisionEntry | None = None
    alternatives: Annotated[tuple[AlternativeEntry, ...], BeforeValidator(as_list), Field(max_length=24)] = ()
    lender: LenderEntry = LenderEntry()
    recovery: Recovery = RecoveryEntry()

    @property
    def _oscillator(self) -> Structure | None:
        """The [structure], if it can stand for the building in the Hazus methods."""
        return self.structure if self.structure and self.structure.kind == "oscillator" else None

    @model_validator(mode="after")
    def _one_oscillator(self) -> Self:
        if self._oscillator and self.capacity:
            raise InputError("[structure] and [capacity] both describe the building's oscillator. Keep one.")
        if self._oscillator and (twice := {"damping", "hysteresis"} & self.time_history.model_fields_set):
            raise InputError(f"time_history.{min(twice)} has no effect beside a [structure]. Set it there.")
        return self

    @model_validator(mode="after")
    def _tags_need_a_pushover(self) -> Self:
        if "tagging" in self.model_fields_set and not self.pushover:
            raise InputError("[tagging] needs a [pushover].")
        names = [simplify(each.name or f"Direction {number}") for number, each in enumerate(self.pushover, 1)]
        if len(set(names)) < len(names):
            raise InputError("two pushovers have the same name.")
        return self

    @model_validator(mode="after")
    def _alternatives_need_a_decision(self) -> Self:
        if self.alternatives and not self.decision:
            raise InputError("[[alternatives]] need a [decision], with its years and discount_rate.")
        if len({simplify(each.name) or each.name for each in self.alternatives}) < len(self.alternatives):
            raise InputError("two alternatives have the same name.")
        return self

    @model_validator(mode="after")
    def _recovery_is_counted(self) -> Self:
        """A change that only reopens the building sooner would otherwise seem to do nothing."""
        if self.decision and any(each.recovery for each in self.alternatives):
            if "loss_of_use" in self.decision.model_fields_set and self.decision.loss_of_use != BY_FUNCTION:
                raise InputError(
                    f'an alternative changes the recovery, so decision.loss_of_use must be "{BY_FUNCTION}".'
                )
            set_fields(self, decision=self.decision.model_copy(update={"loss_of_use": BY_FUNCTION}))
        if self.decision and self.decision.loss_of_use == BY_FUNCTION and not self.recovery:
            raise InputError("the decision counts the rent lost until function, but recovery is switched off.")
        return self

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        assemblies, second = self.assemblies, self.second_structure
        shaken = assemblies and not (assemblies.demands or "second_direction" in assemblies.model_fields_set)
        if second and not shaken and (len(self.pushover) < 2 or (assemblies and not assemblies.demands)):
            raise InputError(
                "[second_structure] is for a second [[pushover]], or for [assemblies] that have no demands and no "
                "second_direction."
            )
        if assemblies is None or assemblies.demands:
            return self
        if self.structure is None or "oscillator" in (self.structure.kind, second and second.kind):
            raise InputError(
                '[assemblies] need a [structure] of kind "fishbone", "shear" or "frame", or a table of demands.'
            )
        stories = len(self.structure.stories or ())
        for other in filter(None, (self.building.stories, second and len(second.stories or ()))):
            if other != stories:
                raise InputError(f"[structure] has {stories} stories, but elsewhere the building has {other}.")
        return self


if TYPE_CHECKING:
    _AllTables = _DeclaredTables
else:
    _AllTables = create_model(
        "_AllTables",
        __base__=_DeclaredTables,
        __module__=__name__,
        **{method.name: (method.table, method.table()) for method in METHODS if method.table},
    )


class Description(_AllTables):
    """A building file after validation. Its attributes are the file's keys, in SI units and g."""


def describe(content: Mapping[str, Any]) -> Description:
    """Validate the content of a building file, given as nested mappings."""
    # A later format may have keys unknown here, so its number is the fault to report.
    require_known_format(content.get("format", FORMAT))
    try:
        return Description.model_validate(content)
    except ValidationError as error:
        raise InputError(explain(error)) from None
