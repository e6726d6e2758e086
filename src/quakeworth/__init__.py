"""What earthquakes will cost a building.

```python
import quakeworth

building_file, _ = quakeworth.write_example("office", "office")
result = quakeworth.assess(building_file)
quakeworth.save(result, "office/results")
```

The public names are those in the `__all__` of this package and of its subpackages.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from quakeworth.core._version import __version__

if TYPE_CHECKING:
    from quakeworth._api._building import (
        assess,
        fit_ceiling,
        fit_fragility,
        inspect,
        pool_fragility,
        respond,
        retag,
        simulate_motions,
    )
    from quakeworth._api._hazard import fetch_shakemap, hazard_at
    from quakeworth._api._portfolio import event_risk, plan_retrofits, scenario, screen
    from quakeworth._api._save import save
    from quakeworth.core import InputError, QuakeworthError, QuakeworthWarning
    from quakeworth.files import read_building, read_hazard, read_interview, read_records, read_results, write_example

__all__ = [
    "InputError",
    "QuakeworthError",
    "QuakeworthWarning",
    "__version__",
    "assess",
    "event_risk",
    "fetch_shakemap",
    "fit_ceiling",
    "fit_fragility",
    "hazard_at",
    "inspect",
    "plan_retrofits",
    "pool_fragility",
    "read_building",
    "read_hazard",
    "read_interview",
    "read_records",
    "read_results",
    "respond",
    "retag",
    "save",
    "scenario",
    "screen",
    "simulate_motions",
    "write_example",
]
_PACKAGES = (
    "core",
    "damage",
    "decision",
    "files",
    "hazard",
    "loss",
    "methods",
    "motion",
    "report",
    "response",
    "study",
)


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `quakeworth --help` does not wait for Numba.
    if name in __all__:
        for home in ("core", "files", "_api._building", "_api._save", "_api._hazard", "_api._portfolio"):
            if hasattr(module := import_module(f"quakeworth.{home}"), name):
                return getattr(module, name)
    if name in _PACKAGES:
        return import_module(f"quakeworth.{name}")
    raise AttributeError(f"module 'quakeworth' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
