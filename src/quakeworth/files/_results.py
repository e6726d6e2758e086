"""Stored results: their JSON, and the tables beside it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakeworth.core._errors import InputError, located
from quakeworth.core._json import require_known_format
from quakeworth.files._output import csv_text, json_text
from quakeworth.files._text import AnyPath, parse_json, read_text

if TYPE_CHECKING:
    from quakeworth.study import Assessment, Response

STORED_KINDS = (
    "assessment",
    "response",
    "library",
    "screening",
    "motions",
    "fit",
    "class_fragility",
    "tags",
    "interview",
    "scenario",
    "event_risk",
    "retrofit_program",
)


def read_results(path: AnyPath) -> dict[str, Any]:
    """Open the JSON result that any command of this or an earlier release wrote."""
    with located(path):
        content = parse_json(read_text(Path(path)))
        if not is_stored_result(content):
            raise InputError("this is not a result that Quakeworth wrote.")
        require_known_format(content.setdefault("format", 1))
    return dict(content)


def is_stored_result(content: object) -> bool:
    return isinstance(content, dict) and content.get("kind") in STORED_KINDS


def response_files(response: "Response") -> dict[str, str]:
    return {"history.csv": csv_text(response._columns()), "response.json": json_text(response.to_dict())}


def assessment_files(assessment: "Assessment") -> dict[str, str]:
    tables = {name: each if isinstance(each, str) else csv_text(each) for name, each in assessment._files().items()}
    return tables | {"results.json": json_text(assessment.to_dict())}
