"""The generated model of a described building: an [assemblies] table is inferred, and run as any other."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from quakeworth.core._errors import InputError, located
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._outcome import attempt
from quakeworth.core._units import FOOT
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, collect_warnings, reworded, warn
from quakeworth.hazard import SiteHazard
from quakeworth.hazard._curve import scaled
from quakeworth.methods.assembly import AssemblyInventory, OperationalUnit, SimulationSettings
from quakeworth.methods.assembly._consequences import usual_replacement_carbon
from quakeworth.methods.assembly._p58 import WORKERS_PER_CREW
from quakeworth.methods.assembly._simulation import require_feasible
from quakeworth.methods.assembly._stripes import partners
from quakeworth.methods.estimate._facts import generated_strengths
from quakeworth.methods.estimate._fallen_area import collapsed_share
from quakeworth.methods.estimate._medians import SpectrumSettings
from quakeworth.methods.generated._components import PRICE_YEAR, generate_components, typical_value
from quakeworth.methods.generated._outline import Outline
from quakeworth.methods.generated._quantities import Geometry
from quakeworth.methods.generated._stripes import reaching, run_to_collapse, usual_stripes
from quakeworth.methods.generated._structure import GeneratedStructure, generate_structure
from quakeworth.methods.generated._structure_overrides import InferredValue
from quakeworth.methods.generated._versions import anchorage_of, component_detailing, usual_yield_drift
from quakeworth.methods.hazus._derivation import is_off_period, nominal_period
from quakeworth.response import Demands
from quakeworth.study._method import RunSettings
from quakeworth.study.assembly._inputs import AssemblyInputs
from quakeworth.study.assembly._run import analyze, evaluate, hazard_curve
from quakeworth.study.assembly._table import Assemblies
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.building._site import ResolvedSite, intensity_measure
from quakeworth.study.generated._outline import check_fit, outline_of
from quakeworth.study.generated._result import COMPONENTS_FILE, GeneratedResult
from quakeworth.study.generated._table import Generated
from quakeworth.study.recovery._run import Box, run_recovery

_AREA_A_WORKER = 1000 * FOOT**2
_Value = TypeVar("_Value", float, str)


@dataclass(frozen=True)
class _Choices:
    """Takes what [generated] gives, or else what was inferred, and records which."""

    table: Generated
    made: list[InferredValue] = field(default_factory=list)

    def of(self, name: str, inferred: _Value, source: str, unit: str = "") -> _Value:
        given: _Value | None = getattr(self.table, name)
        value = inferred if given is None else given
        self.made.append(InferredValue(name, value, unit, source if given is None else "Given", given is not None))
        return value


def run_generated(
    site: ResolvedSite, building: ResolvedBuilding, run: RunSettings, table: Generated
) -> GeneratedResult:
    """With one seed, any two buildings meet the same motions and the same random numbers at every stripe."""
    outline, choices, run = outline_of(site, building), _Choices(table), _with_paired_records(run)
    structure = generate_structure(outline, table._overrides())
    outline, geometry = (
        replace(outline, deficiencies=structure.deficiencies),
        Geometry(structure.plan, structure.story_heights),
    )
    check_fit(outline, geometry, building)
    detailing, anchorage = (
        component_detailing(outline, structure.detailing),
        choices.of("anchorage", *anchorage_of(outline)),
    )
    components = generate_components(outline, geometry, detailing, anchorage)
    for stand_in in components.stand_ins:
        assume(f"For lack of a FEMA P-58 component, {stand_in}.")
    inventory = AssemblyInventory(components.items, outline.stories, _units(outline.stories, table.monthly_rent))
    hazard, imt = _shaking(site, structure.period, table)
    levels = np.array(table.stripes) if table.stripes else usual_stripes(hazard.curve(imt))
    keys = _assembly_keys(outline, structure, building.value, choices) | {"imt": str(imt)}
    keys |= {"ductility": structure.ductility} if run.records is None or table.ductility else {}
    assemblies = Assemblies.model_validate(keys)

    def shake(stripes: Floats) -> Demands:
        return analyze(assemblies, inventory, (structure.first, structure.second), imt, stripes, run)

    with collect_warnings() as said, located("generated"):
        require_feasible(assemblies._settings(run.seed), levels)
        demands = shake(levels) if table.stripes else run_to_collapse(shake, levels)
        curve = hazard_curve(hazard, imt, demands.stripes)
        result = evaluate(building, run, assemblies, AssemblyInputs(inventory), demands, curve, structure.first)
    for message in said:
        warn(message if "interpolated" in message else reworded(message, f"In the generated model: {message}"))
    box = Box(structure.plan, outline.floor_area, structure.story_heights)
    # An owner acts on recovery's targets and changes, so they are at the shaking that the estimate corrects to.
    strength = generated_strengths(building.facts.value, building.facts_as_built.value, SpectrumSettings())[0]
    felt = curve and scaled(curve, 1 / strength)
    recovery = run_recovery(site, building, run, result.simulation, result.detail, felt, box, WORKERS_PER_CREW)
    return GeneratedResult(
        **vars(replace(result, periods=structure.first.periods, _recovery=recovery)),
        outline=outline,
        structure=structure,
        inferred=(*structure.inferred, *choices.made),
        stand_ins=components.stand_ins,
        hazard=hazard,
        mapped=site.mapped.value,
        building=building,
        settings=run,
        assembly_table=keys | {"stripes": demands.stripes.tolist()},
    )


def default_settings(outline: Outline, structure: GeneratedStructure, value: float, seed: int) -> SimulationSettings:
    """Those of `run_generated`, where [generated] gives nothing."""
    return Assemblies.model_validate(_assembly_keys(outline, structure, value, _Choices(Generated())))._settings(seed)


def _with_paired_records(run: RunSettings) -> RunSettings:
    if fault := attempt(partners, run.records or ()).fault:
        warn(f"The generated model was shaken by the far-field records, not by yours: {fault}")
        return replace(run, records=None)
    return run


def _shaking(site: ResolvedSite, first_period: float, table: Generated) -> tuple[SiteHazard, IntensityMeasure]:
    """Stripes that are given are of Sa at the first period, so that is the measure wherever it can be."""
    period = nominal_period(first_period)
    hazard = reaching(site.hazard.use(), period)
    imt = intensity_measure(None, hazard, period)
    if table.stripes and is_off_period(imt, period):
        raise InputError(
            f"generated.stripes: they are of SA({period:g}), which the hazard cannot give. Leave them out."
        )
    return hazard, imt


def _units(stories: int, monthly_rent: float) -> tuple[OperationalUnit, ...]:
    rented = [OperationalUnit(f"Story {story}", story, monthly_rent / stories) for story in range(1, stories + 1)]
    return (*rented, OperationalUnit("Roof", stories + 1))


def _assembly_keys(outline: Outline, structure: GeneratedStructure, value: float, choices: _Choices) -> dict[str, Any]:
    """The [assemblies] table, as a file would have it."""
    table, usual = choices.table, typical_value(outline)
    source = (
        f"The replacement cost, over ${usual / outline.floor_area * FOOT**2:.0f} a square foot, which by judgment is "
        f"usual for {outline.occupancy} at FEMA P-58's prices of {PRICE_YEAR}"
    )
    prices = {"year": PRICE_YEAR, "location_factor": choices.of("price_factor", value / usual, source)}
    share = collapsed_share(outline.type, outline.stories, outline.deficiencies)
    share = choices.of("collapsed_share", share, "Judgment: a quarter, and more with deficiencies")
    carbon = usual_replacement_carbon(outline.type, outline.floor_area)
    carbon = choices.of("replacement_carbon", carbon, "Judgment, from the carbon in a dollar of repairs", "kg")
    crews = max(round(outline.floor_area / outline.stories / _AREA_A_WORKER / WORKERS_PER_CREW), 1)
    return {
        "inventory": COMPONENTS_FILE,
        **table.model_dump(
            include={"record_count", "realizations", "no_loss_below", "detail_level"}, exclude_none=True
        ),
        "common_draws": True,
        "prices": prices,
        "added_dispersion": choices.of("added_dispersion", 0.25, "FEMA P-58's for a model that has hardly yielded"),
        "collapse_drift": structure.collapse_drift,
        "collapse_reserve": structure.collapse_reserve,
        "modeling_dispersion": structure.modeling_dispersion,
        "yield_drift": choices.of("yield_drift", usual_yield_drift(outline), "Judgment; it gives the residual drift"),
        "demolition": {"median": choices.of("demolition_drift", 0.01, "FEMA P-58's median residual drift")},
        "total_loss": choices.of("total_loss", 1.0, "Repairs go on up to the replacement cost"),
        "floor_area": f"{outline.floor_area!r} m^2",
        "collapsed_share": share,
        "replacement_carbon": f"{carbon!r} kg",
        "replacement_time": f"{choices.of('replacement_time', 720.0, 'Judgment', 'days')!r} days",
        "slow": {"crews": crews},
        "fast": {"crews": crews},
    }
