"""Hazard tables with a column for each period, and levels by return period."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from quakeworth.core._errors import InputError, located
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._numbers import is_number
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume
from quakeworth.files._table import Row, Table, cell_text, headings_of
from quakeworth.files.hazard._exceedance import Exceedance, is_stated_in, rate_named, stated_above, stated_in
from quakeworth.files.hazard._names import (
    measure_or_none,
    measures_in,
    openquake_setting,
    refuse_other_units,
    warn_unless_mean,
)
from quakeworth.files.hazard._plain import SITE_COLUMNS, ground
from quakeworth.files.hazard._points import extended
from quakeworth.hazard._model import HazardNode

_HEADER_WITHIN = 30
_LEVEL = re.compile(r"(?i)(?<![a-z])(?:levels?|imls?|im|ground ?motions?|gm|accel\w*|sa|intensity|g)(?![a-z])")
_MAP_COLUMN = re.compile(r"(?i)(?P<imt>pg[avd]|sa\([\d.]+\))-(?P<poe>[\d.e-]+)")


def read_period_columns(table: Table, path: Path) -> list[HazardNode] | None:
    """One measure to a column. Down one more are the levels, or else how rare the levels in the others are."""
    for index, row in enumerate(table.rows[: min(_HEADER_WITHIN, len(table.rows) - 1)]):
        below = table.rows[index + 1 : index + 3]
        # A column with no numbers in it holds remarks.
        headings = {
            at: cell
            for at, cell in enumerate(headings_of(row))
            if any(is_number(cell_text(each, at)) for each in below)
        }
        keys = [at for at, cell in headings.items() if len(measures_in(cell)) != 1 and not is_number(cell)]
        if len(keys) != 1 or len(headings) < 2:
            continue
        key = headings[keys[0]]
        if is_stated_in(key) or (len(headings) > 2 and _LEVEL.search(key) and not any(map(is_number, row.cells))):
            return _period_columns(table, index, headings, keys[0], path)
    return None


def _period_columns(table: Table, index: int, headings: dict[int, str], key: int, path: Path) -> list[HazardNode]:
    title, rows, rarity = table.text_above(index), table.below(index), stated_in(headings[key])
    others = {at: cell for at, cell in headings.items() if at != key}
    of_levels = list(others) if rarity else [key]
    units = rows.pop(0) if len(rows) > 1 and not any(map(is_number, rows[0].cells)) else Row(0, [])
    refuse_other_units(" ".join([title, *(f"{headings[at]} {cell_text(units, at)}" for at in of_levels)]))
    if "%" in " ".join(units.cells):
        raise InputError(f"line {units.line}: put the % in the heading, as in 'probability in 50 years (%)'.")
    down, nodes = np.array([table.number(each, key) for each in rows]), []
    for column, cell in others.items():
        names = measures_in(cell)
        imt = measure_or_none(names.pop()) if names else IntensityMeasure(table.number(table.rows[index], column))
        if imt is None:
            continue
        values, source = np.array([table.number(each, column) for each in rows]), f"{path.name}, column {cell}"
        if rarity:
            nodes.append(_of_points(imt, values, rarity.rates(down), source))
            continue
        if (kind := stated_in(f"{cell} {cell_text(units, column)}") or stated_above(title)) is None:
            assume(f"{path.name} does not say what its values are; they were read as annual rates of exceedance.")
        kind = kind or Exceedance()
        nodes.append(HazardNode(imt, *kind.curve(down, values, source), source, years=kind.years))
    return nodes


def read_spectra(table: Table, path: Path) -> list[HazardNode] | None:
    """Uniform hazard spectra: one period to a row, and one return period to a column."""
    for index, row in enumerate(table.rows[: min(_HEADER_WITHIN, len(table.rows) - 1)]):
        first, *others = headings_of(row)
        if not (others and re.match(r"(?i)(spectral |return )?period|imt|t\b", first)):
            continue
        # No level in g is a whole number from 20 up.
        named = [rate_named(f"{cell} years" if re.fullmatch(r"[2-9]\d|\d{3,6}", cell) else cell) for cell in others]
        if not all(named):
            continue
        refuse_other_units(" ".join([table.text_above(index), *others]))
        nodes = []
        for each in table.below(index):
            with located(f"line {each.line}"):
                name = each.cells[0]
                imt = IntensityMeasure(table.number(each, 0)) if is_number(name) else measure_or_none(name)
            if imt is not None:
                levels = table.numbers(each, range(1, len(others) + 1))
                nodes.append(_of_points(imt, levels, np.array(named), f"{path.name}, line {each.line}"))
        return nodes
    return None


def read_map(table: Table, path: Path) -> list[HazardNode] | None:
    """OpenQuake's hazard maps and spectra: one site to a row, in columns such as PGA-0.1 or 0.1~PGA."""
    header = table.header(SITE_COLUMNS, {"latitude", "longitude"})
    if header is None:
        return None
    index, columns = header
    names = table.rows[index]
    found = [_MAP_COLUMN.fullmatch("-".join(reversed(cell.split("~")))) for cell in names.cells]
    if not any(found):
        return None
    title = table.text_above(index)
    warn_unless_mean(openquake_setting(title, "kind"), path)
    if not is_number(years := openquake_setting(title, "investigation_time")) or not float(years) > 0:
        raise InputError("this is OpenQuake's hazard map, without its investigation_time. Export the hazard curves.")
    chances, by_measure = Row(names.line, [each["poe"] if each else "" for each in found]), defaultdict(list)
    for column, each in enumerate(found):
        if each and (imt := measure_or_none(each["imt"])):
            by_measure[imt].append(column)
    nodes = []
    for imt, own in by_measure.items():
        rates = Exceedance(float(years)).rates(table.numbers(chances, own))
        for row in table.below(index):
            levels, source = table.numbers(row, own), f"{path.name}, line {row.line}"
            place = table.number(row, columns["latitude"]), table.number(row, columns["longitude"])
            # A map holds zeros where its model ends.
            x, y = extended(levels, rates, source) if levels.any() else (np.array([0.01, 1.0]), np.zeros(2))
            name = cell_text(row, columns.get("name"))
            nodes.append(HazardNode(imt, x, y, source, place, name, ground(table, row, columns)))
    return nodes


def _of_points(imt: IntensityMeasure, levels: Floats, rates: Floats, source: str) -> HazardNode:
    return HazardNode(imt, *extended(levels, rates, source), source)
