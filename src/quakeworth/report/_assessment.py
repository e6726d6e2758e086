"""The report on a building: the common parts, and each method's section."""

from importlib import import_module
from typing import Any

from quakeworth.report._figures import (
    bands_figure,
    hazard_figure,
    loss_figure,
    spectrum_figure,
    strongest_shown,
    vulnerability_figure,
)
from quakeworth.report._html import render_page
from quakeworth.report._names import COMPONENT_NAMES, METHOD_NAMES
from quakeworth.report._plotting import Figure
from quakeworth.report._property import nearby_faults
from quakeworth.report._section import ReportSection
from quakeworth.report.decision._figures import decision_figures
from quakeworth.report.decision._page import decision_context
from quakeworth.report.estimate._owner import owner_context
from quakeworth.report.lender._page import render_lender
from quakeworth.study._assessment import Assessment
from quakeworth.study._methods import BY_NAME


def render_assessment(result: Assessment) -> str:
    description, sections = result.study.description, _sections(result)
    context: dict[str, object] = dict.fromkeys(BY_NAME) | result.methods
    figures: dict[str, Figure] = {}
    for section, own in sections:
        context |= section.context(own)
        figures |= section.figures(own)
    figures |= decision_figures(result.decision.decision) if result.decision else {}
    figures |= _loss_figures(result)
    for section, own in sections:
        figures |= section.detail_figures(own)
    return render_page(
        "assessment.html",
        description.building.currency,
        assessment=result,
        description=description,
        building=description.building,
        ran=list(result.methods),
        losses=result.losses,
        side_by_side=_side_by_side(result),
        **nearby_faults(result),
        history=result.time_history,
        **context,
        **decision_context(result),
        **owner_context(result),
        warnings=result.warnings,
        inputs=result.study.inputs,
        figures=figures,
        component_names=COMPONENT_NAMES,
        method_names=METHOD_NAMES,
    )


def further_pages(result: Assessment) -> dict[str, str]:
    pages = {name: render for section, _ in _sections(result) for name, render in section.pages.items()}
    return {name: render(result) for name, render in (pages | {"lender.html": render_lender}).items()}


def _sections(result: Assessment) -> list[tuple[ReportSection[Any], Any]]:
    return [(import_module(f"quakeworth.report.{method.name}").SECTION, each) for method, each in result._results]


def _side_by_side(result: Assessment) -> dict[str, dict[str, Any]]:
    """The estimate and each method that has an annual loss, unless the estimate is all from the only one."""
    if not (result.estimate and result.losses):
        return {}
    keys = {each.name: each.keys(own) for each, own in result._results if each.name in result.losses}
    rows = {"estimate": result.estimate} | {
        name: {**each, "annual_loss": result.losses[name].annual_loss} for name, each in keys.items()
    }
    shown = ("annual_loss", "annual_collapse_rate", "annual_fatalities")
    return {name: {key: row.get(key) for key in shown} for name, row in rows.items()} if len(rows) > 2 else {}


def _loss_figures(result: Assessment) -> dict[str, Figure]:
    losses = result.losses
    if not (losses and result.hazard):
        return {}
    spectrum = spectrum_figure(result.hazard)
    return {
        "hazard": hazard_figure({str(risk.hazard.imt): risk.hazard for risk in losses.values()}),
        "loss": loss_figure(losses),
        **{f"bands-{name}": bands_figure(risk) for name, risk in losses.items()},
        **({"spectrum": spectrum} if any(any(trace["y"]) for trace in spectrum["data"]) else {}),
        **{
            f"vulnerability-{name}": vulnerability_figure(risk.vulnerability, strongest_shown(risk.hazard), {})
            for name, risk in losses.items()
        },
    }
