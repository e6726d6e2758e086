"""The report's section on the generated model."""

from quakeworth.core._units import FOOT
from quakeworth.core._wording import figure
from quakeworth.methods.generated._components import LEFT_OUT
from quakeworth.methods.generated._structure_overrides import InferredValue
from quakeworth.report._section import ReportSection
from quakeworth.report.generated._drawing import drawing_of
from quakeworth.report.generated._figures import generated_figures, where_repaired
from quakeworth.report.recovery._figures import recovery_figures
from quakeworth.study.assembly._result import stripe_rows
from quakeworth.study.generated._result import GeneratedResult
from quakeworth.study.recovery._output import recovery_keys

__all__: list[str] = []


def _shown(inferred: InferredValue) -> str:
    if isinstance(inferred.value, str):
        return inferred.value
    if inferred.unit == "m":
        return f"{figure(inferred.value, 3)} m ({inferred.value / FOOT:.3g} ft)"
    return f"{figure(inferred.value, 3)} {inferred.unit}".strip()


def _context(result: GeneratedResult) -> dict[str, object]:
    shown = where_repaired(result)
    return {
        "generated_shown": shown,
        "generated_recovery": result._recovery and recovery_keys(result._recovery),
        "generated_rows": stripe_rows(result),
        "generated_names": {each.id: f"{each.name} ({each.id})" for each in result.simulation.inventory.assemblies},
        "generated_values": [(each, _shown(each)) for each in result.inferred],
        "generated_drawing": drawing_of(shown),
        "generated_left_out": LEFT_OUT,
    }


SECTION = ReportSection[GeneratedResult](
    context=_context, figures=lambda result: generated_figures(result) | recovery_figures(result._recovery, "generated")
)
