"""A long run's parts, in a folder: they need no memory, and a run that was cut off resumes from them."""

import json
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quakeworth.core._errors import QuakeworthError
from quakeworth.core._json import stored_warnings
from quakeworth.core._values import Floats
from quakeworth.core._warnings import Assumption, assumptions_in
from quakeworth.files._output import write_together
from quakeworth.portfolio.chunks._store import ChunkResult, ChunkStore
from quakeworth.portfolio.columns._user_columns import joined

FOLDER = ".quakeworth-run"
_MOST_SORTED_BYTES = 400e6


class FolderStore(ChunkStore):
    """A part that is damaged counts as absent. `resumed` is the number of those that were found.

    The sorted pieces are of no use in resuming, so they go to the disk only if there are too many `rows` for memory.
    """

    def __init__(self, folder: Path, rows: int = 0) -> None:
        self._batches: dict[str, tuple[pa.RecordBatch, list[int]]] = {}
        self._folder, self.resumed, self._rows = folder / FOLDER, 0, rows

    def has(self, name: str) -> bool:
        try:
            self.remarks(name)
            stamps = json.loads((self._folder / f"{name}.json").read_bytes())["digests"]
            found = all(_digest(self._folder / f"{name}.{which}") == stamp for which, stamp in stamps.items())
        except (OSError, ValueError, KeyError, TypeError):
            return False
        self.resumed += found
        return bool(found)

    def keep(self, name: str, part: ChunkResult) -> None:
        tables = {"results": part.results, "rejected": part.rejected}
        write_together(
            self._folder, {f"{name}.{which}": partial(_write, each, [len(each)]) for which, each in tables.items()}
        )
        remarks = {
            "digests": {which: _digest(self._folder / f"{name}.{which}") for which in tables},
            "counts": part.counts,
            "warnings": part.warnings,
            "assumptions": assumptions_in([*part.warnings, *part.counts]),
            "sums": {key: each.tolist() for key, each in part.sums.items()},
        }
        write_together(self._folder, {f"{name}.json": json.dumps(remarks)})

    def table(self, name: str, which: str, columns: list[str] | None = None) -> pd.DataFrame:
        table = self._read(f"{name}.{which}", 0, columns)
        return _to_frame(table.select(columns) if columns else table)

    def remarks(self, name: str) -> tuple[dict[str, int], list[str], dict[str, Floats]]:
        content = json.loads((self._folder / f"{name}.json").read_bytes())
        kinds = {each: Assumption(each) for each in content.get("assumptions", ())}
        counts = {kinds.get(text, text): count for text, count in content["counts"].items()}
        return counts, stored_warnings(content), {key: np.array(each) for key, each in content["sums"].items()}

    def keep_pieces(self, name: str, table: pd.DataFrame, ends: list[int]) -> None:
        if self._rows * table.memory_usage().sum() < _MOST_SORTED_BYTES * max(len(table), 1):
            self._batches[name] = _batch(table), [0, *ends]
        else:
            write_together(self._folder, {f"{name}.sorted": partial(_write, table, ends)})

    def gathered(self, names: Sequence[str], number: int) -> pd.DataFrame:
        pieces = [self._piece(name, number) for name in names]
        # Joined before they become frames if they can be, because a long run has very many small pieces.
        if all(each.schema.equals(pieces[0].schema, check_metadata=True) for each in pieces):
            return _to_frame(pa.concat_tables(pieces).combine_chunks())
        return joined(list(map(_to_frame, pieces)))

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _piece(self, name: str, number: int) -> pa.Table:
        if name not in self._batches:
            return self._read(f"{name}.sorted", number, None)
        batch, ends = self._batches[name]
        return pa.table(batch.slice(ends[number], ends[number + 1] - ends[number]))

    def _read(self, name: str, number: int, columns: list[str] | None) -> pa.Table:
        with self._opened(name) as stream:
            schema = pa.ipc.open_file(stream).schema
            options = pa.ipc.IpcReadOptions(
                included_fields=[schema.get_field_index(each) for each in columns or ()], use_threads=False
            )
            return pa.table(pa.ipc.open_file(stream, options=options).get_batch(number))

    @contextmanager
    def _opened(self, name: str) -> Iterator[Any]:
        try:
            with pa.OSFile(str(self._folder / name)) as stream:
                yield stream
        except (OSError, pa.ArrowException):
            raise QuakeworthError(
                f"a file in {self._folder} went missing or bad. Is another run using that folder?"
            ) from None


def _digest(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


def _write(table: pd.DataFrame, ends: list[int], stream: IO[bytes]) -> None:
    batch = _batch(table)
    with pa.ipc.new_file(
        stream, batch.schema, options=pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    ) as writer:
        for start, end in zip([0, *ends], ends, strict=False):
            writer.write_batch(batch.slice(start, end - start))


def _batch(table: pd.DataFrame) -> pa.RecordBatch:
    arrays = [pa.array(table[name]) for name in table]
    arrays = [each.combine_chunks() if isinstance(each, pa.ChunkedArray) else each for each in arrays]
    # Pandas narrows a category's codes to suit each chunk.
    arrays = [
        each.cast(pa.dictionary(pa.int32(), pa.large_string())) if pa.types.is_dictionary(each.type) else each
        for each in arrays
    ]
    kinds = [
        "arrow" if isinstance(each, pd.ArrowDtype) else "text" if each == "string" else "plain" for each in table.dtypes
    ]
    fields = [
        pa.field(name, each.type, metadata={"kind": kind})
        for name, each, kind in zip(table.columns, arrays, kinds, strict=True)
    ]
    return pa.record_batch(arrays, schema=pa.schema(fields))


def _to_frame(table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame(
        {each.name: _from_arrow(table[each.name], each.metadata[b"kind"]) for each in table.schema}, copy=False
    )


def _from_arrow(column: Any, kind: bytes) -> Any:
    if kind == b"arrow":
        return pd.arrays.ArrowExtensionArray(column)
    return column.to_pandas(types_mapper=(lambda _: pd.StringDtype("pyarrow")) if kind == b"text" else None)
