"""Readers and writers."""

from typing import TYPE_CHECKING

from quakeworth.core._lazy import on_first_use

if TYPE_CHECKING:
    from quakeworth.files._building import read_building
    from quakeworth.files._event_sets import read_event_set
    from quakeworth.files._examples import example_names, write_example
    from quakeworth.files._interview import read_interview
    from quakeworth.files._p154 import read_p154_table
    from quakeworth.files._pushover import read_pushover
    from quakeworth.files._results import read_results
    from quakeworth.files._risk_models import read_risk_model
    from quakeworth.files._shakemap import read_shakemap
    from quakeworth.files.assembly._demands import read_demands
    from quakeworth.files.hazard._read import read_hazard
    from quakeworth.files.motion._read import read_record_folder, read_records

__all__ = [
    "example_names",
    "read_building",
    "read_demands",
    "read_event_set",
    "read_hazard",
    "read_interview",
    "read_p154_table",
    "read_pushover",
    "read_record_folder",
    "read_records",
    "read_results",
    "read_risk_model",
    "read_shakemap",
    "write_example",
]
# A run over an inventory needs nothing of a single building's methods, which take a third of a second to import.
_HOMES = {
    "example_names": "_examples",
    "read_building": "_building",
    "read_demands": "assembly._demands",
    "read_event_set": "_event_sets",
    "read_hazard": "hazard._read",
    "read_interview": "_interview",
    "read_p154_table": "_p154",
    "read_pushover": "_pushover",
    "read_record_folder": "motion._read",
    "read_records": "motion._read",
    "read_results": "_results",
    "read_risk_model": "_risk_models",
    "read_shakemap": "_shakemap",
    "write_example": "_examples",
}
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
