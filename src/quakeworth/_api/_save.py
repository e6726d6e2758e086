"""Writing any result's files."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from quakeworth.core._errors import InputError
from quakeworth.files._inputs import refuse_to_replace
from quakeworth.files._interview import interview_files
from quakeworth.files._library import library_files
from quakeworth.files._output import Content, csv_text, write_together
from quakeworth.files._results import assessment_files, response_files
from quakeworth.files._text import AnyPath
from quakeworth.files._tool_tables import fit_files, motion_files
from quakeworth.methods.hazus._library import Library
from quakeworth.report._assessment import further_pages
from quakeworth.report._page import render_report
from quakeworth.study._assessment import OPTIONAL_FILES, Assessment
from quakeworth.study.decision._interview import Interview
from quakeworth.study.tools._fit import FitResult
from quakeworth.study.tools._hazard import HazardResult
from quakeworth.study.tools._motions import SimulatedMotions
from quakeworth.study.tools._respond import Response

if TYPE_CHECKING:
    from quakeworth.portfolio.output._result import PortfolioResult
    from quakeworth.portfolio.output._screening import Screening


def save(
    result: "Assessment | Response | Library | Screening | PortfolioResult | SimulatedMotions | FitResult | Interview "
    "| HazardResult",
    folder: AnyPath,
    *,
    table_format: str = "csv",
) -> tuple[Path, ...]:
    """Write a result's files into a folder, and return their paths. A failure leaves earlier files whole.

    `table_format` is that of an inventory's results: "csv", "xlsx", "parquet" or "geojson".
    """
    contents: dict[str, Content]
    if isinstance(result, Library):
        return write_together(Path(folder), library_files(result))
    if isinstance(result, Assessment):
        contents, inputs = _assessment_files(result, Path(folder)), result.study.inputs
    elif isinstance(result, SimulatedMotions | FitResult):
        tables = fit_files(result) if isinstance(result, FitResult) else motion_files(result)
        contents, inputs = {"report.html": render_report(result), **tables}, result.inputs
        for other in sorted(Path(folder).glob("records/simulation_*.csv")):
            if isinstance(result, SimulatedMotions) and f"records/{other.name}" not in tables:
                raise InputError(
                    f"{other} is from an earlier run, and would pass for one of this. Choose another folder."
                )
    elif isinstance(result, Interview):
        contents, inputs = {"report.html": render_report(result), **interview_files(result)}, result.inputs
    elif isinstance(result, HazardResult):
        contents, inputs = {"report.html": render_report(result), "hazard.csv": csv_text(result._columns())}, ()
        _require_own_hazard(Path(folder))
    elif isinstance(result, Response):
        contents, inputs = {**response_files(result)}, result.inputs
    else:
        # Imported here because it needs pandas, which the other commands are quicker without.
        from quakeworth._api._portfolio import save_portfolio

        return save_portfolio(result, Path(folder), table_format)
    refuse_to_replace(inputs, [Path(folder) / name for name in contents])
    return write_together(Path(folder), contents)


def _require_own_hazard(folder: Path) -> None:
    """A user's own hazard.csv, or that of an assessment, must not be lost."""
    with suppress(OSError), (folder / "hazard.csv").open("rb") as stream:
        if not stream.readline(200).startswith(b"name,latitude,longitude,vs30,edition,"):
            raise InputError(f"{folder} has another hazard.csv, which would be replaced. Choose another folder.")


def _assessment_files(result: Assessment, folder: Path) -> dict[str, Content]:
    # What an earlier run left must not pass for part of this one.
    emptied = {name: "" for name in OPTIONAL_FILES if (folder / name).is_file()}
    return {"report.html": render_report(result), **emptied, **assessment_files(result), **further_pages(result)}
