"""The assembly method, on a structural model and components that are generated from the building's outline."""

from quakeworth.study._evidence import Evidence, EvidenceUse
from quakeworth.study._method import DecisionUse, Method
from quakeworth.study.assembly._evidence import evidence_of
from quakeworth.study.assembly._output import assembly_losses, assembly_rows
from quakeworth.study.building._building import ResolvedBuilding
from quakeworth.study.generated._output import FILE_NAMES, TITLE, generated_files, generated_lines
from quakeworth.study.generated._result import GeneratedResult, generated_keys
from quakeworth.study.generated._run import run_generated
from quakeworth.study.generated._table import Generated

__all__: list[str] = []


def _evidence(result: GeneratedResult, _: ResolvedBuilding) -> Evidence:
    structure = result.structure
    checked = "" if structure.checked_against else ", of a type that was not checked against detailed analyses"
    return evidence_of(result, f"the generated model of this building{checked}", structure.modeling_dispersion)


METHOD = Method[GeneratedResult](
    name="generated",
    title=TITLE,
    place=45,
    table=Generated,
    reads=("generated",),
    applies=lambda building, table: (building.has_class and building.given.floor_area) or table.model_fields_set,
    run=run_generated,
    loss=lambda result: result.risk.repair if result.risk else None,
    keys=generated_keys,
    rows=assembly_rows,
    files=generated_files,
    file_names=FILE_NAMES,
    summary=generated_lines,
    evidence=EvidenceUse(40, _evidence),
    decision=DecisionUse(
        preference=35,
        losses=assembly_losses,
        sees=lambda _: {"type", "design_level", "deficiencies", "recovery"},
        holds={"recovery"},
        has_lost_rent=True,
    ),
)
