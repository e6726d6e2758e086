"""The tables inside a fishbone's [structure]: its springs' rules, and a pushover curve to derive it from."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from quakeworth.core._errors import InputError, located
from quakeworth.core._units import to_si
from quakeworth.response._fishbone import SpringRule
from quakeworth.response._oscillator import HYSTERESIS_RULES
from quakeworth.response._pushover import PushoverCurve, clean_pushover
from quakeworth.study._fields import Name, Number, Section, Whole, one_of

Hysteresis = Annotated[str, one_of(HYSTERESIS_RULES, "hysteresis")]
_DRIFT_UNITS = {"%": 0.01, "percent": 0.01, "ratio": 1.0}


class SpringEntry(Section):
    hysteresis: Hysteresis | None = None
    hardening: Number | None = None
    capping_strength: Number | None = None
    capping_rotation: Number | None = None
    post_capping_rotation: Number | None = None
    residual_strength: Number | None = None
    cyclic_capacity: Number | None = None
    pinch_displacement: Number | None = None
    pinch_force: Number | None = None

    def _applied_to(self, rule: SpringRule) -> SpringRule:
        given = self.model_dump(exclude_none=True)
        if self.capping_strength:
            given.setdefault("hardening", 0.0)
        changed = replace(rule, **given)
        if changed.hysteresis != "pinching" and {"pinch_displacement", "pinch_force"} & given.keys():
            raise InputError(f'the pinch settings need hysteresis = "pinching", not "{changed.hysteresis}".')
        if self.residual_strength and changed.capping_rotation is None:
            raise InputError("residual_strength is what is left past a cap, so it needs capping_rotation.")
        return changed


class SourcePushover(Section):
    """The pushover curve to derive a fishbone from. Reading a `curve` file fills in `points` and the units."""

    curve: Name | None = None
    reactions: Name | None = None
    number: Whole | None = None
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    displacement_unit: Name | None = None
    force_unit: Name | None = None

    def _sizes(self, height: float) -> tuple[float, float]:
        """Of the two units, in meters and newtons."""
        if not (self.displacement_unit and self.force_unit):
            raise InputError('give displacement_unit ("%", "ratio", "in" or "m") and force_unit ("kip" or "kN").')
        with located("displacement_unit"):
            drift = _DRIFT_UNITS.get(self.displacement_unit.casefold())
            meters = drift * height if drift else to_si(f"1 {self.displacement_unit}", "m", "in")
        with located("force_unit"):
            return meters, to_si(f"1 {self.force_unit}", "N", "kip")

    def _build(self, height: float) -> PushoverCurve:
        if self.points is None:
            raise InputError(f"'{self.curve}' has not been read. Make the study with read_building.")
        return clean_pushover(*(np.array(self.points) * self._sizes(height)).T)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.curve is None) == (self.points is None):
            raise InputError("give curve or points, and only one of them.")
        if not self.curve and (self.reactions or self.number is not None):
            raise InputError("reactions and number go with a curve.")
        return self
