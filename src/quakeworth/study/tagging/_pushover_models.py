"""From a [pushover] table and its files to the method's model, with its units settled and cross-checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from quakeworth.core._errors import InputError, located
from quakeworth.core._units import GRAVITY
from quakeworth.core._warnings import assume, warn
from quakeworth.methods.tagging import PushoverModel, StructuralState
from quakeworth.response import Frame, PushoverCurve, clean_pushover, frame_pushover
from quakeworth.response._frame_engine import first_mode
from quakeworth.response._pushover import require_yield
from quakeworth.study.building._structure import AnyStructure
from quakeworth.study.tagging._pushover_units import PushoverSteps, PushoverUnits, displacement_size, force_size
from quakeworth.study.tagging._table import CurveEntry, PushoverEntry

# Of a frame's roof in its first mode.
_USUAL_PARTICIPATION, _USUAL_MASS_RATIO = 1.3, 0.85
_PERIODS_AT_ODDS, _PERIODS_IN_OTHER_UNITS = 1.3, 1.8
_STRENGTHS, _YIELD_DRIFTS = (0.01, 6.0), (1e-4, 0.05)
_STORY_HEIGHTS = (1.8, 12.0)


CurveKey = tuple[str | None, str | None, int | None]
Curves = Mapping[CurveKey, PushoverSteps]


def pushover_model(
    entry: PushoverEntry, curves: Curves, structure: AnyStructure | None, stories: int | None
) -> tuple[PushoverModel, PushoverUnits]:
    """The `structure` is pushed if the entry has no curve."""
    steps = _steps(curves, entry)
    if steps is None:
        entry, steps = _from_frame(structure, entry)
    unit = _settled("displacement_unit", entry.displacement_unit, steps.displacement_unit, displacement_size)
    force_unit = _settled("force_unit", entry.force_unit, steps.force_unit, force_size)
    units = PushoverUnits(unit, entry.height, force_unit, _force_per_g(entry, force_size(force_unit)))
    if entry.height and _is_spectral(units):
        factor = entry.participation_factor or _USUAL_PARTICIPATION
        units = replace(units, height=entry.height / factor)
        assume(
            f"The curve was taken for Sa against Sd, and the roof to move {factor:g} times Sd (participation_factor)."
        )

    def cleaned(own: PushoverSteps, envelope: bool = False) -> PushoverCurve:
        _settled("displacement_unit", unit, own.displacement_unit, displacement_size)
        _settled("force_unit", force_unit, own.force_unit, force_size)
        found = clean_pushover(own.displacement, own.force, envelope=envelope)
        return PushoverCurve(found.displacement, found.force / units.force_per_g)

    curve = cleaned(steps, entry.envelope)
    require_yield(curve)
    states = []
    for state in entry.damage_states:
        with located(f"damage state '{state.name}'"):
            own = _steps(curves, state)
            damaged, ida = cleaned(own, state.envelope) if own else None, state._ida()
            at, residual = units.read(state.drift), units.read(state.residual_drift) if state.residual_drift else None
        same = state.model_dump(include={"name", "description", "loses_vertical_capacity", "spectral_ratio"})
        states.append(StructuralState(displacement=at, curve=damaged, ida=ida, residual=residual, **same))
    with located("fit"):
        fit = PushoverCurve(*(np.array(entry.fit) / [1, units.force_per_g]).T) if entry.fit else None
    period = _period(entry, curve, units, stories)
    model = PushoverModel(curve, period, tuple(states), fit=fit, ida=entry._ida(), p0=entry.p0, unit=_label(unit))
    return model, units


def _is_spectral(units: PushoverUnits) -> bool:
    return units.force_unit.casefold() == "g" and displacement_size(units.unit)[0]


def _label(unit: str) -> str:
    is_length, size = displacement_size(unit)
    return unit if is_length else "" if size == 1 else "%"


def _steps(curves: Curves, entry: CurveEntry) -> PushoverSteps | None:
    if entry.points:
        return PushoverSteps(*np.array(entry.points).T)
    if entry.curve and curve_key(entry) not in curves:
        raise InputError(f"the study has not read '{entry.curve}'. Make it with read_building.")
    return curves[curve_key(entry)] if entry.curve else None


def curve_key(entry: CurveEntry) -> CurveKey:
    return entry.curve, entry.reactions, entry.number


def _from_frame(frame: AnyStructure | None, entry: PushoverEntry) -> tuple[PushoverEntry, PushoverSteps]:
    if not isinstance(frame, Frame):
        raise InputError('give a curve or points, or a [structure] of kind "frame" to push.')
    own = {"period", "weight", "modal_mass_ratio", "participation_factor", "height"}
    for twice in sorted(own & entry.model_fields_set):
        raise InputError(f"{twice} comes from the frame, so leave it out.")
    (period, mode), pushover = first_mode(frame), frame_pushover(frame)
    if not pushover.converged:
        warn("The frame's pushover stopped converging before its end, which need not be where the building fails.")
    if frame.fracture_rotation is None or not frame.p_delta:
        warn("Tags need a pushover with P-delta and loss of strength. Set p_delta and fracture_rotation in the frame.")
    masses = np.array([story.mass for story in frame.stories])
    participation = float(masses @ mode / (masses @ mode**2))
    found = (
        period,
        masses.sum() * GRAVITY,
        participation * masses @ mode / masses.sum(),
        participation,
        frame.heights.sum(),
    )
    names = ("period", "weight", "modal_mass_ratio", "participation_factor", "height")
    entry = entry.model_copy(update=dict(zip(names, map(float, found), strict=True)))
    return entry, PushoverSteps(100 * pushover.roof_drift_ratio, pushover.base_shear / 1e3, "%", "kN")


def _settled(key: str, given: str | None, in_file: str, size: Callable[[str], object]) -> str:
    if given and in_file and size(given) != size(in_file):
        raise InputError(f"mixed units: the file has '{in_file}', but {key} is '{given}'.")
    if not (given or in_file):
        example = '"%", "ratio", "in" or "m"' if key == "displacement_unit" else '"kip", "kN", or "g" for Sa'
        raise InputError(f"the curve states no unit, so give {key}: {example}.")
    return given or in_file


def _force_per_g(entry: PushoverEntry, newtons: float | None) -> float:
    if newtons is None:
        if entry.weight or entry.modal_mass_ratio:
            raise InputError("a curve in g is spectral acceleration already, so it has no weight or modal_mass_ratio.")
        return 1.0
    if entry.weight is None:
        raise InputError('give the weight that the base shear belongs to, such as "1380 kip".')
    if entry.modal_mass_ratio is None:
        assume(f"The first mode was assumed to hold {_USUAL_MASS_RATIO:.0%} of the mass. Set modal_mass_ratio.")
    return entry.weight * (entry.modal_mass_ratio or _USUAL_MASS_RATIO) / newtons


def _period(entry: PushoverEntry, curve: PushoverCurve, units: PushoverUnits, stories: int | None) -> float:
    """The given one, checked against the curve's own; or that. A wrong unit shows in one of these checks."""
    strength = float(curve.force.max())
    elastic = strength / curve.stiffness
    if not _STRENGTHS[0] < strength < _STRENGTHS[1]:
        raise InputError(
            f"mixed units? The peak base shear comes to {strength:.3g} g. Check force_unit and the weight."
        )
    drift, meters = units.drift_ratio(elastic), units.meters(elastic)
    if drift and not _YIELD_DRIFTS[0] < drift < _YIELD_DRIFTS[1]:
        raise InputError(f"mixed units? The building would yield at a drift of {drift:.3%}. Check displacement_unit.")
    if meters is None:
        if entry.period is None:
            raise InputError("give the period, or the height from which it can be found.")
        # Any building's roof is between these heights.
        implied = strength * GRAVITY * (entry.period / (2 * math.pi)) ** 2 * _USUAL_PARTICIPATION / (drift or 1)
        if not 1.5 < implied < 500:
            raise InputError(
                f"mixed units? The period, strength and drift imply a height of {implied:.3g} m. Check each."
            )
        if stories and not _STORY_HEIGHTS[0] < implied / stories < _STORY_HEIGHTS[1]:
            warn(
                f"The period, strength and drift imply a height of {implied:.3g} m, which is odd for {stories} "
                "stories. Check the units and the weight, or give the height."
            )
        return entry.period
    factor = 1.0 if _is_spectral(units) else entry.participation_factor or _USUAL_PARTICIPATION
    own = 2 * math.pi * math.sqrt(meters / factor / strength / GRAVITY)
    if entry.period is None:
        if not 0.03 < own < 8:
            raise InputError(f"mixed units? The curve implies a period of {own:.3g} s. Check displacement_unit.")
        assume(f"The period, {own:.3g} s, was found from the curve's slope, with a participation factor of {factor:g}.")
        return own
    odds = max(own / entry.period, entry.period / own)
    message = f"The curve's slope implies a period of {own:.3g} s, but the period given is {entry.period:.3g} s."
    if odds > _PERIODS_IN_OTHER_UNITS:
        raise InputError(f"mixed units? {message} Check the units, the weight and the height.")
    if odds > _PERIODS_AT_ODDS:
        warn(f"{message} Check the weight, and that both are of the same model.")
    return entry.period
