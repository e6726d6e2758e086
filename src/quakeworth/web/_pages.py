"""Filling the templates, and rewording the library's messages for someone who has no command line."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.responses import HTMLResponse

from quakeworth.core import _wording as wording
from quakeworth.core._version import __version__
from quakeworth.methods.estimate._ranges import CODE_TARGET, FAR_ABOVE_TARGET
from quakeworth.report.portfolio._pages import _CLASS_COLORS
from quakeworth.web import _choices as choices
from quakeworth.web._building_form import FIELDS

_REWORDED = {
    r"with --column": "under “Columns”",
    r"With a column of currencies, give --map.*": "Give each currency's exchange rate under “Values”.",
    r"(?<=\.) (?:It is|They are) for [^.]*\b(?:assess|respond|screen|fit|interview|building file)\b.*": "",
    r"use --rank-by [\w -]+": "change the order",
    # Any other sentence that names a flag, or lists every code.
    r"(?:(?<=[.?;] )|^)(?:[^.?;]*(?<![\w'-])--[a-z]|Choose from: ).*?(?:\.(?= |$)|$)": "",
    r"(?:give|set) (?:building\.|site\.)?(design_level|site_class|floor_area|liquefaction|type)\b": lambda found: (
        f"fill in “{FIELDS[found[1]].label}”"
    ),
    r"(?<=[Tt]he )(?:year_built|retrofit_year|replacement_cost|site_class)\b": lambda found: found[0].replace("_", " "),
    r"^1 building\(s\)": "1 building",
    r"(?<=\d building)\(s\)": "s",
}


def plainly(message: str) -> str:
    for pattern, replacement in _REWORDED.items():
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    message = re.sub(r";$", ".", message.strip())
    # A file's name keeps its case.
    return message if re.match(r"[^:]*\.\w+:", message) else message[:1].upper() + message[1:]


def deaths(a_year: float | None) -> str:
    return f"1 in {wording.once_in(a_year)}" if a_year and a_year < 0.1 else wording.figure(a_year)


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    **{each.__name__: each for each in (wording.amount, wording.chance, wording.figure, wording.percent)},
    **{each.__name__: each for each in (plainly, deaths, choices.type_name)},
    "whole": lambda number: f"{round(number):,}",
    "moment": lambda text: "{0:%b} {0.day}, {0:%Y, %H:%M}".format(datetime.fromisoformat(text)),
}
_TEMPLATES.globals |= {
    "version": __version__,
    "choices": choices,
    "code_target": CODE_TARGET,
    "far_above_target": FAR_ABOVE_TARGET,
    "class_colors": _CLASS_COLORS,
}


def page(template: str, code: int = 200, **context: Any) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render({"errors": {}, **context}), code)
