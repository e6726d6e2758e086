"""What the assembly method gives the estimate."""

import numpy as np

from quakeworth.methods.estimate._ranges import OWN_DISPERSION
from quakeworth.study._evidence import Curve, Evidence, LossEvidence, SafetyEvidence
from quakeworth.study.assembly._consequences import loses_strength
from quakeworth.study.assembly._result import AssemblyResult
from quakeworth.study.building._building import ResolvedBuilding


def assembly_evidence(result: AssemblyResult, building: ResolvedBuilding) -> Evidence:
    own = [each for each in building.own_structures if each]
    is_given = result.simulation.settings.collapse is not None
    is_lower_bound = not (is_given or all(map(loses_strength, own)))
    return evidence_of(result, "your own model and assemblies", OWN_DISPERSION, is_lower_bound=is_lower_bound)


def evidence_of(result: AssemblyResult, source: str, dispersion: float, *, is_lower_bound: bool = False) -> Evidence:
    if result.risk is None:
        return Evidence(source)
    hazard, found = result.risk.repair.hazard, result._consequences
    loss = LossEvidence.of(result.risk.repair, result.risk.standard_error)
    recovery = result._recovery.curve if result._recovery else None
    if not (found.annual and found.annual.collapse > 0):
        return Evidence(source, loss, None, dispersion, recovery)
    collapse = _chance_of_collapse(result)
    # Deaths from falling components are few beside those from collapse, and are taken to go with them.
    in_each = None if found.annual_fatalities is None else found.annual_fatalities / found.annual.collapse
    deaths = None if in_each is None else lambda levels: in_each * collapse(levels)
    return Evidence(source, loss, SafetyEvidence(hazard, collapse, deaths, is_lower_bound), dispersion, recovery)


def _chance_of_collapse(result: AssemblyResult) -> Curve:
    if fit := result._consequences.collapse:
        fragility = fit.fragility
        return lambda levels: fragility.exceedance(levels)[:, 0]
    chances = [0, *(each.collapse for each in result._consequences.stripes)]
    return lambda levels: np.interp(levels, np.append(0, result.simulation.levels), chances)
