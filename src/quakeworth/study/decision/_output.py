"""The tables and terminal lines of a decision."""

from collections.abc import Iterator

import numpy as np

from quakeworth.core._values import Columns, stacked
from quakeworth.core._wording import one_in
from quakeworth.study._method import Keys, Money
from quakeworth.study.decision._result import DecisionResult
from quakeworth.study.decision._wording import recommendation, what_would_change_it

DECISION_TABLES = ("decision.csv", "decision_sensitivity.csv", "decision_outcomes.csv")
_PERCENTS = np.concatenate([[0.1, 0.5], np.arange(1, 100), [99.5, 99.9]])


def decision_tables(result: DecisionResult) -> dict[str, Columns]:
    outcomes = (
        {"alternative": each.name, "percent": _PERCENTS}
        | {name: np.percentile(samples, _PERCENTS) for name, samples in each.outcomes._columns().items()}
        for each in result.decision.alternatives
    )
    sweeps = stacked(each._columns() for each in result.decision.sweeps)
    tables = zip(DECISION_TABLES, (result._columns(), sweeps, stacked(outcomes)), strict=True)
    return {name: table for name, table in tables if table}


def decision_lines(decision: Keys, money: Money) -> Iterator[str]:

    options = decision["alternatives"]
    width = max(len(each["name"]) for each in options) + 2
    yield f"\n{recommendation(decision, money)}"
    yield f"  {'':<{width}}{'Certain equivalent':>20}{'Expected loss':>16}{'Life-cycle cost':>17}"
    for each in options:
        sums = (
            money(each["certain_equivalent"], digits=4),
            money(each["expected_discounted_loss"]),
            money(each["life_cycle_cost"]),
        )
        lives = f"   lives saved: {one_in(each['annual_lives_saved'])} a year" if each["annual_lives_saved"] else ""
        yield "  {:<{width}}{:>20}{:>16}{:>17}{}".format(each["name"], *sums, lives, width=width)
    yield from (f"  {line}" for line in what_would_change_it(decision, money))
