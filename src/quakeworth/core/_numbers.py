"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from quakeworth.core._errors import InputError

CURRENCY_CODES = "USD|EUR|GBP|JPY|CAD|AUD|NZD|CHF|CNY|INR|MXN|CLP|COP|PEN|TRY|IDR|PHP|TWD|KRW"
_NUMERIC = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?") for mark, other in (",.", ".,")
}
_PLAIN = re.compile(r"-?\d{1,30}\.?\d*(?:e[-+]?\d\d?)?")
_ENOUGH_VOTES = 200
_CURRENCY = re.compile(rf"^(-?)(?:[A-Z]{{0,2}}[$€£¥]|{CURRENCY_CODES})\s*|\s?(?:[$€£¥]|{CURRENCY_CODES})$")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u202f'\u2019](?=\d{3}(?!\d))")
_PLAIN_SIGNS = {"\u00a0": " ", "\u2212": "-"} | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.-+%()[]"}
_FANCY = re.compile(f"[{''.join(_PLAIN_SIGNS)}]")


def with_plain_signs(text: str) -> str:
    """Without the typographer's minus sign and unbreakable space, or East Asian full-width digits and brackets."""
    return text if text.isascii() else _FANCY.sub(lambda sign: _PLAIN_SIGNS[sign[0]], text)


def bare_number(cell: str) -> str:
    """Without a currency, a degree sign, or spaces between thousands."""
    if cell[:1].isdigit() and _NUMERIC.fullmatch(cell):
        return cell
    return _SPACED_THOUSANDS.sub("", _CURRENCY.sub(r"\1", with_plain_signs(cell).strip())).removesuffix("°")


def is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_ambiguous(cell: str, mark: str) -> bool:
    """Whether a lone `mark` in it could be a decimal mark or divide thousands."""
    return _GROUPED[mark].fullmatch(cell) is not None and cell.count(".") + cell.count(",") == 1


def number_text(value: object) -> str:
    """A true number as text that cannot be taken for thousands; anything else as it is."""
    text = str(value)
    return f"{text}0" if isinstance(value, float) and is_ambiguous(text, ".") else text


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of most of the numbers that can be read only one way; None if there are none."""
    votes: Counter[str] = Counter()
    for cell in filter(is_number, map(bare_number, cells)):
        mark = max(".,", key=cell.rfind)
        if mark in cell and not _GROUPED[mark].fullmatch(cell):
            votes[mark] += 1
        elif cell.count(mark) > 1:
            votes["," if mark == "." else "."] += 1
        if votes.total() > _ENOUGH_VOTES:
            break
    return None if not votes else "," if votes[","] > votes["."] else "."


def plain_floats(cells: Sequence[str]) -> list[float] | None:
    """What `parse_number` gives for each with a decimal point, if `float` alone reads them all."""
    if "".join(cells).encode(errors="replace").translate(None, b"0123456789.eE+-"):
        return None
    try:
        values = list(map(float, cells))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def parse_number(cell: str, mark: str | None) -> float:
    """`mark` settles whether "1,234" and "1.234" have decimals or thousands."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    grouping = "." if mark == "," else ","
    digits = bare_number(cell)
    if _GROUPED[grouping].fullmatch(digits):
        # A sum of money has no three decimals.
        if mark is None and "$" not in cell:
            raise InputError(f"the comma in '{cell}' could mark decimals or thousands. Use a decimal point.")
        digits = digits.replace(grouping, "")
    try:
        if not is_number(digits):
            raise ValueError
        value = float(digits.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        raise InputError(f"'{cell:.40}' is not a number.") from None
    if not math.isfinite(value):
        raise InputError(f"'{cell:.40}' is too large.")
    return value
