"""The estimate's annual figures for many buildings at once."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial, reduce
from operator import iadd

import numpy as np

from quakeworth.core._compile import inlined, kernel
from quakeworth.core._values import Floats
from quakeworth.hazard._shaking import blend_for
from quakeworth.methods.estimate._facts import ClassFacts, branch_models
from quakeworth.methods.estimate._ground_failure import harm_to_class, on_failed_ground
from quakeworth.methods.estimate._medians import SpectrumSettings
from quakeworth.methods.estimate._shaking import Measure, measure_among, spectrum_ends
from quakeworth.methods.hazus._derivation import LEVELS
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio._settings import ScreeningSettings
from quakeworth.portfolio.buildings._ground_failure import Grounds
from quakeworth.portfolio.buildings._site_weights import SiteWeights
from quakeworth.portfolio.buildings._tables import hazus_costs
from quakeworth.portfolio.columns._categories import CategoryColumn, Indices, combinations

# A component has this many states, and a building this many stations unless it has one.
_AT_ONCE = 4


@dataclass(frozen=True)
class AnnualEstimate:
    """Each class is a table on LEVELS, which each of its buildings sums with the weights of its own site."""

    settings: ScreeningSettings
    cache: JobCache

    def __call__(
        self, facts: CategoryColumn[ClassFacts], occupancies: Indices, weights: SiteWeights, grounds: Grounds | None
    ) -> Floats:
        """(4, buildings): the loss ratio, and the rates of death per occupant, of collapse and of closure."""
        out, imts = np.empty((4, occupancies.size)), spectrum_ends(weights.sites.imts)
        classes = combinations(facts).map(lambda each: each[0])
        measures = {count: measure_among(imts, count) for count in sorted({each.stories for each in classes.values})}
        by_measure = combinations(classes.map(lambda each: measures[each.stories]))
        blends = {each: blend_for(each.imt, imts, interpolate=True) for each in measures.values()}
        expected = [blends[measure] for (measure,) in by_measure.values]
        # The tables need Python's lock and the weights hardly do, so the two are made side by side.
        with ThreadPoolExecutor(1) as helper:
            coming = helper.submit(copy_context().run, self._tables, classes.values, measures, if_failed=False)
            weights.prepare(expected)
        tables = coming.result()
        costs = np.ascontiguousarray(np.diff(hazus_costs()).reshape(len(hazus_costs()), -1))
        # By class, so that its table stays in the processor's cache.
        for on_soil, rows in weights.by_soil(classes.order(), expected):
            for (measure,), among in by_measure.take(rows).groups():
                blend = blends[measure]
                for some, on_levels in on_soil(rows[among], blend):
                    out[:, some] = _integrate(tables, classes.codes[some], costs, occupancies[some], *on_levels).T
                for some, failing in weights.failing(on_soil, rows[among], blend, grounds, self.settings.magnitude):
                    used, own = np.unique(classes.codes[some], return_inverse=True)
                    added = self._tables([classes.values[at] for at in used], measures, if_failed=True) - tables[used]
                    out[:, some] += _integrate(added, own, costs, occupancies[some], *failing).T
        return out

    def _tables(self, classes: Sequence[ClassFacts], measures: dict[int, Measure], *, if_failed: bool) -> Floats:
        """(classes, rows, levels). Those of one type and height are made in turn, as they share their branches."""
        tables = np.empty((len(classes), hazus_costs()[0, :, 1:].size + 3, LEVELS.size))
        for at, each in sorted(enumerate(classes), key=lambda pair: (pair[1].stories, pair[1].branches[0].family)):
            make = partial(self._table, each, measures[each.stories], if_failed=if_failed)
            tables[at] = self.cache.get((each, "annual", if_failed), make)
        return tables

    def _table(self, facts: ClassFacts, measure: Measure, *, if_failed: bool) -> Floats:
        response = SpectrumSettings(self.settings.magnitude, self.settings.elastic_damping)
        models = branch_models(facts, measure.to_reference, response)
        if if_failed:
            models = (on_failed_ground(each, harm_to_class(facts)) for each in models)
        whole = sum(each.weight for each in facts.branches)
        parts = (
            branch.weight / whole * model.additive_rows for branch, model in zip(facts.branches, models, strict=True)
        )
        return reduce(iadd, parts)


@inlined
def _add_four(out: Floats, factors: Floats, table: Floats, i: int, j: int, k: int, m: int) -> None:
    """Four rows of a table, each times its factor, in one pass."""
    a, b, c, d = factors[0], factors[1], factors[2], factors[3]
    for level in range(out.size):
        out[level] += (a * table[i, level] + b * table[j, level]) + (c * table[k, level] + d * table[m, level])


@kernel
def _integrate(
    tables: Floats,
    classes: Indices,
    costs: Floats,
    occupancies: Indices,
    station_weights: Floats,
    stations: Indices,
    shares: Floats,
) -> Floats:
    """`costs` are what reaching each state adds to the loss ratio, by occupancy."""
    out, weights = np.empty((classes.size, 4)), np.empty(tables.shape[2])
    losses, known = np.empty((len(costs), weights.size)), np.full(len(costs), -1)
    for building in range(classes.size):
        table, use = tables[classes[building]], occupancies[building]
        ratios = losses[use]
        if known[use] != classes[building]:
            known[use], ratios[:] = classes[building], 0.0
            for first in range(0, costs.shape[1], _AT_ONCE):
                _add_four(ratios, costs[use, first:], table, first, first + 1, first + 2, first + 3)
        own = stations[building]
        if own.size == _AT_ONCE:
            weights[:] = 0.0
            _add_four(weights, shares[building], station_weights, own[0], own[1], own[2], own[3])
        else:
            share, only = shares[building, 0], station_weights[own[0]]
            for level in range(weights.size):
                weights[level] = share * only[level]
        dying, falling, closing = table[-3], table[-2], table[-1]
        loss, deaths, collapses, closures = 0.0, 0.0, 0.0, 0.0
        for level in range(weights.size):
            loss += weights[level] * ratios[level]
            deaths += weights[level] * dying[level]
            collapses += weights[level] * falling[level]
            closures += weights[level] * closing[level]
        out[building, 0], out[building, 1], out[building, 2], out[building, 3] = loss, deaths, collapses, closures
    return out
