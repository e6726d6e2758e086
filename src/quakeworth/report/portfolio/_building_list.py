"""The data of the map and the table of buildings, which buildings.js draws."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from quakeworth.core._wording import amount
from quakeworth.portfolio.output._result import PortfolioResult
from quakeworth.report._basemap import MapView, map_figure
from quakeworth.report._plotting import Figure

# A browser sorts and draws this many in a moment.
_MOST_BUILDINGS = 50_000
# About 40 pages.
_MOST_PRINTED = 2000
_MOST_REJECTED = 200
_HIDDEN = {"essential": "used_essential", "latitude": "used_latitude", "longitude": "used_longitude"}
_NOTES = {"inferred": "inferred", "notes": "row_notes"}
METHOD_TITLES = {
    "estimate": "Estimate",
    "generated": "Generated model",
    "capacity_spectrum": "Capacity-spectrum method",
    "time_history": "Time-history method",
}
"""As the methods have them. Importing the methods for their titles would add a tenth to a run of 100,000 buildings."""


class Column(NamedTuple):
    """`form`: "text", "plain", "score", "number", "money", "rate", "percent" or "class", which colors the map."""

    key: str
    label: str
    source: str
    form: str = "text"


KIND_COLUMNS = (
    Column("type", "Type", "used_type"),
    Column("level", "Design level", "used_design_level"),
    Column("occupancy", "Use", "used_occupancy"),
)


def list_context(
    result: PortfolioResult,
    columns: Sequence[Column],
    classes: Mapping[int, tuple[str, str]],
    shown: pd.DataFrame | None = None,
    draw_map: Callable[[MapView], Figure] = map_figure,
) -> dict[str, Any]:
    """`classes` gives the name and the color of each value of the class column."""
    ranked, summary = result._ranked, result.to_dict()
    shown = first_buildings(result) if shown is None else shown
    name = ranked.columns.get("name", [""])[0]
    named = [Column("name", "Name", name)] if name in shown else []
    every = [Column("rank", "Rank", "rank", "plain"), Column("id", "Id", "id"), *named, *columns]
    numbers = _HIDDEN | {each.key: each.source for each in every if each.form != "text"}
    texts = _NOTES | {each.key: each.source for each in every if each.form == "text"}
    by = next(each for each in columns if each.form == "class")
    present = set(shown[by.source].unique())
    places = shown[["used_latitude", "used_longitude"]].dropna().to_numpy(float)
    return {
        "method_names": METHOD_TITLES,
        "summary": summary,
        "currency": ranked.currency,
        "title": summary["settings"]["title"] or summary["name"] or "Inventory",
        "most_printed": _MOST_PRINTED,
        "warnings": result.warnings,
        "inputs": ranked.heading.inputs,
        "columns": every,
        "has_map": bool(places.size),
        "shown": len(shown),
        "rejected": ranked.rejected.head(_MOST_REJECTED)[["row", "id", "reason"]].astype(str).to_dict("records"),
        "numbers": {key: _numbers(shown[column]) for key, column in numbers.items()},
        "buildings": {
            "texts": {key: _texts(shown[column]) for key, column in texts.items()},
            "forms": {each.key: each.form for each in every},
            "map": draw_map(MapView.around(places)) if places.size else None,
            "currency": amount(0, ranked.currency).removesuffix("0"),
            "mostPrinted": _MOST_PRINTED,
            "classKey": by.key,
            "classes": [
                {"value": value, "name": label, "color": color}
                for value, (label, color) in classes.items()
                if value in present
            ],
        },
    }


def first_buildings(result: PortfolioResult) -> pd.DataFrame:
    return result._ranked.rows.head(_MOST_BUILDINGS).round({"used_latitude": 6, "used_longitude": 6})


def _numbers(column: "pd.Series[Any]") -> str:
    """As a JSON list, through PyArrow, which is several times as quick as the json module."""
    values = column.to_numpy(float)
    texts = pa.array(values, mask=~np.isfinite(values)).cast(pa.string()).fill_null("null")
    return f"[{pc.binary_join(pa.ListArray.from_arrays([0, len(texts)], texts), ',')[0]}]"


def _texts(column: "pd.Series[Any]") -> dict[str, list[Any]]:
    """Each distinct text once, since most repeat thousands of times."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
        codes, distinct = pd.factorize(column)
        return {"codes": codes.tolist(), "values": list(map(str, distinct))}
    codes, distinct = pd.factorize(column.astype("string").fillna(""))
    return {"codes": codes.tolist(), "values": distinct.tolist()}
