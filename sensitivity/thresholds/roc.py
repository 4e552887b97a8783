"""How well a score tells two classes apart, with 95% intervals for cases that come in groups.

One person's electrodes err together, so they are worth less than as many independent cases. Each
variance is therefore taken between whole groups. For a share, it gives an effective number of
cases, and that gives Wilson's interval, which stays inside 0 to 1 and has a width even when no case
is wrong. For an area, each group is left out in turn: see `area_under_curve`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri, stdtr, stdtrit

from leadshift.common.arrays import Bools, Floats, Ints

CONFIDENCE = 0.95
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Estimate:
    """A figure and its interval. NaN where there are too few cases."""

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
    return Estimate() if np.isnan(threshold) else _share(positives.scores > threshold, positives)


def specificity(cases: Cases, threshold: float) -> Estimate:
    """The share of negative cases that score at or below the threshold."""
    negatives = cases.where(~cases.positive)
    return Estimate() if np.isnan(threshold) else _share(negatives.scores <= threshold, negatives)


def area_under_curve(cases: Cases) -> Estimate:
    """The probability that a positive case outscores a negative one. A tie counts a half.

    The interval is logit(area) ± t · error / (area · (1 − area)), with the jackknife's standard
    error. There is none if one group holds all the cases of a class.
    """
    if not cases.has_both:
        return Estimate()
    area, without = _areas(cases)
    if np.isnan(error := _standard_error(without)):
        return Estimate(area)
    if error < _ROUNDING:
        return _unanimous_area(area, cases)
    half = stdtrit(_degrees_of_freedom(cases), (1 + CONFIDENCE) / 2) * error / (area * (1 - area))
    return Estimate(area, *expit(logit(area) + np.array([-half, half])).tolist())


def area_difference(first: Cases, second: Cases) -> tuple[Estimate, float]:
    """How much larger the first area is, for two scores of the same cases; and the P of none.

    This is a paired t test, with the jackknife's variance. Where no group alters the difference,
    as when both scores are perfect, the data do not say how uncertain it is.
    """
    if not first.has_both:
        return Estimate(), np.nan
    (area, without), (other, other_without) = _areas(first), _areas(second)
    difference, error = area - other, _standard_error(without - other_without)
    if not error > _ROUNDING:
        return Estimate(difference), np.nan
    freedom = _degrees_of_freedom(first)
    half = error * stdtrit(freedom, (1 + CONFIDENCE) / 2)
    interval = np.clip([difference - half, difference + half], -1, 1).tolist()
    return Estimate(difference, *interval), float(2 * stdtr(freedom, -abs(difference) / error))


def share_of(probabilities: Floats | Bools, subjects: Ints, groups: Ints) -> Estimate:
    """The mean of (cases,) answers, or of their probabilities."""
    return _share(
        probabilities, Cases(np.asarray(probabilities, float), probabilities > 0, subjects, groups)
    )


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


def _areas(cases: Cases) -> tuple[float, Floats]:
    """The area, and (groups,) that of all the other groups, which is NaN if they lack a class."""
    groups, positive = np.unique(cases.groups, return_inverse=True)[1], cases.positive
    ranks = np.unique(cases.scores, return_inverse=True)[1]
    (highs, lows), wins = _class_sizes(cases), np.empty(len(ranks))
    wins[positive] = _count_below(ranks[positive], ranks[~positive])
    wins[~positive] = _count_below(-ranks[~positive], -ranks[positive])
    total = wins[positive].sum()
    # A pair from one group is in `wins` twice. Ranked by group first, a positive case lies above
    # all the earlier groups' negatives, and those of its own group that it outscores.
    nested, earlier = groups * len(ranks) + ranks, np.cumsum(lows) - lows
    wins[positive] -= _count_below(nested[positive], nested[~positive]) - earlier[groups[positive]]
    pairs = (highs.sum() - highs) * (lows.sum() - lows)
    without = (total - np.bincount(groups, wins)) / np.where(pairs, pairs, np.nan)
    return float(total / (highs.sum() * lows.sum())), without


def _count_below(ranks: Ints, others: Ints) -> Floats:
    others = np.sort(others)
    return (np.searchsorted(others, ranks, "left") + np.searchsorted(others, ranks, "right")) / 2


def _class_sizes(cases: Cases) -> tuple[Floats, Floats]:
    """(groups,) each: the numbers of positive and of negative cases."""
    groups = np.unique(cases.groups, return_inverse=True)[1]
    return np.bincount(groups, cases.positive), np.bincount(groups, ~cases.positive)


def _standard_error(without: Floats) -> float:
    """The jackknife's, from (groups,) estimates that each leave one group out."""
    return float(np.sqrt((len(without) - 1) * without.var()))


def _degrees_of_freedom(cases: Cases) -> float:
    """Satterthwaite's: if a few groups hold all of one class, the variance rests on those few."""
    highs, lows = _class_sizes(cases)
    weights = (highs / highs.sum()) ** 2 + (lows / lows.sum()) ** 2
    return min(_effective_count(weights), len(weights) - 1)


def _effective_count(weights: Floats) -> float:
    """So many equal weights would give a mean that is as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _unanimous_area(area: float, cases: Cases) -> Estimate:
    """Where all groups agree, as for a perfect score, their scatter says nothing of the error.

    This is the score interval of Hanley and McNeil's variance, with each group as one case.
    """
    highs, lows = map(_effective_count, _class_sizes(cases))

    def excess(true: float) -> float:
        shared = ((highs + lows) / 2 - 1) * ((1 - true) / (2 - true) + true / (1 + true))
        variance = true * (1 - true) * (1 + shared) / (highs * lows)
        return float((true - area) ** 2 - ndtri((1 + CONFIDENCE) / 2) ** 2 * variance)

    low = brentq(excess, 0, area - _ROUNDING) if area > 0 else 0.0
    return Estimate(area, low, brentq(excess, area + _ROUNDING, 1) if area < 1 else 1.0)


def _share(hits: Floats | Bools, cases: Cases) -> Estimate:
    if not len(hits):
        return Estimate()
    share = float(hits.mean())
    sums = np.bincount(np.unique(cases.groups, return_inverse=True)[1], hits - share) / len(hits)
    if len(sums) < 2:
        return Estimate(share)
    variance = float(sums @ sums) * len(sums) / (len(sums) - 1)
    # Where no group differs from another, all that is known is that so many subjects agreed.
    count = share * (1 - share) / variance if variance > 1e-20 else len(np.unique(cases.subjects))
    width = stdtrit(len(sums) - 1, (1 + CONFIDENCE) / 2) ** 2 / min(count, len(hits))
    middle, half = share + width / 2, np.sqrt(width * share * (1 - share) + width**2 / 4)
    low, high = np.clip([middle - half, middle + half] / (1 + width), 0, 1).tolist()
    return Estimate(share, min(low, share), max(high, share))
