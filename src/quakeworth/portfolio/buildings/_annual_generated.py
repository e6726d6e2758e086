"""The estimate's annual figures for the buildings that have a generated model, by the rules of `assess`."""

from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr

from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._outcome import Outcome, attempt
from quakeworth.core._values import Floats
from quakeworth.core._warnings import warn
from quakeworth.hazard._shaking import blend_for
from quakeworth.hazard._site import measure_for
from quakeworth.methods.assembly._collapse import CollapseFit, shape_factors
from quakeworth.methods.assembly._population import collapse_casualty_rates
from quakeworth.methods.estimate._facts import generated_strengths
from quakeworth.methods.estimate._fallen_area import collapsed_share
from quakeworth.methods.estimate._ground_failure import EXTENSIVE_LOSS, either, harm_to_class
from quakeworth.methods.estimate._medians import SpectrumSettings
from quakeworth.methods.generated._sharing import between_areas
from quakeworth.methods.generated._stripes import beyond_the_hazard
from quakeworth.methods.hazus._derivation import LEVELS, is_off_period, nominal_period
from quakeworth.methods.hazus._liquefaction import share_complete
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio._settings import ScreeningSettings
from quakeworth.portfolio.buildings._annual import AnnualFigures, SitedClasses
from quakeworth.portfolio.buildings._classes import Candidates
from quakeworth.portfolio.buildings._fields import Buildings
from quakeworth.portfolio.buildings._generated_models import (
    GeneratedModel,
    ModeledCandidates,
    SharedAnalyses,
    model_candidates,
    note_outcomes,
)
from quakeworth.portfolio.columns._categories import CategoryColumn, categorized, combinations
from quakeworth.portfolio.columns._row_log import RowLog
from quakeworth.study.generated._any_site import StripeMeans


class _Shaking(NamedTuple):
    """A model's analyses are scaled by `imt`, whose levels are `factor` times those of the hazard's `measure`."""

    imt: IntensityMeasure
    measure: IntensityMeasure
    factor: float


class _Weights(NamedTuple):
    """(buildings, LEVELS): the rates on the site class in use, which sets the spectral shape; those over every class
    that is possible; and the part of these that comes with ground failure."""

    own: Floats
    weighed: Floats
    failing: Floats


@dataclass(frozen=True, eq=False)
class _Analyzed:
    """A model, with its means at the nodes of area below and above some buildings."""

    model: GeneratedModel
    shaking: _Shaking
    collapse: CollapseFit
    smaller: StripeMeans
    larger: StripeMeans


@dataclass(frozen=True)
class AnnualGenerated:
    settings: ScreeningSettings
    shared: SharedAnalyses
    cache: JobCache

    @classmethod
    def of(cls, settings: ScreeningSettings, workers: int | None) -> "AnnualGenerated":
        """`workers` are those of one structure's analyses."""
        return cls(settings, SharedAnalyses(workers), JobCache())

    def __call__(
        self,
        by_class: AnnualFigures,
        buildings: Buildings,
        candidates: Candidates,
        exposure: SitedClasses,
        areas: Floats,
        log: RowLog,
    ) -> tuple[AnnualFigures, CategoryColumn[str]]:
        """The figures with the generated models' in place, and the basis of each. A supplied function still leads."""
        functions = exposure.functions or exposure.classes.map(lambda _: (None, None))
        has_fragility, has_vulnerability = (functions.where(itemgetter(at)) for at in (0, 1))
        if has_fragility.any():
            return by_class, functions.map(lambda _: "supplied")
        at_mce = exposure.mce_shaking(self.settings.site_factors)
        modeled = model_candidates(buildings, candidates, areas, at_mce, self.shared, log)
        loss, deaths, collapse = self._of_models(modeled, exposure, log)
        is_modeled = ~np.isnan(collapse)
        figures = by_class._replace(
            loss_ratio=np.where(is_modeled & ~has_vulnerability, loss, by_class.loss_ratio),
            fatality_rate=np.where(is_modeled, deaths, by_class.fatality_rate),
            collapse_rate=np.where(is_modeled, collapse, by_class.collapse_rate),
        )
        return figures, CategoryColumn(is_modeled.astype(np.int64), ["class", "generated"])

    def _of_models(self, modeled: ModeledCandidates, exposure: SitedClasses, log: RowLog) -> Floats:
        """(3, candidates): the loss ratio, and the rates of death per occupant and of collapse; NaN without a model."""
        own, weighed = (
            exposure.weights(self.settings.site_factors, self.cache, weighs_soils=each) for each in (False, True)
        )
        imts, out = own.sites.imts, np.full((3, modeled.story_areas.size), np.nan)
        has_model = modeled.models.where(bool)
        nodes, shares = between_areas(np.where(has_model, modeled.story_areas, 100.0))
        cases = combinations(modeled.models, categorized(nodes))
        analyzed = note_outcomes(
            cases.map(lambda case: attempt(self._analyzed, imts, *case) if case[0] else Outcome(None)), log
        )
        for (measure,), rows in combinations(analyzed.map(lambda each: each and each.shaking.measure)).groups():
            if measure is None:
                continue
            blend = blend_for(measure, imts, interpolate=True)
            failing = weighed.failing_at(rows, blend, exposure.grounds, self.settings.magnitude)
            weights = _Weights(own.at(rows, blend), weighed.at(rows, blend), failing)
            for each, among in analyzed.take(rows).groups():
                out[:, rows[among]] = self._figures(
                    cast(_Analyzed, each), shares[rows[among]], _Weights(*(w[among] for w in weights))
                )
        return out

    def _analyzed(self, imts: tuple[IntensityMeasure, ...], model: GeneratedModel, node: int) -> _Analyzed:
        period = nominal_period(model.structure.period)
        shaking = self.cache.get(("shaking", period), partial(attempt, _shaking, imts, period)).use()
        collapse = self.shared.collapse(model, shaking.imt)
        return _Analyzed(
            model, shaking, collapse, *(self.shared.losses(model, shaking.imt, at) for at in (node, node + 1))
        )

    def _figures(self, analyzed: _Analyzed, shares: Floats, weights: _Weights) -> Floats:
        model, fit, levels = analyzed.model, analyzed.collapse, LEVELS * analyzed.shaking.factor
        medians = fit.median * shape_factors(fit, levels, weights.own, model.structure.ductility)[:, np.newaxis]
        response = SpectrumSettings(self.settings.magnitude, self.settings.elastic_damping)
        for_loss, for_collapse = generated_strengths(model.facts, model.as_built, response)

        def collapsing(strength: float) -> Floats:
            return np.asarray(ndtr(np.log(levels / strength / medians) / fit.beta))

        def on_levels(values: Floats, strength: float, at_rest: float = 0.0) -> Floats:
            return np.asarray(np.interp(levels / strength, np.append(0, fit.levels), np.append(at_rest, values)))

        def at_own_area(name: str, strength: float, at_rest: float = 0.0) -> Floats:
            low, high = (
                on_levels(getattr(each, name), strength, at_rest) for each in (analyzed.smaller, analyzed.larger)
            )
            return np.asarray(low + shares[:, np.newaxis] * (high - low))

        # Where the site's fragility gives more collapses than the analyses did, the rest come from those that stood.
        seen = on_levels(fit.collapses / fit.analyses, for_loss)
        more = np.maximum(collapsing(for_loss) - seen, 0) / np.maximum(1 - seen, 1e-12)
        loss = either(at_own_area("loss", for_loss), more)
        if_failed = either(
            either(at_own_area("loss_on_failed_ground", for_loss, EXTENSIVE_LOSS), more), share_complete()
        )
        # Deaths from falling components are few beside those from collapse, and are taken to go with them.
        unaided, outline = collapsing(1.0), model.outline
        struck = _annual(weights.own, at_own_area("falling_deaths", 1.0) * (1 - unaided))
        crushed = collapsed_share(outline.type, outline.stories, outline.deficiencies)
        in_each = crushed * collapse_casualty_rates(model.class_type)[0] + struck / _annual(weights.own, unaided)
        collapse, harm = collapsing(for_collapse), harm_to_class(model.facts)
        by_shaking, on_ground = _annual(weights.weighed, collapse), _annual(weights.failing, 1 - collapse)
        return np.array(
            [
                _annual(weights.weighed, loss) + _annual(weights.failing, if_failed - loss),
                in_each * by_shaking + harm.deaths * on_ground,
                by_shaking + harm.collapse * on_ground,
            ]
        )


def _annual(weights: Floats, values: Floats) -> Floats:
    return np.asarray((weights * values).sum(axis=1))


def _shaking(imts: tuple[IntensityMeasure, ...], period: float) -> _Shaking:
    """Sa at the first period, wherever the hazard can give it."""
    if scaled := beyond_the_hazard(imts, period):
        warn(
            f"Its period is beyond the hazard's, so {scaled[0]} was scaled to it as in the far-field records. Prefer a "
            "hazard that brackets the period."
        )
        return _Shaking(IntensityMeasure(period), *scaled)
    imt = measure_for(imts, period)
    if is_off_period(imt, period):
        warn(f"The hazard has nothing near its period, so {imt} was used. Its figures can be off by a factor of two.")
    return _Shaking(imt, imt, 1.0)
