"""Square feet and square meters, as headings and cells spell them."""

import re

from quakeworth.core._units import FOOT

_SQUARE = r"sq(?:uare)?[ ._-]*"
# Within a word, only where the spelling cannot be part of another, as in BldgSqFt.
_SPELLINGS = {
    FOOT**2: re.compile(rf"(?i){_SQUARE}(?:ft|feet|footage|foot)\.?|ft\^?[2²](?!\d)|(?<![a-z])g?sf(?![a-z])"),
    1.0: re.compile(rf"(?i){_SQUARE}m(?:eters?|etres?)?(?![a-z])\.?|(?:(?<![a-z])|(?<=area))m\^?[2²](?!\d)"),
}


def area_unit_in(text: str) -> float | None:
    """Its size in square meters."""
    return next((size for size, pattern in _SPELLINGS.items() if pattern.search(text)), None)


def without_area_unit(text: str) -> str:
    for pattern in _SPELLINGS.values():
        text = pattern.sub("", text)
    return text.strip()
