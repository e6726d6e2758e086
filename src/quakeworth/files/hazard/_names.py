"""What the headings and the names of hazard files say about their curves."""

import re
from dataclasses import replace
from pathlib import Path

from quakeworth.core._errors import InputError, choose, simplify
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._warnings import assume, warn
from quakeworth.hazard._model import HazardNode
from quakeworth.hazard._seismicity import maximum_direction_factor
from quakeworth.hazard._site_classes import VS30_OF_CLASS

_NOT_ACCELERATIONS = ("pgv", "pgd", "mmi", "peakgroundvelocity", "peakgrounddisplacement")
_IN_A_NAME = re.compile(
    r"(?<![a-z\d.])(pg[avd]|sa[_(]?\d+[.p]\d+\)?|sa\(\d+\)|(?:\d+[.p]\d+|(?<!\d[,_-])\d\d?) ?(?:sec|s))(?![a-z\d])",
    re.IGNORECASE,
)
_OTHER_UNITS = r"% ?g\b|\(%\)|\b(?:[cm]?m|in|ft)/s(?:ec)?(?:\^?2|²|/s)|\bgal\b"
_MAXIMUM_DIRECTION = re.compile(r"(?i)rotd ?100|max(?:imum)?[ ._-]{0,2}(?:dir(?:ection)?|rotated)(?![a-z])")
_OTHER_DIRECTION = re.compile(r"(?i)rotd ?50|geo(?:metric)? ?mean|\b(?:not?|false|without)\b")
_VS30_OF_CLASS = VS30_OF_CLASS | {"A": 2000.0, "AB": 1500.0}


def refuse_other_units(heading: str) -> None:
    if other := re.search(_OTHER_UNITS, heading, re.IGNORECASE):
        raise InputError(f"the table says '{other[0]}', but this layout must hold levels in g and annual rates.")


def says_maximum_direction(text: str, path: Path) -> bool:
    said = _MAXIMUM_DIRECTION.search(text)
    if said and _OTHER_DIRECTION.search(text):
        warn(f"{path.name} says '{said[0]}', but not plainly of its curves. They were taken as RotD50, unchanged.")
        return False
    return bool(said)


def in_median_direction(nodes: list[HazardNode], path: Path) -> list[HazardNode]:
    """Curves for the maximum direction, as the RotD50 that fragilities are for."""
    assume(
        f"{path.name} is for the maximum direction. Its spectral accelerations were divided by 1.2 to 1.3, by period, "
        "to give the median direction (RotD50) that fragilities are for."
    )
    return [replace(node, levels=node.levels / maximum_direction_factor(node.imt)) for node in nodes]


def openquake_setting(comment: str, key: str) -> str:
    """From the first line of one of OpenQuake's tables."""
    found = re.search(rf"""(?i){key}\s*=\s*['"]*([^'",\s]+)""", comment)
    return found[1] if found else ""


def vs30_of_class(site_class: str) -> float:
    """A Vs30 in the middle of a class, for curves that name only their class."""
    return _VS30_OF_CLASS[choose(site_class.partition("-")[0], _VS30_OF_CLASS, "site class")]


def warn_unless_mean(statistic: str, path: Path) -> None:
    if statistic.casefold() not in ("", "mean"):
        warn(f"{path.name} holds the '{statistic}' hazard, not the mean; results from it are not expected values.")


def measure_or_none(name: str) -> IntensityMeasure | None:
    """None, with a warning, for a measure that is not an acceleration."""
    if simplify(name) in _NOT_ACCELERATIONS:
        warn(f"The hazard's {name} curves were left out: only accelerations are used.")
        return None
    return IntensityMeasure.parse(name)


def measures_in(text: str) -> set[str]:
    return {
        found.upper() if found[0] in "pP" else str(IntensityMeasure.parse(found)) for found in _IN_A_NAME.findall(text)
    }


def measure_from_context(path: Path, heading: str) -> IntensityMeasure | None:
    """For files that name their measure only in a heading, in their own name, or in their folder's."""
    for text in (heading, path.stem, *(folder.name for folder in path.absolute().parents[:2])):
        found = measures_in(text)
        if len(found) > 1 or (not found and re.search(r"\d[,_-]\d+ ?s(ec)?(?![a-z])", text, re.IGNORECASE)):
            raise InputError(f"it is not clear which intensity measure '{text}' names. Write it like SA(0.5).")
        if found:
            name = found.pop()
            if text is not heading and not re.fullmatch(r"PG[AVD]|SA\d+P\d+", text):
                assume(f"{path.name} does not say which measure it is for; {name} was taken from the name '{text}'.")
            return measure_or_none(name)
    raise InputError(
        "neither the file nor its name or folder says which intensity measure it is for. Add an imt column, "
        "or put the measure in the name, such as hazard_PGA.csv or hazard_1.0sec.csv."
    )
