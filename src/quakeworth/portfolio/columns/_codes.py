"""Structural types, occupancies and site classes as inventories code them."""

import re
from functools import cache

from quakeworth.core._errors import InputError, choose, simplify
from quakeworth.core._outcome import attempt
from quakeworth.core._shipped import shipped_table
from quakeworth.core._warnings import assume
from quakeworth.hazard._site_classes import parse_site_class
from quakeworth.methods.hazus._consequences import parse_occupancy
from quakeworth.methods.hazus._deficiencies import DEFICIENCIES
from quakeworth.methods.hazus._inference import known_type
from quakeworth.portfolio.columns._taxonomies import BROAD_USES, DecodedType, decode_taxonomy
from quakeworth.portfolio.columns._words import (
    CONCRETE,
    ISO_CLASSES,
    MASONRY,
    STEEL,
    WOOD,
    types_in_words,
    use_in_words,
)

_MATERIALS = {
    **dict.fromkeys(("w", "wood", "timber"), WOOD),
    **dict.fromkeys(("m", "masonry"), MASONRY),
    **dict.fromkeys(("c", "concrete"), CONCRETE),
    **dict.fromkeys(("s", "steel"), STEEL),
    **dict.fromkeys(("h", "manufactured"), "MH"),
}
_NUMBERED = re.compile(r"(?i)(?:(?!mbt?\b|mbt?\d)([a-z]{3,5})(?: class)?[ :-]+|(iso))?(\d+)")
_SEPARATORS = re.compile(r"\s*(?:[,;&+]|(?<!\b[wW])/|\band\b|\bor\b)\s*")
_LABELED = re.compile(r"(\w+)(?:\s+[-\u2013]|\s*[:(])\s*(\w.*?)\)?|(\w.*?)\s*\((\w+)\)")
_NON_DUCTILE_FRAME = "5154"
# Hazus's classes of essential facility.
_FACILITIES = {"EFS1": "EDU1", "EFS2": "EDU2", "EFMC": "COM7", "SDFLT": "EDU1", "MDFLT": "COM6"}
_FACILITIES |= dict.fromkeys(("EFHS", "EFHM", "EFHL"), "COM6")
_FACILITIES |= dict.fromkeys(("EFFS", "EFPS", "EFEO", "FDFLT", "PDFLT", "EDFLT"), "GOV2")
_OR_MAP = "--map translates your own codes."


def decode_type(cell: str) -> DecodedType | None:
    if simplify(cell) in _MATERIALS:
        return DecodedType(tuple(_MATERIALS[simplify(cell)].split()), guessed=True)
    if numbered := _NUMBERED.fullmatch(cell):
        return _numbered_type((numbered[1] or numbered[2] or "").upper(), numbered[3])
    parts = [part for part in re.split(r"\s*(?:[,/;&+]|\band\b|\bor\b)\s*", cell) if part]
    try:
        kinds = (_MATERIALS.get(simplify(part), "").split() or [known_type(part)] for part in parts or [cell])
        return DecodedType(tuple(name for names in kinds for name in names))
    except InputError as error:
        if decoded := decode_taxonomy(cell) or _labeled_type(cell) or _worded_type(cell):
            return decoded
        raise InputError(f"{error} {_OR_MAP}") from None


def _numbered_type(scheme: str, code: str) -> DecodedType | None:
    if scheme in ("ISO", "FIRE") and code in ISO_CLASSES:
        assume(
            f"Construction class {code} was read as ISO's, which leaves open {ISO_CLASSES[code].replace(' ', ', ')}."
        )
        return DecodedType(tuple(ISO_CLASSES[code].split()), guessed=True)
    row = _oed_row("construction", scheme, code)
    if row is None:
        return None
    stated = frozenset({"non_ductile"} if row["oed"] == _NON_DUCTILE_FRAME else ())
    return DecodedType(tuple(row["hazus"].split()), guessed=True, deficiencies=stated)


def _labeled_type(cell: str) -> DecodedType | None:
    """Such as "W1 - Wood Light Frame" and "Tilt-up (PC1)"."""
    match = _LABELED.fullmatch(cell)
    for code, label in ((match[1], match[2]), (match[4], match[3])) if match else ():
        if code and not attempt(known_type, code).fault:
            if not (worded := types_in_words(label)):
                assume(f"Of the type '{cell:.60}', only {code} was used.")
            return DecodedType((code,), deficiencies=worded[1] if worded else frozenset())
    return None


def _worded_type(cell: str) -> DecodedType | None:
    """A comma joins words on one structure, as in "Masonry, reinforced"; other marks may divide several."""

    def read(text: str) -> DecodedType | None:
        if not attempt(known_type, text).fault:
            return DecodedType((text,))
        worded = types_in_words(text)
        return worded and DecodedType(tuple(worded[0].split()), guessed=True, deficiencies=worded[1])

    found, parts = read(cell), [read(part) for part in _SEPARATORS.split(cell) if part]
    is_one = found and ("infill" in cell.casefold() or not _SEPARATORS.search(cell.replace(",", " ")))
    if not is_one and len(known := list(filter(None, parts))) == len(parts) > 1:
        types = tuple(dict.fromkeys(name for each in known for name in each.types))
        found = DecodedType(types, deficiencies=frozenset().union(*(each.deficiencies for each in known)))
    if found:
        assume(f"The type '{cell:.60}' was read as {', '.join(found.types)}.")
    return found


def decode_occupancy(cell: str) -> str | None:
    """A Hazus occupancy, or one of BROAD_USES."""
    if numbered := _NUMBERED.fullmatch(cell):
        scheme = (numbered[1] or "").upper()
        if scheme not in (*BROAD_USES, "REL"):
            if row := _oed_row("occupancy", scheme, numbered[3]):
                assume(f"{scheme or 'OED'} occupancy code {numbered[3]} was read as {row['hazus']}.")
            return row["hazus"] if row else None
    if cell.upper() in BROAD_USES:
        return cell.upper()
    labeled = _LABELED.fullmatch(cell)
    for code in (cell, *(labeled.group(1, 4) if labeled else ())):
        if code and (named := attempt(parse_occupancy, code).value):
            return named
    if found := _FACILITIES.get(cell.upper()) or use_in_words(cell):
        assume(f"The use '{cell:.60}' was read as {found}.")
        return found
    raise InputError(f"{attempt(parse_occupancy, cell).fault} {_OR_MAP}")


def _oed_row(kind: str, scheme: str, code: str) -> dict[str, str] | None:
    """None for the standard's own code for unknown."""
    column = {"": "oed", "OED": "oed", "AIR": "cede", "CEDE": "cede"}.get(scheme)
    row = _oed_rows(kind, column).get(code) if column else None
    if row is None:
        named = f"{scheme} {code:.20}".removeprefix("OWN").strip()
        raise InputError(f"unknown {kind} code {named}. {_OR_MAP}")
    if row["name"] == "Unknown":
        return None
    if not row["hazus"]:
        raise InputError(f"the {kind} code {code} ({row['name']}) has no Hazus counterpart. {_OR_MAP}")
    return row


@cache
def _oed_rows(kind: str, column: str) -> dict[str, dict[str, str]]:
    return {row[column]: row for row in reversed(shipped_table(f"oed/{kind}"))}


def decode_deficiencies(cell: str) -> frozenset[str]:
    parts = (part for part in re.split(r"[,;/|+&]|\band\b", cell) if simplify(part) not in ("", "none", "no"))
    return frozenset(choose(part.strip(), DEFICIENCIES, "deficiency") for part in parts)


def decode_site_class(cell: str) -> str:
    """A range such as "D-E" takes the softer class. "DE" is a class of ASCE 7-22."""
    letters = simplify(cell).removeprefix("site").removeprefix("class").upper()
    if letters == "AB" or (letters in ("CD", "DE") and letters not in cell.upper()):
        assume(f"Site class '{cell}' was taken as {letters[1]}.")
        return letters[1]
    return parse_site_class(letters if len(letters) <= 2 else cell)
