"""What makes the estimate as large as it is."""

import numpy as np

from quakeworth.core._warnings import collect_warnings
from quakeworth.hazard._integral import weights_on
from quakeworth.methods.estimate._facts import corrected_class, with_deficiencies
from quakeworth.methods.hazus._consequences import mean_repair_costs
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.study._method import BuildingLosses
from quakeworth.study.estimate._class_evidence import CorrectedClass


def median_return_period(losses: BuildingLosses) -> float | None:
    """Half of the annual loss comes from shaking that is more frequent than once in this many years."""
    model, hazard = losses.model, losses.hazard
    parts = weights_on(hazard, model.levels) * (model.probabilities @ model.losses)
    if not parts.sum() > 0:
        return None
    # Each level stands for the shaking on both sides of it.
    level = np.interp(parts.sum() / 2, np.cumsum(parts) - parts / 2, model.levels)
    rate = float(hazard.rate_at(level))
    return 1 / rate if rate > 0 else None


def component_shares(by_class: CorrectedClass) -> list[float]:
    """Of the annual loss by shaking: repairs to each of Hazus's three components, and last the total losses."""
    states, occupancy = by_class.model.states, by_class.building.given.occupancy or ""
    # Complete structural damage puts every component in its last state.
    written_off = np.zeros_like(states)
    written_off[:, :, -1] = states[:, :1, -1]
    parts = [*((states - written_off) * only[:, np.newaxis] for only in np.eye(3)), written_off]
    weights = weights_on(by_class.shaking[1].mean, LEVELS)
    losses = [float(mean_repair_costs(each, [occupancy])[0] @ weights) for each in parts]
    return [each / (sum(losses) or 1) for each in losses]


def deficiency_factor(by_class: CorrectedClass) -> float | None:
    """How many times as often the class collapses by shaking with its deficiencies as without; None if it has none."""
    facts, (measure, soils) = by_class.facts, by_class.shaking
    if not any(each.deficiencies for each in facts.branches):
        return None
    with collect_warnings():
        regular = corrected_class(with_deficiencies(facts, set()), measure.to_reference, by_class.response)
    weights = weights_on(soils.mean, LEVELS)
    without = float(regular.collapse @ weights)
    return float(by_class.model.collapse @ weights) / without if without else None
