"""The one place where bytes become text."""

import codecs
import gzip
import io
import json
import os
import re
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

from quakeworth.core._errors import InputError
from quakeworth.core._numbers import with_plain_signs
from quakeworth.core._warnings import warn
from quakeworth.files._foreign import Foreign, binary_format

AnyPath = str | PathLike[str]

MOST_BYTES, MOST_UNZIPPED = 10**9, 250 * 10**6
_PIECE = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotText(InputError):
    """The file is binary."""


class ForeignBinary(NotText, Foreign):
    """It is binary, and of a known format."""


def opened(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError("there is no such file.") from None
    except OSError as error:
        cause = "it is a folder, not a file" if path.is_dir() else error.strerror
        raise InputError(f"cannot be read: {cause}.") from None


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    with opened(path) as stream:
        # A pipe has no size, so it is read in pieces.
        size, pieces = os.fstat(stream.fileno()).st_size, list[bytes]()
        while size <= most and (piece := stream.read(_PIECE)):
            pieces.append(piece)
            size = max(size, (len(pieces) - 1) * _PIECE + len(piece))
    if size > most:
        raise InputError(f"it is larger than the {most // 10**6:,} MB that such a file may be.")
    return b"".join(pieces)


def read_text(path: Path, most: int = MOST_BYTES) -> str:
    """The text however it was saved, with every line ending in a line feed."""
    return text_of_bytes(read_bytes(path, most), path.name, most)


def text_of_bytes(data: bytes, name: str, most: int = MOST_BYTES) -> str:
    data = _unzipped(data, min(most, MOST_UNZIPPED))
    if known := binary_format(data):
        raise ForeignBinary(known)
    text = _decode(data, name).lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise NotText("this is not a text file.")
    if not text.strip():
        raise InputError("the file is empty.")
    return with_plain_signs(re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}). Is the file cut short?") from None
    except ValueError:
        raise InputError("a number in the JSON has thousands of digits.") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply.") from None


def files_in(folder: Path) -> list[Path]:
    """Every file below a folder, without those that systems and editors leave behind."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.relative_to(folder).parts)
        and path.name.casefold() not in ("thumbs.db", "desktop.ini")
    )


def _unzipped(data: bytes, most: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        text = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise NotText("this gzip file is damaged or cut short.") from None
    if len(text) > most:
        raise InputError(
            f"it unzips to more than {most // 10**6} MB, which is the limit for a zipped file of its kind."
        )
    return text


def _decode(data: bytes, name: str) -> str:
    marked = marked_encoding(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked or b"\x00" in data:
            raise NotText("this is not a text file, or it is damaged.") from None
    return data.decode(guessed_encoding(data, name))


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by its zeros."""
    marked, start = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None), data[:400]
    if marked is None and start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def guessed_encoding(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # A few accents fit many code pages, so Western Windows wins unless the bytes pair up as East Asian text.
    match = from_bytes(data).best()
    if match is None or len(str(match)) == len(data) or not re.search(rb"[\x80-\xff]{3}", data):
        match = from_bytes(data, cp_isolation=["cp1252"]).best() or match
    if match is None:
        raise NotText("this is not a text file in any known encoding. Save it as UTF-8.")
    warn(f"{name} is not UTF-8 and was read as {match.encoding}; check any accented names.")
    return match.encoding
