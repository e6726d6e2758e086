"""The report's section on the assembly method."""

import math

from quakeworth.report._section import ReportSection
from quakeworth.report.assembly._figures import assembly_figures
from quakeworth.report.recovery._figures import recovery_figures
from quakeworth.study.assembly._result import AssemblyResult, stripe_rows
from quakeworth.study.recovery._output import recovery_keys

__all__: list[str] = []


def _context(result: AssemblyResult) -> dict[str, object]:
    return {
        "assembly_recovery": result._recovery and recovery_keys(result._recovery),
        "assembly_rows": stripe_rows(result),
        "assembly_consequences": any(
            math.isfinite(each.collapse) or math.isfinite(each.carbon) for each in result._consequences.stripes
        ),
        "assembly_names": {each.id: each.name for each in result.simulation.inventory.assemblies},
    }


SECTION = ReportSection[AssemblyResult](
    context=_context, figures=lambda result: assembly_figures(result) | recovery_figures(result._recovery, "assembly")
)
