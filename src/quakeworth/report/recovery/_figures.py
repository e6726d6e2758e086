"""Recovery's plots."""

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.report._plotting import Figure, axis, band, plot, series
from quakeworth.study.recovery._output import in_focus, stripe_keys
from quakeworth.study.recovery._result import RecoveryResult

_NAMES = {"reoccupancy": "Safe to enter", "function": "Functioning", "repair": "Fully repaired"}
_NEARLY_ALL = 0.98


def recovery_figures(result: RecoveryResult | None, method: str) -> dict[str, Figure]:
    if result is None:
        return {}
    figures = {f"{method}-recovery": _curve(result)}
    return figures | ({f"{method}-recovery-days": _by_level(result)} if result.pgas.size > 1 else {})


def _curve(result: RecoveryResult) -> Figure:
    shares = in_focus(result)["share_of_stories"]
    end = max(int(np.searchsorted(shares["function"], _NEARLY_ALL * shares["function"][-1])), 4) + 2
    traces = [
        series(shares["days"][:end], shares[name][:end], _NAMES[name], at)
        for at, name in enumerate(("reoccupancy", "function"))
    ]
    return plot(
        traces,
        axis("Days after the earthquake"),
        axis("Share of the stories") | {"tickformat": ".0%", "range": [0, 1.02]},
    )


def _by_level(result: RecoveryResult) -> Figure:
    simulation, stripes = result.conditions.simulation, stripe_keys(result)
    # Beyond the first stripe at which most buildings are replaced, all lines are flat.
    end = (
        next((at for at, each in enumerate(simulation.stripes) if at and each.fates["repaired"] < 0.5), len(stripes))
        + 1
    )

    def days(name: str, percentile: str) -> Floats:
        return np.array([each[f"{name}_days"][percentile] for each in stripes[:end]])

    levels = simulation.levels[:end]
    traces = [series(levels, days(name, "p50"), label, at) for at, (name, label) in enumerate(_NAMES.items())]
    traces.append(
        band(levels, days("function", "p10"), days("function", "p90"), "Functioning, 8 cases in 10")
        | {"showlegend": False}
    )
    return plot(traces, axis(f"{simulation.demands.imt or 'Shaking'} (g)"), axis("Median days"))
