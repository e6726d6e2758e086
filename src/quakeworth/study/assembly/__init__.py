"""Assembly-based vulnerability (Porter & Kiremidjian 2001)."""

from quakeworth.study._evidence import EvidenceUse
from quakeworth.study._method import DecisionUse, Method
from quakeworth.study.assembly._evidence import assembly_evidence
from quakeworth.study.assembly._output import (
    ASSEMBLY_TABLES,
    TITLE,
    assembly_lines,
    assembly_losses,
    assembly_rows,
    assembly_tables,
)
from quakeworth.study.assembly._result import AssemblyResult, assembly_keys
from quakeworth.study.assembly._run import require_usable, run_assemblies

__all__: list[str] = []

METHOD = Method[AssemblyResult](
    name="assembly",
    title=TITLE,
    place=40,
    reads=("assemblies",),
    loads=("assemblies",),
    check=require_usable,
    run=run_assemblies,
    loss=lambda result: result.risk.repair if result.risk else None,
    keys=assembly_keys,
    rows=assembly_rows,
    files=assembly_tables,
    file_names=ASSEMBLY_TABLES,
    summary=assembly_lines,
    evidence=EvidenceUse(10, assembly_evidence),
    decision=DecisionUse(
        preference=10,
        losses=assembly_losses,
        sees=lambda table, _: {"variant", "recovery"} | (set() if table.demands else {"stories"}),
        holds={"variant", "recovery"},
        has_lost_rent=True,
    ),
)
