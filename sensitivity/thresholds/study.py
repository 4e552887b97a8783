"""How well each placement rule does on labelled offsets, and which threshold to use."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.stats import ttest_ind, ttest_rel

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.rules import HEIGHT

from .labelled_offsets import LabelledOffsets
from .measures import Measure, OwnScore, measure_named
from .roc import Cases, Estimate, area_under_curve, choose_threshold, sensitivity, specificity

TRUTHS = {
    "moved": "Was it moved?",
    "changed": "Did the ECG change?",
    "reading": "Did a reading change?",
}
UNITS = ("electrode", "recording", *CHEST)  # what one case is; "electrode" pools the six
PAPER_SUBJECTS, PAPER_P = 5, 0.01


@dataclass(frozen=True)
class Criteria:
    """A lead has changed when its RMSE exceeds `change_uv`. `given` thresholds are also scored.

    The chosen threshold has the largest sensitivity plus specificity, unless a `specificity`
    is demanded. `seed` decides which half of the subjects chooses it, if the rows do not say.
    """

    change_uv: float = 50.0
    given: Sequence[tuple[Measure, float]] = ()
    specificity: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.change_uv < 10_000:
            raise InputError(f"Give a change from 0 to 10,000 µV, not {self.change_uv:g}.")
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give 0 or more.")
        if self.specificity is not None and not 0 < self.specificity <= 1:
            raise InputError(f"Give the specificity as a share, as 0.95, not {self.specificity:g}.")


@dataclass(frozen=True)
class Score:
    """`origin` is default (that of check-placement), given, or one of three for a chosen threshold.

    That is what-if on virtual subjects. On people it is recommended, or else none, with no value.
    """

    origin: str
    threshold: float
    sensitivity: Estimate
    specificity: Estimate


@dataclass(frozen=True)
class Performance:
    """One rule against one of TRUTHS, for one of UNITS.

    The first score is the chosen threshold's, on the subjects who did not choose it. All
    subjects count in the other scores, and in the area, as nothing was fitted for those. But
    where some rows are marked for training, a detector may have been fitted to them. Then only the
    test subjects count in any score, and they give `test_auc`.
    """

    truth: str
    unit: str
    rule: str
    positives: int
    negatives: int
    auc: Estimate
    scores: tuple[Score, ...]
    test_auc: Estimate | None = None

    @property
    def fair_auc(self) -> Estimate:
        """The area on the subjects that nothing was fitted to."""
        return self.test_auc or self.auc


@dataclass(frozen=True)
class Significance:
    """Whether an electrode's scaled height differs when it is put one space up, or down.

    `small_studies` is the share of sets of five subjects whose paired test reaches P ≤ 0.01.
    """

    electrode: str
    shift: str
    subjects: int
    difference_mm: float
    sd_mm: float
    paired_p: float
    unpaired_p: float
    small_studies: float


def parse_threshold(text: str) -> tuple[Measure, float]:
    """The rule and its threshold, from text such as "distance=25"."""
    name, _, number = text.partition("=")
    try:
        value = float(number.strip().removesuffix("mm").removesuffix("deg").removesuffix("°"))
    except ValueError:
        raise InputError(
            f"Cannot read the threshold {text!r}. Write it as distance=25, or with a decimal point "
            "as score=0.5."
        ) from None
    rule = measure_named(name)
    if not np.isfinite(value):
        raise InputError(f"The threshold in {text!r} is not a finite number. Give one.")
    return rule, value if isinstance(rule, OwnScore) else rule.checked(value)


def performances(rows: LabelledOffsets, criteria: Criteria) -> list[Performance]:
    """Every rule that was measured, against each truth that is known, for each unit."""
    choosers, results = np.unique(rows.groups[choosing(rows, criteria.seed)]), []
    for truth, unit, rule, cases in all_cases(rows, criteria.change_uv):
        chooses = np.isin(cases.groups, choosers)
        chosen = choose_threshold(cases.where(chooses), criteria.specificity)
        fair = _fair(rows, cases)
        area = area_under_curve(cases)
        test_area = None if rows.in_training is None else area_under_curve(fair)
        best = _score("what-if" if rows.virtual else "recommended", chosen, cases.where(~chooses))
        if not (rows.virtual or _beats_chance(test_area or area, best)):
            best = _score("none", np.nan, cases)
        scores = (
            best,
            _score("default", rule.default, fair),
            *(_score("given", value, fair) for one, value in criteria.given if one == rule),
        )
        counts = int(cases.positive.sum()), int((~cases.positive).sum())
        results.append(Performance(truth, unit, rule.name, *counts, area, scores, test_area))
    return results


def choosing(rows: LabelledOffsets, seed: int) -> Bools:
    """Which rows choose the threshold: those marked for training, or those of half the groups."""
    if rows.in_training is not None:
        return rows.in_training
    groups = np.random.default_rng(seed).permutation(np.unique(rows.groups))
    return np.isin(rows.groups, groups[: len(groups) // 2])


def unit_of(rows: LabelledOffsets, measure: Measure) -> str:
    """The smallest thing that this measure judges."""
    is_whole = isinstance(measure, OwnScore) and measure.is_of_recording
    return "recording" if is_whole or rows.electrodes is None else "electrode"


def all_cases(
    rows: LabelledOffsets, change_uv: float, units: Sequence[str] = UNITS, *, fair: bool = False
) -> Iterator[tuple[str, str, Measure, Cases]]:
    """Truth, unit, rule and cases; if `fair`, without any that are marked for training.

    Whether a recording's readings changed is its own truth, since two errors can add up, or cancel.
    """
    truths = {"moved": rows.moved}
    if rows.change_uv is not None:
        truths["changed"] = rows.change_uv > change_uv
    if rows.reading_changed is not None:
        truths["reading"] = rows.reading_changed
    whole = {} if rows.any_reading_changed is None else {"reading": rows.any_reading_changed}
    for (truth, positive), unit, rule in product(truths.items(), units, rows.measures):
        if unit == "recording" or unit_of(rows, rule) == "electrode":
            own = whole.get(truth, positive) if unit == "recording" else positive
            cases = cases_of(rows, rule, unit, own)
            if len(cases.scores):
                yield truth, unit, rule, _fair(rows, cases) if fair else cases


def fair_cases(rows: LabelledOffsets, measure: Measure, unit: str) -> Cases:
    """The cases for "was it moved?", without any that are marked for training."""
    return _fair(rows, cases_of(rows, measure, unit, rows.moved))


def _fair(rows: LabelledOffsets, cases: Cases) -> Cases:
    if rows.in_training is None:
        return cases
    return cases.where(~np.isin(cases.groups, rows.groups[rows.in_training]))


def cases_of(rows: LabelledOffsets, measure: Measure, unit: str, positive: Bools) -> Cases:
    """A recording is as bad as its worst electrode."""
    values = rows.measures[measure]
    scores = values if isinstance(measure, OwnScore) else np.abs(values)
    cases = Cases(scores, positive, rows.subjects, rows.groups)
    if unit == "recording":
        order = np.argsort(rows.recordings, kind="stable")
        starts = np.unique(rows.recordings[order], return_index=True)[1]
        return Cases(*(np.maximum.reduceat(c[order], starts) for c in vars(cases).values()))
    if unit == "electrode" or rows.electrodes is None:
        return cases
    return cases.where(rows.electrodes == CHEST.index(unit))


def significance(rows: LabelledOffsets) -> list[Significance]:
    """van Dam's finding, by t tests, for each electrode that was shifted in two subjects or more.

    The paper does not name its test. Each subject's first heights of each kind count.
    """
    results = []
    for index, name in enumerate(CHEST if HEIGHT in rows.measures and rows.shifts.any() else ()):
        own = rows.electrodes == index
        in_place = _first_heights(rows, own & ~rows.moved)
        for shift, sign in (("up", 1), ("down", -1)):
            shifted = _first_heights(rows, own & (rows.shifts == sign))
            both = sorted(in_place.keys() & shifted.keys())
            if len(both) >= 2:
                pairs = np.array([(shifted[subject], in_place[subject]) for subject in both])
                results.append(_tested(name, shift, pairs))
    return results


def _score(origin: str, threshold: float, cases: Cases) -> Score:
    return Score(origin, threshold, sensitivity(cases, threshold), specificity(cases, threshold))


def _beats_chance(area: Estimate, held_out: Score) -> bool:
    """The AUC's whole interval is above a half, and the threshold holds on other subjects."""
    return area.low > 0.5 and held_out.sensitivity.value + held_out.specificity.value > 1


def _first_heights(rows: LabelledOffsets, keep: Bools) -> dict[int, float]:
    subjects, first = np.unique(rows.subjects[keep], return_index=True)
    return dict(zip(subjects.tolist(), rows.measures[HEIGHT][keep][first].tolist(), strict=True))


def _tested(electrode: str, shift: str, pairs: Floats) -> Significance:
    sets = pairs[: len(pairs) // PAPER_SUBJECTS * PAPER_SUBJECTS].reshape(-1, PAPER_SUBJECTS, 2)
    differences = pairs[:, 0] - pairs[:, 1]
    with warnings.catch_warnings(action="ignore"):  # SciPy's, about differences that are all equal
        return Significance(
            electrode,
            shift,
            len(pairs),
            float(differences.mean()),
            float(differences.std(ddof=1)),
            float(ttest_rel(*pairs.T).pvalue),
            float(ttest_ind(*pairs.T, equal_var=False).pvalue),
            float(np.mean(ttest_rel(*sets.T).pvalue <= PAPER_P)) if len(sets) else np.nan,
        )
