"""Tagging for a described building."""

import math
from collections.abc import Sequence

from quakeworth.core._errors import located
from quakeworth.core._warnings import assume, warn
from quakeworth.methods.tagging import Tagging, tag_building
from quakeworth.methods.tagging._model import PushoverModel
from quakeworth.methods.tagging._procedure import warn_if_flexible
from quakeworth.methods.tagging._results import LIMIT_STATES
from quakeworth.study._method import RunSettings
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import ResolvedSite, intensity_measure
from quakeworth.study.tagging._pushover_models import Curves, pushover_model
from quakeworth.study.tagging._pushover_units import PushoverUnits
from quakeworth.study.tagging._result import Direction, TaggingResult
from quakeworth.study.tagging._table import PushoverEntry, TaggingEntry

_TALL_STORIES, _TALL_METERS = 8, 30.0


def pushover_place(entries: Sequence[PushoverEntry], number: int) -> str:
    return f"pushover[{number}]" if len(entries) > 1 else "pushover"


def pushover_models(
    building: ResolvedBuilding, entries: Sequence[PushoverEntry], curves: Curves
) -> list[tuple[PushoverModel, PushoverUnits]]:
    models = []
    for number, entry in enumerate(entries, 1):
        with located(pushover_place(entries, number)):
            models.append(pushover_model(entry, curves, building.own_structures[number > 1], building.given.stories))
    return models


def run_tagging(
    site: ResolvedSite,
    building: ResolvedBuilding,
    settings: RunSettings,
    entries: Sequence[PushoverEntry],
    table: TaggingEntry,
    curves: Curves,
) -> TaggingResult:
    hazard, models = site.hazard_if_any(), pushover_models(building, entries, curves)
    stories, height = building.given.stories or 0, max(units.height or 0 for _, units in models)
    if stories >= _TALL_STORIES or height >= _TALL_METERS:
        warn_if_flexible(f"{stories} stories" if stories >= _TALL_STORIES else f"a height of {height:.0f} m")
    if not (table.category or table.beta_u):
        assume("No tagging.category was given, so the largest uncertainties were used, those of mill buildings.")
    if len(models) == 1:
        warn("Only one direction was pushed. The tags hold if it is the weaker one.")
    directions = []
    for number, (entry, (model, units)) in enumerate(zip(entries, models, strict=True), 1):
        with located(pushover_place(entries, number)):
            curve = hazard.curve(intensity_measure(None, hazard, model.period)) if hazard else None
            tagging = tag_building(model, curve, table._build(), records=settings.records, workers=settings.workers)
        directions.append(Direction(entry.name or f"Direction {number}", units, tagging, curve))
    governing = max(directions, key=lambda each: _weakness(each.tagging))
    for other in directions:
        ours, theirs = governing.tagging.annual_rates or {}, other.tagging.annual_rates or {}
        if oftener := [name for name in LIMIT_STATES if theirs.get(name, 0) > ours.get(name, 0)]:
            warn(f"'{governing.name}' governs by collapse, but '{other.name}' governs these: {', '.join(oftener)}.")
    return TaggingResult(tuple(directions), governing)


def _weakness(tagging: Tagging) -> tuple[float, float]:
    """By the rate of collapse; without a hazard by p0, and then by capacity on a spectrum of constant velocity."""
    rate = tagging.annual_rates["collapse"] if tagging.annual_rates else tagging.rule.p0
    return rate, -math.log(tagging.rule.capacity * tagging.model.period)
