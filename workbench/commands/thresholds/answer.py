"""A threshold study's one answer, and what it rests on, in a few sentences."""

from collections.abc import Iterator

import numpy as np

from leadshift.sensitivity.placement.rules import DISTANCE, HEIGHT
from leadshift.sensitivity.postures import usual_worth
from leadshift.sensitivity.thresholds.evidence import EVIDENCE, EvidenceScore
from leadshift.sensitivity.thresholds.measures import Measure, OwnScore, measure_named
from leadshift.sensitivity.thresholds.reading_study import EVERYONE
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.sensitivity.thresholds.roc import Estimate, area_under_curve
from leadshift.sensitivity.thresholds.study import Score, cases_of, choosing, unit_of

from .tables import p_value, with_interval

_MOST_COMPARED = 3


def answer(study: ThresholdStudy) -> list[str]:
    """A paragraph on the measure that the study is about, and one on each further finding."""
    measure = _leading_measure(study)
    return [
        " ".join(_findings(study, measure)),
        *_compared(study, measure),
        *_given(study),
        *_against_breathing(study, measure),
        *_readings_and_scans(study),
    ]


def measured(study: ThresholdStudy) -> str:
    subjects, rows = subject_counts(study)[0], study.main[study.leading]
    recordings = f"{len(np.unique(rows.recordings)):,} recordings of {subjects:,}"
    if not study.is_what_if:
        return f"{recordings} people, as the table gives them."
    if not study.population:
        return f"only the scores of {recordings} virtual subjects. No electrode was really moved."
    if study.readings:
        return f"only {study.beats:,} people's ECGs as they were recorded."
    return f"no misplacement. The {subjects:,} subjects are virtual."


def assumed(study: ThresholdStudy) -> str:
    if not study.is_what_if:
        return "that the labels are right, and that these people and errors are like those to come."
    if not (main := study.leading):
        return "the errors of placement, and what they do to each measure or signal."
    errors = "the cohort's" if main.errors == "cohort" else "everyday"
    return (
        f"{errors} errors of placement, ribs whose level scatters by {main.scatter_mm:g} mm, a "
        f"camera that errs by {main.camera_mm:g} mm, and what a moved electrode would show."
    )


def subject_counts(study: ThresholdStudy) -> tuple[int, int]:
    """How many there are, and how many of them choose the thresholds."""
    rows = study.main[study.leading]
    choosers = rows.subjects[choosing(rows, study.criteria.seed)]
    return len(np.unique(rows.subjects)), len(np.unique(choosers))


def _leading_measure(study: ThresholdStudy) -> Measure:
    """The user's first detector or threshold, or else the best rule of the subjects who choose."""
    rows = study.main[study.leading]
    named = [*study.own, *(rule.name for rule, _ in study.criteria.given)]
    if named:
        return next(one for one in rows.measures if one.name == named[0])
    choosers = rows.groups[choosing(rows, study.criteria.seed)]

    def area(measure: Measure) -> float:
        cases = cases_of(rows, measure, unit_of(rows, measure), rows.moved)
        own = cases.where(np.isin(cases.groups, choosers))
        return float(np.nan_to_num(area_under_curve(own).value))

    return max(rows.measures, key=area)


def _findings(study: ThresholdStudy, measure: Measure) -> Iterator[str]:
    result, (subjects, choosers) = study.result_of(measure), subject_counts(study)
    chosen, area = result.scores[0], result.fair_auc
    who = f"the {subjects - choosers:,} test subjects" if result.test_auc else "all subjects"
    if np.isnan(area.value):
        yield f"No AUC can be given: {who} lack either moved {result.unit}s or ones in place."
    else:
        figure = with_interval(area, 2).replace("(", "(95% interval ")
        yield f"The AUC of {_title(measure)} for moved {result.unit}s is {figure}, on {who}."
    if area.high < 0.5:
        yield "That is worse than chance. A score must rise with misplacement: check its sign."
    elif not (area.low > 0.5 or np.isnan(area.value)):
        yield "That is not shown to beat chance."
    # A threshold that was fixed beforehand is being validated, and a second would be taken for it.
    is_given = any(rule == measure for rule, _ in study.criteria.given)
    if not (is_given or np.isnan(chosen.threshold)):
        yield (
            f"A threshold of {measure.text(chosen.threshold)}, chosen on {choosers:,} subjects, "
            f"has {_rates(chosen)} on the other {subjects - choosers:,}."
        )
    if study.is_what_if:
        yield "This is a what-if analysis, and validates no threshold."
    elif not is_given:
        yield "No threshold is recommended." if chosen.origin == "none" else "It is recommended."


def _given(study: ThresholdStudy) -> Iterator[str]:
    measures = study.main[study.leading].measures
    for measure in measures:
        result = study.result_of(measure)
        for score in result.scores:
            if score.origin == "given":
                yield (
                    f"Your threshold of {measure.text(score.threshold)} for {_title(measure)} has "
                    f"{_rates(score)}, per {result.unit}."
                )


def _against_breathing(study: ThresholdStudy, measure: Measure) -> Iterator[str]:
    """A move that changes the ECG less than a breath does is not worth a warning."""
    breath, side = usual_worth().quiet_breath, usual_worth().left_side
    thresholds = [*study.criteria.given, (measure, study.result_of(measure).scores[0].threshold)]
    finest = min((mm for rule, mm in thresholds if rule in (HEIGHT, DISTANCE)), default=np.inf)
    if isinstance(measure, OwnScore) and finest == np.inf:  # a score is no distance
        return
    verdict = (
        f"Your finest threshold, {finest:.3g} mm, is finer than that breath, and so of no use."
        if finest < np.median(breath)
        else "Finding smaller moves than that breath's is of no use."
    )
    yield (
        f"On the simulated adult, a quiet breath changes a chest lead as much as a move of about "
        f"{np.median(breath):.0f} mm, and lying on the left side as much as "
        f"{np.median(side):.0f} mm. {verdict}"
    )


def _compared(study: ThresholdStudy, measure: Measure) -> Iterator[str]:
    """The user's first detector against their others or, if it is the only one, the rules."""
    rivals = [
        one
        for one in study.comparisons[study.leading]
        if one.first == measure.name in study.own and not np.isnan(one.auc_difference.value)
    ]
    own = [one for one in rivals if one.second in study.own]
    strongest = sorted(rivals, key=lambda one: one.auc_difference.value)[:1]
    for one in own[:_MOST_COMPARED] or strongest:
        p = "" if np.isnan(one.p) else f", P = {p_value(one.p)}".replace("= <", "< ")
        yield (
            f"Its AUC less that of {_title(measure_named(one.second))} is "
            f"{with_interval(one.auc_difference, 3)}{p}, on the same {one.unit}s."
        )


def _readings_and_scans(study: ThresholdStudy) -> Iterator[str]:
    if study.readings:
        share = _percent(study.readings.changed[EVERYONE]["everyday"])
        yield f"Everyday errors change a reading in {share} of these people."
    if study.chain:
        for name, one in study.chain.verdicts.items():
            clears_any = any(size.in_place.value for size in one.by_size)
            rates = f"with {_rates(one)}" if clears_any else "and call no electrode in place"
            yield (
                f"{EVIDENCE[name]}, rendered scans decide {_percent(one.decided)} of the "
                f"verdicts on moves of a space or more against none, {rates}."
            )


def _title(measure: Measure) -> str:
    return measure.name if isinstance(measure, OwnScore) else f"the {measure.name} rule"


def _rates(score: Score | EvidenceScore) -> str:
    found, cleared = _percent(score.sensitivity), _percent(score.specificity)
    return f"a sensitivity of {found} and a specificity of {cleared}"


def _percent(share: Estimate) -> str:
    """As "81% (74–86)"."""
    value, _, interval = with_interval(share, 0, 100).partition(" ")
    return f"{value}% {interval}".strip() if value else "unknown size"
