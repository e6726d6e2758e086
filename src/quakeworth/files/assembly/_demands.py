"""Tables of demands: our own layout, pelicun's, and that of ETABS."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._errors import InputError, choose, located, simplify
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._numbers import is_number
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, warn
from quakeworth.files._table import Row, Table, cell_text, headings_of, read_table, split_unit, yes_or_no
from quakeworth.files._text import AnyPath
from quakeworth.files.assembly._story_drifts import read_story_drifts, story_drifts_header
from quakeworth.response import _demands as kinds
from quakeworth.response._demands import COLLAPSED, COMPLETED, OUTCOMES, UNCONVERGED, Demand, Demands

_LABELS = {
    "level": ("level_g", "intensity", "im", "sa", "sa_g", "sa_t1"),
    "imt": (),
    "motion": ("record", "name", "id", "gm", ""),
    "recording": (),
    "outcome": ("status",),
    "error": ("unconverged",),
    "collapsed": ("collapse",),
}
_LABEL_OF = {simplify(alias): label for label, others in _LABELS.items() for alias in (label, *others)}
_INTENSITY = re.compile(r"(?i)pga|sa_?\(?(\d+\.\d+|\d)\)?")
# Intensities within one stripe may scatter this much before the table is taken for a cloud.
_WIDEST_STRIPE = 2.5
_FEWEST_IN_A_STRIPE = 2
# No stripe's usual floor acceleration is this many g, so bare numbers above it are in another unit.
_MOST_WITHOUT_UNIT = 6.0


def read_demands(path: AnyPath, *, level: float | None = None, imt: IntensityMeasure | str | None = None) -> Demands:
    """Read peak demands, one row for each analysis. `level` (g) and `imt` are for a table that does not give them."""
    with located(path):
        table = read_table(Path(path))
        name, measure = Path(path).name, None if imt is None else IntensityMeasure.parse(imt)
        if drifts := read_story_drifts(table, name, level, measure):
            return drifts
        header = _first_naming(table, kinds.known_kind)
        if header is None:
            shaking = "this table of demands has only the ground's shaking, and " * is_demands_table(table)
            raise InputError(
                f"{shaking}no column is a demand on the building. Name them as drift-1-1, acceleration-0-1 or "
                "1-PID-1-1."
            )
        if any(simplify(cell) == "theta0" for row in table.rows[:header] for cell in row.cells):
            raise InputError(
                "these are distributions of demands (pelicun's marginals), not analyses. Give one row for each "
                "analysis, such as the sample that pelicun saves."
            )
        return _Reader(table, header, name).read(level, measure)


def is_demands_table(table: Table) -> bool:
    named = _first_naming(table, lambda kind: kinds.known_kind(kind) or _INTENSITY.fullmatch(kind))
    return named is not None or story_drifts_header(table) is not None


def _first_naming(table: Table, is_wanted: Callable[[str], object]) -> int | None:
    """The first row with a heading such as 1-PID-1-1 of a wanted kind."""
    for at, row in enumerate(table.rows[:50]):
        if any((parts := kinds.split_heading(split_unit(cell)[0])) and is_wanted(parts[0]) for cell in row.cells):
            return at
    return None


def joined(parts: Sequence[Demands]) -> Demands:
    """The stripes of several files as one table."""
    first = parts[0]
    for other in parts[1:]:
        if odd := set(first.columns) ^ set(other.columns):
            raise InputError(f"the demand {min(odd)} is in some of the files but not in all.")
        if np.isnan([first.levels[0], other.levels[0]]).any():
            raise InputError('give each file its level, as { path = "stripe1.csv", level = 0.2 }.')
    measures = sorted({part.imt for part in parts if part.imt})
    if measures:
        measures[0].require_same(measures[-1])
    return Demands(
        first.columns,
        np.concatenate([part.values[:, [part.columns.index(each) for each in first.columns]] for part in parts]),
        np.concatenate([part.levels for part in parts]),
        measures[0] if measures else None,
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("outcomes", "motions", "recordings")
        },
    )


class _Reader:
    def __init__(self, table: Table, header: int, name: str) -> None:
        self._table, self._name, self._headings = (
            table,
            name,
            table.rows[header]._replace(cells=headings_of(table.rows[header])),
        )
        self._demands: dict[int, Demand] = {}
        self._intensities: dict[int, IntensityMeasure] = {}
        self._labels: dict[str, int] = {}
        self._units: dict[int, str] = {}
        unused = [cell for column, cell in enumerate(self._headings.cells) if not self._sort(column, cell) and cell]
        if unused:
            warn(f"These columns of {name} are no known demand, and were not used: {', '.join(unused)}.")
        self._rows = table.below(header, labeled=True)
        self._table = table.with_numbers_in([*self._demands, *self._intensities, self._labels.get("level", -1)])
        first = self._rows[0]
        under = [cell_text(first, column) for column in self._demands]
        if simplify(first.cells[0]) in ("unit", "units") or (any(under) and all(map(_is_unit, under))):
            self._units |= {column: cell for column, cell in enumerate(first.cells) if cell}
            self._rows = self._rows[1:]
        if not self._rows:
            raise InputError(f"line {first.line}: there is nothing under the units.")

    def _sort(self, column: int, cell: str) -> bool:
        """Note what a column is, and say whether it is of use."""
        heading, unit = (cell, "") if _INTENSITY.fullmatch(cell) or simplify(cell) == "sat1" else split_unit(cell)
        self._units[column], parts = unit, kinds.split_heading(heading)
        if parts and (kind := kinds.known_kind(parts[0])):
            self._demands[column] = Demand(kind, *parts[1:])
            if not parts[1] and kind not in (*kinds.AT_FLOORS, *kinds.AT_GROUND, "residual_drift"):
                raise InputError(f"column {cell}: stories count from 1. Only floors start at 0, with the ground.")
        elif match := _INTENSITY.fullmatch(parts[0] if parts else heading):
            self._intensities[column] = IntensityMeasure(float(match[1] or 0))
        elif simplify(heading) in _LABEL_OF and (heading or column == 0):
            label = _LABEL_OF[simplify(heading)]
            if label in self._labels and label != "motion":
                raise InputError(f"line {self._headings.line}: two columns could be '{label}'. Keep one.")
            self._labels[label] = column
        else:
            return False
        return True

    def read(self, level: float | None, imt: IntensityMeasure | None) -> Demands:
        outcomes = np.array([self._outcome(row) for row in self._rows])
        stated = {IntensityMeasure.parse(text) for text in set(self._texts("imt") or ()) if text}
        if not stated and level is None and "level" not in self._labels:
            stated = {imt} if imt and imt in self._intensities.values() else set(self._intensities.values())
        measures = sorted(stated | ({imt} if imt else set()))
        if len(measures) > 1:
            raise InputError(f"the levels could be of {measures[0]} or of {measures[-1]}. Set imt to the table's own.")
        measure = measures[0] if measures else None
        levels = np.broadcast_to(self._levels(level, measure), outcomes.shape)
        values = [self._peaks(column, outcomes == COMPLETED, levels) for column in self._demands]
        _require_residuals_within_peaks(dict(zip(self._demands.values(), values, strict=True)))
        return Demands(
            list(self._demands.values()),
            np.column_stack(values),
            levels,
            measure,
            outcomes=outcomes,
            motions=self._texts("motion"),
            recordings=self._texts("recording"),
        )

    def _texts(self, label: str) -> list[str] | None:
        texts = [cell_text(row, self._labels.get(label)) for row in self._rows]
        return texts if any(texts) else None

    def _outcome(self, row: Row) -> str:
        with located(f"line {row.line}"):
            if yes_or_no(cell_text(row, self._labels.get("collapsed")) or "no"):
                return COLLAPSED
            if yes_or_no(cell_text(row, self._labels.get("error")) or "no"):
                return UNCONVERGED
            return choose(cell_text(row, self._labels.get("outcome")) or COMPLETED, OUTCOMES, "outcome")

    def _peaks(self, column: int, completed: NDArray[np.bool_], levels: Floats) -> Floats:
        kind, values = self._demands[column].kind, np.full(len(self._rows), np.nan)
        values[completed] = [self._table.number(self._rows[at], column) for at in np.flatnonzero(completed)]
        with located(f"column {self._headings.cells[column]}"):
            unit = self._units.get(column, "")
            if not unit and kinds.needs_unit(kind):
                raise InputError("give its unit, in brackets after its name or in a row of units.")
            if not unit and kind == "acceleration":
                assume(f"{self._name} gives no unit for accelerations, so they were taken to be in g.")
            if np.any(values < 0):
                warn(f"{self._name} has negative peaks; their signs were dropped.")
            values = np.abs(values) * (kinds.unit_factor(kind, unit) if unit else 1)
            # A stray analysis may run away, but not most of a stripe.
            for level in np.unique(levels[completed]):
                usual = float(np.median(values[completed & ~(abs(levels - level) > 0)]))
                if not unit and kind == "acceleration" and usual > _MOST_WITHOUT_UNIT:
                    raise InputError(
                        f"it has no unit, and {usual:g} is too large to be in g. Give the unit, such as in/s2, in "
                        "brackets after its name or in a row of units."
                    )
                kinds.require_believable(kind, usual)
        return np.asarray(values)

    def _in_g(self, column: int) -> Floats:
        values = np.array([self._table.number(row, column) for row in self._rows])
        with located(f"column {self._headings.cells[column]}"):
            values *= kinds.unit_factor("acceleration", self._units.get(column) or "g")
            kinds.require_believable("acceleration", values.max())
            if values.min() <= 0:
                raise InputError(f"line {self._rows[values.argmin()].line}: a level must be positive.")
        return values

    def _levels(self, given: float | None, imt: IntensityMeasure | None) -> Floats | float:
        if self._texts("level"):
            if given:
                raise InputError("the table has its own levels, so leave out the level.")
            found = self._in_g(self._labels["level"])
        elif given:
            return given
        elif columns := [column for column, each in self._intensities.items() if each == imt]:
            found = np.exp(np.mean([np.log(self._in_g(column)) for column in columns], axis=0))
        else:
            return np.nan
        # Scaling a record to a level leaves noise in the last digits.
        rounded = np.array([float(f"{each:.4g}") for each in found])
        levels = np.unique(rounded)
        # A table that names its measure was written as stripes, however thin.
        if found.size >= _FEWEST_IN_A_STRIPE * levels.size or levels.size == 1 or self._texts("imt"):
            return rounded
        if levels[-1] > _WIDEST_STRIPE * levels[0]:
            raise InputError(
                f"the analyses lie anywhere from {levels[0]:g} to {levels[-1]:g} g, not in stripes of "
                f"{_FEWEST_IN_A_STRIPE} or more. Give those of each stripe the same level."
            )
        middle = float(f"{np.exp(np.log(found).mean()):.3g}")
        assume(
            f"The analyses of {self._name}, from {levels[0]:g} to {levels[-1]:g} g, were taken as one stripe at "
            f"{middle:g} g."
        )
        return middle


def _require_residuals_within_peaks(values: dict[Demand, Floats]) -> None:
    for demand, residual in values.items():
        peak = values.get(demand._replace(kind="drift"))
        if demand.kind == "residual_drift" and peak is not None and np.nansum(residual) > 1.05 * np.nansum(peak):
            raise InputError(f"{demand} is larger than the peak drift. Is only one of them in percent?")


def _is_unit(cell: str) -> bool:
    return not is_number(cell) and cell.casefold() not in ("nan", "n/a", "inf") and not cell.startswith("#")
