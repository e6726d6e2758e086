"""Errors, warnings, units and intensity measures."""

from quakeworth.core._errors import InputError, QuakeworthError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._units import GRAVITY
from quakeworth.core._warnings import AssumptionWarning, QuakeworthWarning, collect_warnings

__all__ = [
    "GRAVITY",
    "AssumptionWarning",
    "InputError",
    "IntensityMeasure",
    "QuakeworthError",
    "QuakeworthWarning",
    "collect_warnings",
]
