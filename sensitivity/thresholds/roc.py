"""How well a score tells two classes apart, with 95% intervals for cases that come in groups.

One person's electrodes err together, so they are worth less than as many independent cases. Each
variance is therefore taken between whole groups. It gives an effective number of cases, and that
gives Wilson's interval, which stays inside 0 to 1 and has a width even when no case is wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from leadshift.common.arrays import Bools, Floats, Ints

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A share and its interval. NaN where there are too few cases."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


@dataclass(frozen=True, eq=False)
class Cases:
    """Each array is (cases,). A case is called positive when its score exceeds the threshold.

    A group holds one or more whole subjects. Groups are taken to be independent.
    """

    scores: Floats
    positive: Bools
    subjects: Ints
    groups: Ints

    def where(self, keep: Bools) -> "Cases":
        return Cases(*(values[keep] for values in vars(self).values()))

    @property
    def has_both(self) -> bool:
        return bool(self.positive.any() and not self.positive.all())


def sensitivity(cases: Cases, threshold: float) -> Estimate:
    """The share of positive cases that score above the threshold."""
    positives = cases.where(cases.positive)
    return _share(positives.scores > threshold, positives)


def specificity(cases: Cases, threshold: float) -> Estimate:
    """The share of negative cases that score at or below the threshold."""
    negatives = cases.where(~cases.positive)
    return _share(negatives.scores <= threshold, negatives)


def area_under_curve(cases: Cases) -> Estimate:
    """The chance that a positive case outscores a negative one. A tie counts a half."""
    if not cases.has_both:
        return Estimate()
    high, low = cases.scores[cases.positive], cases.scores[~cases.positive]
    wins, losses = _share_below(high, low), 1 - _share_below(low, high)
    area, influence = float(wins.mean()), np.empty(len(cases.scores))
    influence[cases.positive] = (wins - area) / len(high)
    influence[~cases.positive] = (losses - area) / len(low)
    return _interval(area, influence, cases, len(high) * len(low))


def share_of(chances: Floats | Bools, subjects: Ints, groups: Ints) -> Estimate:
    """The mean of (cases,) answers, or of their probabilities."""
    return _share(chances, Cases(np.asarray(chances, float), chances > 0, subjects, groups))


def roc_curve(cases: Cases) -> tuple[Floats, Floats, Floats]:
    """Rising thresholds, halfway between scores, and the sensitivity and specificity at each."""
    levels = np.unique(cases.scores)
    thresholds = np.r_[-np.inf, (levels[:-1] + levels[1:]) / 2, levels[-1]]

    def not_called(scores: Floats) -> Floats:
        return np.asarray(np.searchsorted(np.sort(scores), thresholds, "right") / len(scores))

    high, low = cases.scores[cases.positive], cases.scores[~cases.positive]
    return thresholds, 1 - not_called(high), not_called(low)


def choose_threshold(cases: Cases, least_specificity: float | None = None) -> float:
    """The threshold with the best Youden index, or the lowest that has `least_specificity`."""
    if not cases.has_both:
        return np.nan
    thresholds, found, cleared = (values[1:] for values in roc_curve(cases))
    if least_specificity is not None:
        return float(thresholds[np.argmax(cleared >= least_specificity)])
    best = np.flatnonzero(found + cleared >= np.max(found + cleared) - 1e-12)
    return float(thresholds[best[len(best) // 2]])


def _share_below(scores: Floats, others: Floats) -> Floats:
    others = np.sort(others)
    below = np.searchsorted(others, scores, "left") + np.searchsorted(others, scores, "right")
    return below / (2 * len(others))


def _share(hits: Floats | Bools, cases: Cases) -> Estimate:
    if not len(hits):
        return Estimate()
    share = float(hits.mean())
    return _interval(share, (hits - share) / len(hits), cases, len(hits))


def _interval(share: float, influence: Floats, cases: Cases, most: int) -> Estimate:
    """`influence` (cases,) is what each case adds to the share's error; `most` caps their worth."""
    sums = np.bincount(np.unique(cases.groups, return_inverse=True)[1], influence)
    if len(sums) < 2:
        return Estimate(share)
    variance = sums @ sums * len(sums) / (len(sums) - 1)
    # Where no group differs from another, all that is known is that so many subjects agreed.
    count = share * (1 - share) / variance if variance > 1e-20 else len(np.unique(cases.subjects))
    width = stdtrit(len(sums) - 1, (1 + CONFIDENCE) / 2) ** 2 / min(count, most)
    middle, half = share + width / 2, np.sqrt(width * share * (1 - share) + width**2 / 4)
    low, high = np.clip([middle - half, middle + half] / (1 + width), 0, 1).tolist()
    return Estimate(share, min(low, share), max(high, share))
