"""A whole threshold study, from virtual subjects' trials or from labelled measurements."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from leadshift.acquisition.quality.flaws import listed
from leadshift.common.errors import InputError
from leadshift.common.words import count_of
from leadshift.sensitivity.placement.rules import RULES, Rule

from .breakdown import PairedComparison, Stratum, comparisons, strata
from .labelled_offsets import LabelledOffsets
from .measures import Measure, OwnScore
from .misplaced_ecgs import MisplacedEcgs
from .own_detectors import Detectors, with_scores
from .population import Condition, Population
from .reading_study import ReadingStudy, reading_study
from .study import Criteria, Performance, Significance, performances, significance, unit_of
from .trials import Trials
from .whole_chain import ChainStudy, chain_study

LEADING_ERRORS = "wenger", "cohort"  # the only kinds that follow what happens in practice


@dataclass(frozen=True, eq=False)
class ThresholdStudy:
    """Results by condition. The user's own measurements have the one condition None.

    `main` holds the offsets of the conditions that the report leads with, one for each kind of
    error. `population` is None for measurements, and then there are no beats and no torsos.
    `readings` needs real ECGs, of which `left_out` has each refused path and the reason. `chain`
    needs scans.
    """

    criteria: Criteria
    population: Population | None
    beats: int
    torsos: int
    main: dict[Condition | None, LabelledOffsets]
    results: dict[Condition | None, list[Performance]]
    significance: list[Significance]
    notes: tuple[str, ...]
    readings: ReadingStudy | None = None
    left_out: Sequence[tuple[str, str]] = ()
    chain: ChainStudy | None = None
    misplaced: Sequence[MisplacedEcgs] = ()

    @property
    def is_what_if(self) -> bool:
        """Whether the subjects are virtual, here or in the study that wrote their table."""
        return any(rows.virtual for rows in self.main.values())

    @property
    def leading(self) -> Condition | None:
        """The condition of the study's one answer."""
        return next(one for one in self.main if one is None or one.errors in LEADING_ERRORS)

    @property
    def own(self) -> dict[str, Performance]:
        """How each of the user's detectors finds a move, in the leading condition."""
        measures = self.main[self.leading].measures
        return {one.name: self.result_of(one) for one in measures if isinstance(one, OwnScore)}

    @cached_property
    def strata(self) -> dict[Condition | None, list[Stratum]]:
        seed = self.criteria.seed
        return {c: list(strata(rows, self.results[c], seed)) for c, rows in self.main.items()}

    @cached_property
    def comparisons(self) -> dict[Condition | None, list[PairedComparison]]:
        return {condition: list(comparisons(rows)) for condition, rows in self.main.items()}

    def result_of(self, measure: Measure) -> Performance:
        """How a measure finds a move, in the leading condition."""
        key = "moved", unit_of(self.main[self.leading], measure), measure.name
        return next(p for p in self.results[self.leading] if (p.truth, p.unit, p.rule) == key)


def measured_study(
    rows: LabelledOffsets,
    criteria: Criteria,
    notes: list[str],
    detectors: Detectors,
    report: Callable[[float], None],
) -> ThresholdStudy:
    """`report` is told the share of the detectors' work that is done."""
    require_measures(criteria, [*detectors, *rows.measures])
    if criteria.seed and rows.in_training is not None:
        raise InputError("The table's column split divides the subjects, so leave out --seed.")
    rows = with_scores(rows, detectors, notes, report)
    results, tests = performances(rows, criteria), significance(rows)
    return ThresholdStudy(criteria, None, 0, 0, {None: rows}, {None: results}, tests, (*notes,))


def virtual_study(
    trials: Trials,
    population: Population,
    criteria: Criteria,
    notes: list[str],
    detectors: Detectors,
    report: Callable[[float], None],
) -> ThresholdStudy:
    """`report` is told the share of the conditions that are scored."""
    own, readings, chain = trials.subjects, None, None
    main: dict[Condition | None, LabelledOffsets] = {}
    results: dict[Condition | None, list[Performance]] = {}
    for condition in population.conditions:
        rows = with_scores(trials.offsets(population, condition), detectors, notes)
        results[condition] = performances(rows, criteria)
        if condition in population.main_conditions:
            main[condition] = rows
        report(len(results) / len(population.conditions))
    if trials.readings:
        population = replace(population, subjects=len(own.group))
        readings = reading_study(trials.readings, own.group, population.cameras)
    if scans := trials.scans:
        frames = scans.subject, scans.recording
        given = [(rule, value) for rule, value in criteria.given if isinstance(rule, Rule)]
        if detectors:
            notes.append("The scans score only the rules of check-placement, not your detector.")
        chain = chain_study(
            scans,
            own.measures[:, *population.middle][frames],
            own.errors_mm[frames],
            population.moved_mm,
            trials.groups[scans.subject],
            [*((rule, rule.default) for rule in RULES), *given],
        )
    return ThresholdStudy(
        criteria,
        population,
        trials.beats,
        trials.torsos,
        main,
        results,
        significance(next(iter(main.values()))),
        (*notes, *trials.notes, *_limits(trials)),
        readings,
        trials.left_out,
        chain,
        misplaced=trials.misplaced,
    )


def require_measures(criteria: Criteria, measures: Collection[Measure]) -> None:
    for rule, _ in criteria.given:
        if rule not in measures:
            raise InputError(
                f"--threshold {rule.name} needs a detector or a column {rule.column}. This study "
                f"has {', '.join(one.name for one in measures)}. Name one of those instead."
            )


def _limits(trials: Trials) -> list[str]:
    notes = []
    if names := [Path(path).name for path, _ in trials.left_out]:
        notes.append(f"ECGs left out: {listed(names, most=50)}. left-out.csv says why.")
    if trials.has_few_groups:
        few = (
            count_of(trials.torsos, "torso") if trials.readings else count_of(trials.beats, "beat")
        )
        notes.append(
            f"With only {few}, the subjects who choose a threshold and those who score it share "
            "bodies. The results and intervals hold for these bodies alone."
        )
    return notes
