"""The units of a pushover curve, which may be a drift or a length, and a force or an acceleration."""

import re
from dataclasses import dataclass

from quakeworth.core._errors import InputError
from quakeworth.core._units import measure_of, to_si
from quakeworth.core._values import Floats

_RATIOS = {"%": 0.01, "percent": 0.01, "ratio": 1.0, "rad": 1.0, "-": 1.0, "": 1.0}
_FORCES = {
    "n": "N",
    "kn": "kN",
    "mn": "MN",
    "k": "kip",
    "kips": "kip",
    "lb": "lbf",
    "lbs": "lbf",
    "tonf": "force_metric_ton",
}


@dataclass(frozen=True, eq=False)
class PushoverSteps:
    """A pushover's steps as a file has them, with the units that it states, if any."""

    displacement: Floats
    force: Floats
    displacement_unit: str = ""
    force_unit: str = ""


def displacement_size(unit: str) -> tuple[bool, float]:
    """Whether it is a length, and its size in meters or as a ratio."""
    if (spelled := unit.strip().casefold()) in _RATIOS:
        return False, _RATIOS[spelled]
    try:
        measure, size = measure_of(spelled)
    except InputError:
        measure = ""
    if measure != "length":
        raise InputError(f"'{unit}' is no unit of drift or displacement. Write %, ratio, in, ft, mm, cm or m.")
    return True, size


def force_size(unit: str) -> float | None:
    """In newtons; None for g, in which the force is a spectral acceleration already."""
    spelled = unit.strip().casefold()
    return None if spelled == "g" else to_si(f"1 {_FORCES.get(spelled, spelled)}", "N", "1 kip")


def drift_or_length(text: str) -> tuple[bool, float]:
    """Of text such as "1.65 %", "0.0165" or "7.5 in": whether it is a length, and its SI value."""
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?", text)
    if match is None:
        raise InputError(f'\'{text}\' is no drift or displacement. Write, say, "1.65 %" or "7.5 in".')
    is_length, size = displacement_size(match[2] or "")
    if not is_length and float(match[1]) * size > 0.3:
        raise InputError(f"a drift of {text} is too large. For a percentage or a length, write its unit.")
    return is_length, float(match[1]) * size


@dataclass(frozen=True)
class PushoverUnits:
    """The `unit` of a curve's displacement, and the `height` (m) that turns a drift into a length, if it is known.

    One g of spectral acceleration is `force_per_g` of the `force_unit`.
    """

    unit: str
    height: float | None = None
    force_unit: str = "g"
    force_per_g: float = 1.0

    def drift_ratio(self, displacement: float) -> float | None:
        """A displacement in the curve's unit, as a drift ratio; None if that needs the height and there is none."""
        is_length, size = displacement_size(self.unit)
        return displacement * size if not is_length else self.height and displacement * size / self.height

    def meters(self, displacement: float) -> float | None:
        """A displacement in the curve's unit, in meters; None if that needs the height and there is none."""
        is_length, size = displacement_size(self.unit)
        return displacement * size if is_length else self.height and displacement * size * self.height

    def read(self, text: str) -> float:
        """A drift or a length, such as "0.4 %" or "2 in", in the curve's unit."""
        is_length, value = drift_or_length(text)
        one = self.meters(1) if is_length else self.drift_ratio(1)
        if one is None:
            given, own = ("a length", "drift") if is_length else ("a drift", "length")
            raise InputError(
                f"mixed units: '{text}' is {given}, but the curve is in {own}. Give the height, or use '{self.unit}'."
            )
        return value / one
