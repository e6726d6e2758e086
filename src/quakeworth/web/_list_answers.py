"""What the page shows of a list of buildings, as plain data: how it was read, and its ranking."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from quakeworth.core._outcome import attempt
from quakeworth.hazard._fault_surface import fault_surface
from quakeworth.hazard._faults import faults_near
from quakeworth.hazard._site import nearest_measure
from quakeworth.portfolio._reading import Reading, ReadValue
from quakeworth.portfolio._settings import ScreeningSettings
from quakeworth.portfolio.columns._cells import as_text
from quakeworth.portfolio.columns._taxonomies import DecodedType
from quakeworth.portfolio.commands._scenario import Scenario
from quakeworth.portfolio.output._result import PortfolioResult
from quakeworth.report._basemap import MapView, map_figure
from quakeworth.report.portfolio._pages import _shaking_map
from quakeworth.web._choices import FIELD_CHOICES, FIELD_NAMES, choice_name, type_name

_MOST_RANKED, _MOST_REJECTED, _MOST_REASONS, _MOST_ROWS_NAMED = 2000, 50_000, 50, 8
_MOST_TO_CORRECT, _MOST_UNDERSTOOD, _SAMPLES = 100, 40, 3
_FREE_TEXT = ("id", "name", "point", "zip", "place", "state", "country", "taxonomy", "type_scheme", "occupancy_scheme")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_SHOWN = (
    *("rank", "id", "ssac", "priority", "p154_score", "collapse_in_50_years", "annual_loss", "annual_loss_ratio"),
    *("annual_fatalities", "p_red", "p_yellow", "p_functional", "mean_loss", "loss_ratio", "fatalities"),
    *("used_type", "used_occupancy", "used_deficiencies", "used_essential", "used_latitude", "used_longitude"),
)


def reading_answer(reading: Reading, settings: ScreeningSettings, warnings: Sequence[str]) -> dict[str, Any]:
    fields = [field for field in FIELD_NAMES if field in reading.values and field not in _FREE_TEXT]
    values = [_values(field, reading, settings) for field in fields]
    return {
        "rows": len(reading.table),
        "columns": [_column(name, reading, warnings) for name in reading.table.columns],
        "values": [each for each in values if each["values"]],
        "rejected": len(reading.rejected),
        "reasons": _by_reason(reading.rejected.items()),
        "fault": reading.fault,
        "faults_near": _faults_near(reading),
        "warnings": warnings,
    }


def _by_reason(rejected: Iterable[tuple[int, str]]) -> list[dict[str, Any]]:
    """The commonest reasons, each with its first rows."""
    rows: dict[str, list[int]] = {}
    for row, reason in rejected:
        rows.setdefault(reason, []).append(row)
    commonest = sorted(rows.items(), key=lambda item: -len(item[1]))[:_MOST_REASONS]
    return [{"reason": reason, "rows": each[:_MOST_ROWS_NAMED], "count": len(each)} for reason, each in commonest]


def _column(name: str, reading: Reading, warnings: Sequence[str]) -> dict[str, Any]:
    cells, named = as_text(reading.table[name].head(200)), f"Column '{name}' "
    return {
        "name": name,
        "samples": [cell[:40] for cell in cells[cells != ""].unique()[:_SAMPLES]],
        "fields": [field for field, source in reading.sources.items() if name in source.columns],
        "is_read": name in reading.columns_read,
        "remarks": [each[each.index(named) :] for each in warnings if named in each],
    }


def _values(field: str, reading: Reading, settings: ScreeningSettings) -> dict[str, Any]:
    """Those that were not understood come first, and then those that were corrected."""
    corrected = settings.translations.get(field, {})
    pressing, others = list[ReadValue](), list[ReadValue]()
    for each in sorted(reading.values[field], key=lambda each: (not each.outcome.fault, -each.rows, each.text)):
        if each.outcome.fault or each.text in corrected:
            pressing.append(each)
        elif field in FIELD_CHOICES or not _PLAIN_NUMBER.fullmatch(each.text):
            others.append(each)
    shown = [*pressing[:_MOST_TO_CORRECT], *others[:_MOST_UNDERSTOOD]]
    return {
        "field": field,
        "column": ", ".join(reading.sources[field].columns),
        "left_out": len(pressing) + len(others) - len(shown),
        "values": [
            {"text": text, "rows": rows, "meaning": _meaning(field, outcome.value), "fault": outcome.fault}
            for text, rows, outcome in shown
        ],
    }


def _meaning(field: str, value: object) -> str:
    match value:
        case None:
            return "Not known"
        case bool():
            return "Yes" if value else "No"
        case DecodedType():
            return (" or " if value.guessed else " and ").join(map(type_name, value.types))
        case frozenset():
            return ", ".join(FIELD_NAMES[each] for each in sorted(value)) or "None"
        case (first, *_):
            return _meaning(field, first)
        case float():
            return f"{value:{',' * ('year' not in field)}.10g}"
    return choice_name(field, str(value))


def _faults_near(reading: Reading) -> list[dict[str, Any]]:
    """Those that a what-if accepts by name, from the nearest to the middle of the buildings."""
    if reading.middle is None:
        return []
    near = ((each.name.partition(" (")[0], each.distance_km) for each in faults_near(*reading.middle, within_km=100))
    return [{"name": name, "km": km} for name, km in near if not attempt(fault_surface, name).fault]


def ranking_answer(result: PortfolioResult) -> dict[str, Any]:
    ranked = result._ranked
    first, rejected = ranked.rows.head(_MOST_RANKED), ranked.rejected.head(_MOST_REJECTED)
    rows = first[[name for name in _SHOWN if name in first]].assign(id=as_text(first["id"]))
    name = ranked.columns.get("name", [""])[0]
    rows["name"] = as_text(first[name]) if name in first else ""
    places = first[["used_latitude", "used_longitude"]].dropna().to_numpy(float)
    return {
        "summary": result.to_dict(),
        "rows": json.loads(rows.to_json(orient="records", double_precision=15)),
        "reasons": _by_reason(zip(rejected["row"].tolist(), rejected["reason"].tolist(), strict=True)),
        "map": _map(result, MapView.around(places)) if places.size else None,
    }


def _map(result: PortfolioResult, view: MapView) -> dict[str, Any]:
    """The report's, without the buildings."""
    if isinstance(result, Scenario):
        return _shaking_map(result, nearest_measure(result.shakemap.imts, 1.0), view)
    return map_figure(view)
