"""Collapse, casualties and carbon by the assembly method, for a described building."""

import math
from dataclasses import dataclass, replace

from quakeworth.core._warnings import assume, warn
from quakeworth.core._wording import figure
from quakeworth.hazard import HazardCurve
from quakeworth.methods.assembly import AssemblyRisk, Simulation
from quakeworth.methods.assembly._collapse import CollapseFit, apparent_ductility, fit_collapse, with_spectral_shape
from quakeworth.methods.assembly._consequences import (
    Consequences,
    Exposed,
    annual_consequences,
    stripe_consequences,
    usual_replacement_carbon,
    without_carbon,
)
from quakeworth.methods.assembly._population import collapse_casualty_rates, population
from quakeworth.methods.assembly._stripes import DCR_AT_YIELD, Structure
from quakeworth.methods.estimate._fallen_area import collapsed_share
from quakeworth.methods.generated._structure import period_based_ductility
from quakeworth.methods.hazus._derivation import is_off_period
from quakeworth.response import Demands, Frame, frame_periods
from quakeworth.response._fishbone import PARTS, Fishbone
from quakeworth.study.assembly._table import Assemblies
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._structure import AnyStructure

FEWEST_STRIPES = 3


@dataclass(frozen=True, eq=False)
class ConsequenceResult:
    """`collapse` is None where no fragility was fitted, and `annual` where there is no hazard.

    Collapse and deaths are a lower bound where they rest on a structure that never loses strength.
    """

    exposed: Exposed | None = None
    collapse: CollapseFit | None = None
    stripes: tuple[Consequences, ...] = ()
    annual: Consequences | None = None
    is_lower_bound: bool = False

    @property
    def annual_fatalities(self) -> float | None:
        deaths = self.of_a_year().get("fatalities", math.nan)
        return deaths if math.isfinite(deaths) else None

    def of_stripe(self, at: int) -> dict[str, float]:
        if not self.exposed:
            return {}
        peak = math.nan if self.exposed.peak_occupants is None else self.exposed.peak_occupants
        return self._figures(self.stripes[at]) | {"fatalities_at_peak": self.stripes[at].deaths * peak}

    def of_a_year(self) -> dict[str, float]:
        return self._figures(self.annual) if self.annual else {}

    def keys(self) -> dict[str, object]:
        fit = self.collapse
        return {
            "annual_collapse_rate": self.annual and self.annual.collapse,
            "annual_fatalities": self.annual_fatalities,
            "collapse_is_lower_bound": self.is_lower_bound,
            "exposed": self.exposed and _exposed_keys(self.exposed),
            "collapse": fit and _collapse_keys(fit),
        }

    def _figures(self, found: Consequences) -> dict[str, float]:
        people = math.nan if self.exposed is None or self.exposed.occupants is None else self.exposed.occupants
        return {
            "fatality_rate": found.deaths,
            "fatalities": found.deaths * people,
            "fatalities_from_falling": found.falling_deaths * people,
            "serious_injuries": found.injuries * people,
            "carbon_kg": found.carbon,
        }


def _exposed_keys(exposed: Exposed) -> dict[str, object]:
    with_units = {"floor_area": "floor_area_m2", "replacement_carbon": "replacement_carbon_kg"}
    return {with_units.get(name, name): value for name, value in vars(exposed).items()}


def _collapse_keys(fit: CollapseFit) -> dict[str, object]:
    plain = (
        "beta",
        "record_dispersion",
        "modeling_dispersion",
        "shape_factor",
        "reserve",
        "ductility",
        "epsilon",
        "basis",
    )
    return {
        "median_g": fit.median,
        "analysis_median_g": fit.analysis_median,
        **{name: getattr(fit, name) for name in plain},
        "levels_g": fit.levels,
        "collapses": fit.collapses.astype(int),
        "analyses": fit.analyses.astype(int),
    }


def collapse_of(
    table: Assemblies, demands: Demands, curve: HazardCurve | None, structure: Structure | None, *, far_field: bool
) -> CollapseFit | None:
    """Other records than the far-field set may have been chosen for their shape, so they get no factor unasked."""
    if table.collapse or not table.fit_collapse or demands.stripes.size < FEWEST_STRIPES:
        return None
    fit = fit_collapse(demands, table.collapse_drift, table.modeling_dispersion, extrapolate=structure is not None)
    fit = fit and replace(fit, reserve=table.collapse_reserve)
    if fit is None or curve is None:
        return fit
    ductility = table.ductility
    if structure:
        periods = frame_periods(structure) if isinstance(structure, Frame) else structure.periods
        if is_off_period(fit.imt, round(float(periods[0]), 2)) and not ductility:
            return fit
        if far_field and not ductility:
            ductility = (
                period_based_ductility(structure, table.collapse_drift)
                if isinstance(structure, Fishbone)
                else apparent_ductility(fit, demands, max(table.dcr_at_yield or [DCR_AT_YIELD]))
            )
    return with_spectral_shape(fit, curve, fit.imt.period, ductility) if ductility else fit


def loses_strength(structure: AnyStructure) -> bool:
    if isinstance(structure, Frame):
        return structure.fracture_rotation is not None
    if isinstance(structure, Fishbone):
        return any(getattr(structure, part).capping_rotation for part in PARTS)
    return math.isfinite(structure.backbone.collapse_ductility)


def exposed_in(building: ResolvedBuilding, table: Assemblies, stories: int) -> Exposed:
    given, area = building.given, table.floor_area or building.given.floor_area
    name = building.hazus_type(stories)
    occupants, peak = given.occupants, None
    if given.occupancy:
        usual = population(given.occupancy)
        if occupants is None and area:
            occupants = usual.mean * area
            assume(f"Casualties are among {figure(occupants)} occupants, the mean of FEMA P-58's population model.")
        peak = None if occupants is None else occupants * usual.peak / usual.mean
    return Exposed(
        occupants,
        peak,
        area,
        table.collapsed_share or collapsed_share(name, stories, building.deficiencies),
        *collapse_casualty_rates(name),
        table.replacement_carbon or (usual_replacement_carbon(name, area) if area else None),
    )


def consequences_of(
    simulation: Simulation, exposed: Exposed, collapse: CollapseFit | None, risk: AssemblyRisk | None
) -> ConsequenceResult:
    stripes = stripe_consequences(simulation, exposed)
    if risk is None:
        return ConsequenceResult(exposed, collapse, stripes)
    annual = annual_consequences(simulation, stripes, exposed, risk.repair.hazard, risk.fate_rates["collapsed"])
    return ConsequenceResult(exposed, collapse, stripes, annual)


def warn_of_gaps(simulation: Simulation, found: ConsequenceResult, *, has_type: bool) -> None:
    exposed, states = found.exposed, [state for each in simulation.inventory.assemblies for state in each.damage_states]
    if any(math.isfinite(each.carbon) for each in found.stripes) and (lacking := without_carbon(simulation)):
        warn(f"The carbon of repairs is too low, because none is known for {', '.join(lacking)}.")
    if found.is_lower_bound:
        warn("The structure never loses strength, so the assemblies' collapse and deaths are a lower bound.")
    if exposed is None or not exposed.occupants:
        return
    if math.isnan(found.stripes[0].collapse):
        warn("No analysis collapsed, so the assemblies give no deaths. Give them a collapse fragility.")
    elif not has_type:
        assume(
            f"Without building.type, {exposed.collapsed_share:.0%} of the floor area was taken to fall in a collapse."
        )
    if not exposed.floor_area and any(state.affected_area for state in states):
        warn("Casualties from falling components were not counted. They need assemblies.floor_area.")
