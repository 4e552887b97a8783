"""Conditions from the chest leads' lags by linear SVMs, after Wissner-Gross and others (2020)."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.stats import binomtest
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.io.diagnoses import CLASSES, NORMAL, LabelledEcg, read_labels
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

from .layout import lead_lags

# The paper's Table 1: the size of each set, and its accuracy.
PUBLISHED = {
    "LBBB": (130, 0.762),
    "RBBB": (1068, 0.736),
    "STD": (500, 0.630),
    "PVC": (398, 0.616),
    "AF": (700, 0.586),
    "STE": (130, 0.585),
    "I-AVB": (432, 0.551),
    "PAC": (358, 0.464),
}
FOLDS, DRAWS = 5, 10
FEW_CASES = 30  # with fewer, the interval is wider than the paper's gaps between conditions

type Controls = Literal["normal", "others"]


@dataclass(frozen=True)
class Accuracy:
    """The mean over DRAWS balanced sets, with Wilson's 95% interval for the size of one."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class ConditionScore:
    """`n` patients, half of them with the condition. The accuracies are None if `n` is too small.

    `lags` is the paper's method; `lags_and_angles` adds the 15 angles between the leads.
    """

    condition: str
    n: int
    lags: Accuracy | None
    lags_and_angles: Accuracy | None

    @property
    def note(self) -> str:
        if self.lags is None:
            return "too few to score"
        return "too few to rely on" if self.n < 2 * FEW_CASES else ""


@dataclass(frozen=True)
class Classification:
    """`skipped` says why each record that could not be read was left out."""

    records: int
    against: Controls
    scores: tuple[ConditionScore, ...]
    skipped: tuple[str, ...]


def classify_conditions(
    folder: Path,
    against: Controls = "normal",
    options: TableOptions | None = None,
    seed: int = 0,
    progress: Callable[[float], None] = lambda done: None,
) -> Classification:
    """Score the paper's eight conditions on a folder of labelled ECGs."""
    known = [record for record in read_labels(Path(folder)) if record.labels & set(CLASSES)]
    if not known:
        raise InputError(f"No ECG in {folder} has a known label. Use {', '.join(CLASSES)}.")
    features, skipped = {}, []
    for index, record in enumerate(known):
        try:
            recording = read_recording(record.path, options or TableOptions())
            recording.require(CHEST_LEADS)
            found = lead_lags(recording.ecg)
            features[record] = np.r_[found.lags_ms.ravel(), found.angles_deg[np.triu_indices(6, 1)]]
        except InputError as error:
            skipped.append(str(error))
        progress(0.8 * (index + 1) / len(known))
    if not features:
        raise InputError(f"None of the {len(known)} labelled ECGs can be used. {skipped[0]}")
    scores = []
    for condition in PUBLISHED:
        random = np.random.default_rng(seed)
        sets = [balanced_set(list(features), condition, against, random) for _ in range(DRAWS)]
        scores.append(_score(condition, [np.array([features[r] for r in s]) for s in sets]))
        progress(0.8 + 0.2 * len(scores) / len(PUBLISHED))
    return Classification(len(features), against, tuple(scores), tuple(skipped))


def balanced_set(
    records: Sequence[LabelledEcg], condition: str, against: Controls, random: np.random.Generator
) -> list[LabelledEcg]:
    """Cases and controls in turn, each pair from one source, so that the source gives no hint.

    A patient appears once, and so can never be on both sides of a split.
    """
    cases = {r.patient: r for r in reversed(records) if condition in r.labels}
    controls = {
        r.patient: r
        for r in reversed(records)
        if r.patient not in cases and (against == "others" or r.labels & set(CLASSES) == {NORMAL})
    }
    by_source: dict[str, tuple[list[LabelledEcg], ...]] = defaultdict(lambda: ([], []))
    for side, group in enumerate((cases, controls)):
        for record in group.values():
            by_source[record.source][side].append(record)
    pairs = []
    for ill, well in by_source.values():
        drawn = zip(random.permutation(len(ill)), random.permutation(len(well)), strict=False)
        pairs += [(ill[a], well[b]) for a, b in drawn]
    return [record for pair in pairs for record in pair]


def _score(condition: str, sets: list[Floats]) -> ConditionScore:
    n = len(sets[0])
    if n < 2 * FOLDS:
        return ConditionScore(condition, n, None, None)
    return ConditionScore(condition, n, _accuracy([s[:, :36] for s in sets]), _accuracy(sets))


def _accuracy(sets: list[Floats]) -> Accuracy:
    n = len(sets[0])
    svm, is_case = make_pipeline(StandardScaler(), LinearSVC(dual=False)), np.arange(n) % 2 == 0
    folds = [StratifiedKFold(FOLDS, shuffle=True, random_state=draw) for draw in range(len(sets))]
    right = [cross_val_score(svm, s, is_case, cv=cv) for s, cv in zip(sets, folds, strict=True)]
    mean = float(np.mean(right))
    interval = binomtest(round(mean * n), n).proportion_ci(method="wilson")
    return Accuracy(mean, float(interval.low), float(interval.high))
