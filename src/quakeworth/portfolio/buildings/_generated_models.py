"""Which generated model each candidate has, and the analyses that like buildings share."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from quakeworth.core._errors import InputError
from quakeworth.core._intensity import IntensityMeasure
from quakeworth.core._outcome import Outcome, attempt
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, assumptions_in, cautions_in, collect_warnings
from quakeworth.methods.assembly._collapse import CollapseFit
from quakeworth.methods.estimate._deficiencies import MODERATE_VERTICAL
from quakeworth.methods.estimate._facts import ClassFacts
from quakeworth.methods.generated import _sharing as sharing
from quakeworth.methods.generated._components import typical_value
from quakeworth.methods.generated._outline import Outline
from quakeworth.methods.generated._quantities import normative_use
from quakeworth.methods.generated._structure import GeneratedStructure, generate_structure
from quakeworth.methods.generated._versions import anchorage_of, component_detailing
from quakeworth.methods.hazus._inference import family_of, hazus_type
from quakeworth.portfolio._cache import JobCache
from quakeworth.portfolio.buildings._classes import Candidate, Candidates, eras
from quakeworth.portfolio.buildings._fields import Buildings
from quakeworth.portfolio.columns._categories import CategoryColumn, categorized, combinations
from quakeworth.portfolio.columns._row_log import RowLog
from quakeworth.study.generated import _any_site as any_site
from quakeworth.study.generated._outline import DESIGN_OVER_MCE, IMPOSSIBLY_SLENDER, SLENDER, USUAL_PRICE_LEVELS

_T = TypeVar("_T")
# In square meters. Any would do, but equal structures are told by equal numbers.
_NOMINAL_STORY = 1000.0
# A low building's time histories take about 150 KB. Any that were let go are run again if they are needed.
_MOST_ANALYSES, _MOST_OUTLINES = 2000, 10_000
BY_CLASS = "Its figures are by class, because"


@dataclass(frozen=True, eq=False)
class GeneratedModel:
    """Of any floor area. `facts` are the building's class, and `as_built` what the model was told of."""

    outline: Outline
    structure: GeneratedStructure
    facts: ClassFacts
    as_built: ClassFacts
    class_type: str

    @property
    def structural_key(self) -> tuple[object, ...]:
        """All that its time histories and their collapse fragility rest on."""
        own = self.structure
        return own.first, own.second, own.collapse_drift, own.collapse_reserve, own.modeling_dispersion


class ModeledCandidates(NamedTuple):
    """One entry per candidate: its model, or None; and the area of one story of one building, in square meters."""

    models: CategoryColumn[GeneratedModel | None]
    story_areas: Floats


@dataclass(frozen=True, eq=False)
class SharedAnalyses:
    """Each result follows from its key alone, so that no row depends on which others came before."""

    workers: int | None
    structures: JobCache = field(default_factory=partial(JobCache, _MOST_OUTLINES))
    analyses: JobCache = field(default_factory=partial(JobCache, _MOST_ANALYSES))
    results: JobCache = field(default_factory=partial(JobCache, 10 * _MOST_OUTLINES))

    def structure(self, outline: Outline) -> GeneratedStructure:
        return self.structures.get(outline, partial(attempt, generate_structure, outline)).use()

    def collapse(self, model: GeneratedModel, imt: IntensityMeasure) -> CollapseFit:
        return self._analyses(model, imt).use().collapse

    def losses(self, model: GeneratedModel, imt: IntensityMeasure, node: int) -> any_site.StripeMeans:
        """At that node of the story's area."""
        outline, structure = model.outline, model.structure
        versions = component_detailing(outline, structure.detailing), anchorage_of(outline)[0]

        def simulate() -> any_site.StripeMeans:
            sized = replace(outline, floor_area=outline.stories * sharing.story_area_at(node))
            demands = self._analyses(model, imt).value.demands
            return any_site.simulate_losses(sized, structure, versions, demands, self.workers)

        key = (model.structural_key, imt, family_of(outline.type), outline.occupancy, versions, node)
        return self.results.get(key, partial(attempt, simulate)).use()

    def _analyses(self, model: GeneratedModel, imt: IntensityMeasure) -> Outcome[any_site.Analyses]:
        run = partial(attempt, any_site.analyze_structure, model.structure, imt, self.workers)
        return self.analyses.get((model.structural_key, imt), run)


def model_candidates(
    buildings: Buildings, candidates: Candidates, areas: Floats, at_mce: Floats, shared: SharedAnalyses, log: RowLog
) -> ModeledCandidates:
    """`areas` are the rows'. `at_mce` are the candidates' SMS and SM1, and the log has an entry for each of those."""
    rows = candidates.rows
    stories = buildings.stories.take(rows)
    story_areas = (areas / buildings.counts)[rows] / stories.array(lambda count: count, float)
    has_area = ~np.isnan(areas[rows])
    log.assumptions.mark(~has_area, f"{BY_CLASS} it has no floor area.")
    is_unreal = (story_areas < sharing.SMALLEST_STORY) | (story_areas > sharing.LARGEST_STORY)
    log.notes.mark(
        is_unreal,
        f"{BY_CLASS} its floor area makes each story under {sharing.SMALLEST_STORY:g} or over "
        f"{sharing.LARGEST_STORY:,.0f} m2. It is the gross area of all the row's stories and buildings.",
    )
    cases = combinations(
        categorized(has_area & ~is_unreal),
        candidates.classes,
        stories,
        buildings.occupancy.take(rows),
        buildings.design_level.take(rows),
        eras(buildings.year_built[rows], sharing.era_starts()),
        buildings.deficiencies.take(rows),
        *map(categorized, sharing.rounded_design_shaking(*(DESIGN_OVER_MCE * at_mce))),
    )
    outcomes: CategoryColumn[Outcome[GeneratedModel | None]] = cases.map(
        lambda case: attempt(_model, shared, *case[1:]) if case[0] else Outcome(None)
    )
    models = note_outcomes(outcomes, log)
    found = ModeledCandidates(models, story_areas)
    return _checked(found, (buildings.replacement_cost / buildings.counts)[rows], log)


def note_outcomes(outcomes: CategoryColumn[Outcome[_T]], log: RowLog) -> CategoryColumn[_T]:
    """A building that the generator cannot model is still screened, by class."""
    log.notes.add(outcomes.map(lambda each: (f"{BY_CLASS} {each.fault}",) if each.fault else cautions_in(each.notes)))
    log.assumptions.add(outcomes.map(lambda each: assumptions_in(each.notes)))
    return outcomes.map(lambda each: each.value)


def _model(
    shared: SharedAnalyses,
    candidate: Candidate,
    stories: float | None,
    occupancy: str,
    given_level: str | None,
    year: int | None,
    deficiencies: frozenset[str],
    sds: float,
    sd1: float,
) -> GeneratedModel:
    facts = cast(ClassFacts, candidate.facts)
    families = {each.family for each in facts.branches}
    if len(families) > 1:
        raise InputError("its type is uncertain, and a model of one of the possible types would pass for knowledge.")
    if stories is None:
        raise InputError("a generated model needs the number of stories.")
    count, family = int(stories), families.pop()
    # A class that stands in for a retrofitted one has none of its old walls, which the model keeps.
    with collect_warnings():
        name = candidate.type if family_of(candidate.type) == family else hazus_type(family, count)
    level, present = given_level or candidate.design_level, deficiencies - {MODERATE_VERTICAL}
    outline = Outline(name, count, count * _NOMINAL_STORY, occupancy, level, year, sds, sd1, present)
    structure = shared.structure(outline)
    use, stands_in = normative_use(occupancy)
    if stands_in:
        assume(f"FEMA P-58 has no quantities for occupancy {occupancy}. Those for '{use}' stand in.")
    outline = replace(outline, deficiencies=structure.deficiencies)
    return GeneratedModel(outline, structure, facts, candidate.as_built or facts, candidate.type)


def _checked(found: ModeledCandidates, values: Floats, log: RowLog) -> ModeledCandidates:
    """As `assess` checks one building's area against its stories and its value."""
    models, size = found.models, found.story_areas / _NOMINAL_STORY
    nominal = models.array(lambda each: each and sum(each.structure.story_heights) / min(each.structure.plan), float)
    slenderness = nominal / np.sqrt(size)
    is_unreal = slenderness > IMPOSSIBLY_SLENDER
    remedy = "times as tall as it is wide. It is the gross area of all stories together."
    log.notes.mark(is_unreal, f"{BY_CLASS} its floor area makes it over {IMPOSSIBLY_SLENDER} {remedy}")
    log.notes.mark((slenderness > SLENDER) & ~is_unreal, f"Its floor area makes it over {SLENDER} {remedy}")
    price_levels = values / (size * models.array(lambda each: each and typical_value(each.outline), float))
    low, high = USUAL_PRICE_LEVELS
    log.notes.mark(
        ((price_levels < low) | (price_levels > high)) & (values > 1) & ~is_unreal,
        f"If its replacement cost is in dollars, it is under {low:g} or over {high:g} times what is usual for its "
        "floor area. Check both, and the area's unit.",
    )
    codes = np.where(is_unreal, len(models.values), models.codes)
    return found._replace(models=CategoryColumn(codes, [*models.values, None]))
