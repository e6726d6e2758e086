"""The result of tagging, and its keys in results.json."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from quakeworth.core._values import Columns, Tabular, stacked
from quakeworth.hazard import HazardCurve
from quakeworth.methods.tagging import MedianIda, TagFragility, TaggedState, Tagging
from quakeworth.methods.tagging._criteria import TAGS
from quakeworth.methods.tagging._results import LIMIT_STATES
from quakeworth.response import PushoverCurve
from quakeworth.study.tagging._pushover_units import PushoverUnits

PERCENTS = (16, 50, 84)


@dataclass(frozen=True, eq=False)
class Direction:
    """The `tagging` of one pushover direction, the `units` of its displacements, and the `hazard` curve used."""

    name: str
    units: PushoverUnits
    tagging: Tagging
    hazard: HazardCurve | None


@dataclass(frozen=True, eq=False)
class TaggingResult(Tabular):
    """Each of the `directions`, and the `governing` one, which collapses more often. The table is of damage states."""

    directions: tuple[Direction, ...]
    governing: Direction

    @property
    def fragility(self) -> TagFragility:
        """The tag fragility of the governing direction."""
        return self.governing.tagging.fragility

    def _columns(self) -> Columns:
        return stacked(
            {"direction": each.name, "unit": each.units.unit, **each.tagging._columns()} for each in self.directions
        )


def residual_limits(tagging: Tagging, state: TaggedState) -> dict[str, float]:
    """The measured residual displacement from which a state is yellow, and red; 0 if it is so regardless."""

    def limit(each: TaggedState, loss: float) -> float:
        lean = each.ida.residual_for(loss) if each.ida and loss > each.least_loss else 0.0
        # A lean as great as a worse state's peak shows that the building has been in that state.
        return lean if each.state.displacement <= state.state.displacement else max(lean, each.state.displacement)

    losses = {tag: tagging.rule.loss_for(tag) for tag in TAGS[1:]}
    return {tag: min(limit(each, loss) for each in tagging.states) for tag, loss in losses.items()}


def tagging_keys(result: TaggingResult) -> dict[str, object]:
    directions, rule = [_direction(each) for each in result.directions], result.governing.tagging.rule
    governing = directions[result.directions.index(result.governing)]
    return {
        "governing": result.governing.name,
        **{name: governing[name] for name in ("imt", "unit", "capacity_g", "p0", "fragility", "damage_states")},
        "criteria": asdict(rule.criteria),
        "aftershocks": rule.aftershocks and asdict(rule.aftershocks),
        "directions": directions,
    }


def _direction(direction: Direction) -> dict[str, object]:
    tagging, analysis, hazard = direction.tagging, direction.tagging.analysis, direction.hazard
    return {
        "name": direction.name,
        "imt": analysis.imt,
        **asdict(direction.units),
        "period_s": tagging.model.period,
        "capacity_g": tagging.rule.capacity,
        "p0": tagging.rule.p0,
        "p0_given": tagging.model.p0 is not None,
        "hazard": hazard and {"levels_g": hazard.levels, "annual_rates": hazard.rates},
        "fit": _curve(tagging.fit),
        "ida": {
            "given": tagging.model.ida and _ida(tagging.intact),
            "displacement": analysis.ductility * tagging.fit.displacement[1],
            **{f"levels_{percent}_g": analysis.percentile(percent) for percent in PERCENTS},
            "beta": analysis.beta,
            "reach": tagging.intact.reach,
        },
        "fragility": _fragility(direction),
        "damage_states": [_state(direction, each) for each in tagging.states],
        "added_states": [
            {"displacement": each.state.displacement, "capacity_loss": each.capacity_loss, "tag": each.tag}
            for each in tagging.added
        ],
    }


def _curve(curve: PushoverCurve) -> dict[str, object]:
    return {"displacement": curve.displacement, "sa_g": curve.force}


def _ida(ida: MedianIda) -> dict[str, object]:
    return {"displacement": ida.displacement, "levels_g": ida.levels}


def _place(units: PushoverUnits, displacement: float) -> dict[str, object]:
    return {
        "displacement": displacement,
        "drift_ratio": units.drift_ratio(displacement),
        "displacement_m": units.meters(displacement),
    }


def limit_keys(fragility: TagFragility, hazard: HazardCurve | None) -> dict[str, dict[str, object]]:
    rates = {
        key: fragility.curves(percent).annual_rates(hazard) if hazard else np.full(len(LIMIT_STATES), math.nan)
        for key, percent in {"annual_rate": None, **{f"annual_rate_{each}": each for each in PERCENTS}}.items()
    }
    return {
        name: asdict(limit) | {"beta": limit.beta} | {key: each[at] for key, each in rates.items()}
        for at, (name, limit) in enumerate(fragility.limits.items())
    }


def _fragility(direction: Direction) -> dict[str, object]:
    tagging, keys = direction.tagging, limit_keys(direction.tagging.fragility, direction.hazard)
    for name, onset in tagging.onsets.items():
        error = tagging.analysis.at(tagging.analysis.standard_error, onset / tagging.fit.displacement[1])
        median = tagging.fragility.limits[name].median
        keys[name] |= _place(direction.units, onset) | {"standard_error": None if tagging.model.ida else median * error}
    return dict(keys)


def _state(direction: Direction, tagged: TaggedState) -> dict[str, object]:
    state, same = (
        tagged.state,
        ("collapse", "residual", "capacity_loss", "least_loss", "annual_rate", "tag", "spectral_ratio"),
    )
    return {
        "name": state.name,
        "description": state.description,
        **_place(direction.units, state.displacement),
        "level_g": tagged.level,
        "capacity_g": tagged.capacity,
        **{name: getattr(tagged, name) for name in same},
        "residual_limits": residual_limits(direction.tagging, tagged),
        "period_s": tagged.period,
        "curve": tagged.curve and _curve(tagged.curve),
        "ida": tagged.ida and _ida(tagged.ida),
        "back_to_back": tagged.back_to_back and asdict(tagged.back_to_back),
    }
