"""The HTML report."""

from typing import TYPE_CHECKING

from quakeworth.core._lazy import on_first_use

if TYPE_CHECKING:
    from quakeworth.report._page import render_report
    from quakeworth.report.tagging._sheet import render_sheet

__all__ = ["render_report", "render_sheet"]
# A run over an inventory needs nothing of a single building's methods, which take a third of a second to import.
_HOMES = {"render_report": "_page", "render_sheet": "tagging._sheet"}
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
