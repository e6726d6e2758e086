"""Writing so that a failure leaves earlier files whole."""

import csv
import glob
import io
import json
import math
import os
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from numpy.typing import NDArray

from quakeworth.core._errors import QuakeworthError
from quakeworth.core._numbers import is_number
from quakeworth.core._values import Columns, full_columns

Content = str | Callable[[IO[bytes]], None]

_ROWS_AT_ONCE, _ABANDONED_SECONDS = 20_000, 3600
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_together(folder: Path, contents: Mapping[str, Content]) -> tuple[Path, ...]:
    """Write every file beside its target first, and only then rename them all."""
    targets = [folder / name for name in contents]
    drafts = {each: each.with_name(f".{each.name}.{uuid.uuid4().hex[:8]}.part") for each in targets}
    try:
        for (target, draft), content in zip(drafts.items(), contents.values(), strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                raise QuakeworthError(f"{target} is a folder, where a file must go. Nothing was written.")
            _remove_abandoned(target)
            with draft.open("wb") as stream:
                if isinstance(content, str):
                    write_text(content, stream)
                else:
                    content(stream)
                stream.flush()
                os.fsync(stream.fileno())
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise QuakeworthError(
            f"cannot write to {folder}: {error.strerror or error}. Earlier results there are whole. Choose another "
            "folder."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return tuple(drafts)


def write_text(text: str, stream: IO[bytes]) -> None:
    stream.write(text.encode("utf-8", errors="replace"))


def _remove_abandoned(target: Path) -> None:
    """The drafts of a run that was killed. A fresh one may be another run's."""
    for draft in target.parent.glob(f".{glob.escape(target.name)}.*.part"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def csv_text(table: Columns) -> str:
    columns = full_columns(table)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        writer.writerows(zip(*(_cells(column[part]) for column in columns.values()), strict=True))
    return text.getvalue()


def guarded(cell: object) -> object:
    """With an apostrophe before any text that a spreadsheet would run. A negative number is no such text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) and not is_number(cell) else cell


def _cells(column: NDArray[Any]) -> list[object]:
    if column.dtype.kind == "f":
        return ["" if math.isnan(value) else f"{value:.7g}" for value in column.tolist()]
    cells = column.tolist()
    return (
        list(map(guarded, cells))
        if column.dtype.kind == "O" or any(guarded(each) is not each for each in set(cells))
        else cells
    )
