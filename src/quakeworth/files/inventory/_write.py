"""An inventory's results as CSV, a workbook, Parquet or GeoJSON."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from quakeworth.core._errors import InputError, choose
from quakeworth.core._warnings import warn
from quakeworth.files._output import Content, guarded, json_text
from quakeworth.files.inventory._geojson import plain_cell, write_geojson
from quakeworth.portfolio.commands._events import EventRisk
from quakeworth.portfolio.commands._scenario import Scenario
from quakeworth.portfolio.output._result import PortfolioResult
from quakeworth.portfolio.ranking._blocks import BlockTable, one_block

TABLE_FORMATS = ("csv", "xlsx", "parquet", "geojson")
# A reader can skip rows by the least and greatest of these. Finding those of the rest would take a third of the time.
_ORDERED = ["rank", "ssac"]
_MOST_SHEET_ROWS, _LINES_AT_ONCE = 1_048_575, 50_000
# Nothing that a number would change: no leading zero, and no more digits than a float keeps.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?"


def parse_format(name: str) -> str:
    return choose(name, TABLE_FORMATS, "format")


def portfolio_files(result: PortfolioResult, table_format: str) -> dict[str, Content]:
    ranked, kind, summary = result._ranked, parse_format(table_format), result.to_dict()
    require_fitting(ranked.rows.size, kind)
    writers: dict[str, Callable[[IO[bytes]], None]] = {
        "csv": partial(_write_csv, ranked.rows),
        "xlsx": partial(_write_workbook, ranked.rows),
        "parquet": partial(_write_parquet, ranked.rows),
        "geojson": lambda stream: write_geojson(typed_blocks(ranked.rows), ranked.geometries, stream),
    }
    others = {"rejected.csv": ranked.rejected}
    if isinstance(result, Scenario):
        others["realizations.csv"] = one_block(result.realizations)
    if isinstance(result, EventRisk):
        others |= {"event_losses.csv": one_block(result.events), "loss_curves.csv": one_block(result.curves())}
    tables = {name: partial(_write_csv, rows) for name, rows in others.items()}
    return {f"results.{kind}": writers[kind], **tables, f"{summary['kind']}.json": json_text(summary)}


def require_fitting(rows: int, table_format: str) -> None:
    if parse_format(table_format) == "xlsx" and rows > _MOST_SHEET_ROWS:
        raise InputError(f"a workbook holds {_MOST_SHEET_ROWS:,} rows, not {rows:,}. Choose another format.")


def warn_of_other_results(folder: Path, table_format: str) -> None:
    """They are not removed, because their owner may have worked on them."""
    for kind in TABLE_FORMATS:
        if kind != parse_format(table_format) and (folder / f"results.{kind}").exists():
            warn(f"{folder / f'results.{kind}'} is from an earlier run, and may disagree with the new report.")


def _is_text(column: "pd.Series[Any]") -> bool:
    return (
        column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(column)
    )


def typed_blocks(rows: BlockTable) -> Iterator[pd.DataFrame]:
    """Columns of plain numbers that came from a text file become numbers, so that they sort and sum."""
    first = rows.head(0)
    whole = {
        name: True
        for name, kind in zip(first.columns, first.dtypes, strict=True)
        if isinstance(kind, pd.StringDtype) and name != "id"
    }
    filled = set[str]()
    for block in rows.blocks() if whole else ():
        for name in list(whole):
            cells = block[name].mask(block[name] == "").dropna()
            if cells.str.fullmatch(_PLAIN_NUMBER).all():
                whole[name] &= not cells.str.contains(".", regex=False).any()
                filled |= {name} if len(cells) else set()
            else:
                del whole[name]
        if not whole:
            break
    types = {
        name: pd.Int64Dtype() if is_whole else pd.Float64Dtype() for name, is_whole in whole.items() if name in filled
    }
    for block in rows.blocks():
        yield block.assign(
            **{name: pd.to_numeric(block[name].mask(block[name] == "")).astype(kind) for name, kind in types.items()}
        )


def _write_csv(rows: BlockTable, stream: IO[bytes]) -> None:
    """Through PyArrow, which is five times as quick as pandas."""
    for number, block in enumerate(rows.blocks()):
        if not number:
            stream.write(
                f"{','.join(_quoted(pa.array(list(block.columns), pa.string())).to_pylist())}\n".encode(
                    errors="replace"
                )
            )
        for first in range(0, len(block), _LINES_AT_ONCE):
            cells = [_csv_cells(column) for _, column in block.iloc[first : first + _LINES_AT_ONCE].items()]
            lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            stream.write("\n".join([*lines.to_pylist(), ""]).encode())


def _csv_cells(column: "pd.Series[Any]") -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _csv_cells(pd.Series(column.cat.categories)).take(
            pa.array(column.cat.codes, mask=column.isna().to_numpy())
        )
    if column.dtype.kind not in "biuf":
        plain = (
            column
            if column.dtype != object and pd.api.types.is_string_dtype(column)
            else column.astype(object).map(plain_cell).map(str, na_action="ignore")
        )
        return _quoted(pa.array(plain, from_pandas=True).cast(pa.string()))
    values = pa.array(column)
    if column.dtype.kind == "b":
        return pc.if_else(values, "True", "False")
    texts = values.cast(pa.string())
    if column.dtype.kind != "f":
        return texts
    # With its point, so that a reader finds the same type whatever the values.
    return pc.if_else(
        pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-")), pc.binary_join_element_wise(texts, ".0", ""), texts
    )


def _quoted(texts: Any) -> Any:
    if pc.any(pc.match_substring_regex(texts, r"^[-=+@\t\r]")).as_py():
        texts = pa.array(map(guarded, texts.to_pylist()), pa.string())
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, r'[,"\r\n]'), quoted, texts)


def _write_parquet(rows: BlockTable, stream: IO[bytes]) -> None:
    writer = None
    for block in typed_blocks(rows):
        typed = block.astype({name: "string[pyarrow]" for name in block if block[name].dtype == object})
        table = pa.Table.from_pandas(typed, preserve_index=False, nthreads=1)
        # Looking for repeats among measured numbers and ids takes half the time, and finds none.
        repeating = [name for name in typed if name != "id" and _is_text(typed[name])]
        writer = writer or pq.ParquetWriter(
            stream, table.schema, use_dictionary=repeating, write_statistics=_ORDERED, write_batch_size=16384
        )
        writer.write_table(table.cast(writer.schema))
    if writer:
        writer.close()


def _write_workbook(rows: BlockTable, stream: IO[bytes]) -> None:
    from xlsxwriter import Workbook

    names = list(rows.head(0).columns)
    with Workbook(stream, {"constant_memory": True, "use_zip64": True}) as workbook:
        sheet = workbook.add_worksheet("Results")
        sheet.freeze_panes(1, 2)
        sheet.autofilter(0, 0, rows.size, len(names) - 1)
        for position, name in enumerate(names):
            sheet.set_column(position, position, min(max(len(name), 8) + 4, 40))
        # By type, because the general writer would make formulas and links of text.
        writers = {str: sheet.write_string, bool: sheet.write_boolean}
        lines = (
            line
            for block in typed_blocks(rows)
            for line in zip(*(map(_sheet_cell, column.tolist()) for _, column in block.items()), strict=True)
        )
        for number, line in enumerate(chain([map(_sheet_cell, names)], lines)):
            for position, cell in enumerate(line):
                if cell is not None:
                    writers.get(type(cell), sheet.write_number)(number, position, cell)


def _sheet_cell(value: object) -> object:
    plain = plain_cell(value)
    if not isinstance(plain, str):
        return plain
    # XlsxWriter would pass text of the form <r>...</r> into the sheet as markup.
    return f"{plain} " if plain.endswith("</r>") else plain or None
