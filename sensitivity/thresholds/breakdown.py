"""A detector's performance by type of misplacement, and comparisons between detectors.

The ground truth is whether an electrode was moved.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from leadshift.common.arrays import Bools

from .labelled_offsets import LabelledOffsets
from .roc import Estimate, area_difference, area_under_curve, sensitivity, specificity
from .study import Performance, choosing, fair_cases, unit_of

SIZE_EDGES_MM = (0, 10, 20, 35, 50, np.inf)  # one intercostal space lies between 35 and 50


@dataclass(frozen=True)
class Stratum:
    """A rule's results on the errors of one kind or size, which `by` tells apart.

    The AUC sets the stratum's moved cases against all that are in place, and those are counted in
    `positives` and `negatives`. The rates are the chosen threshold's, on the held-out subjects.
    """

    rule: str
    unit: str
    by: str
    name: str
    positives: int
    negatives: int
    auc: Estimate
    sensitivity: Estimate
    specificity: Estimate


@dataclass(frozen=True)
class PairedComparison:
    """The AUC of `first` less that of `second` on the same cases, and the two-sided P of none."""

    first: str
    second: str
    unit: str
    auc_difference: Estimate
    p: float


def strata(rows: LabelledOffsets, results: Sequence[Performance], seed: int) -> Iterator[Stratum]:
    """Each measure's results by kind and by size, as far as the rows give those."""
    chosen = {(p.rule, p.unit): p.scores[0].threshold for p in results if p.truth == "moved"}
    held_out = np.unique(rows.groups[~choosing(rows, seed)])
    for measure in rows.measures:
        unit = unit_of(rows, measure)
        cases, threshold = fair_cases(rows, measure, unit), chosen[measure.name, unit]
        for by, name, members in _members(rows, unit):
            own, scored = (
                cases.where(members),
                cases.where(members & np.isin(cases.groups, held_out)),
            )
            rates = sensitivity(scored, threshold), specificity(scored, threshold)
            yield Stratum(
                *(measure.name, unit, by, name),
                int(own.positive.sum()),
                int((~own.positive).sum()),
                area_under_curve(cases.where(members | ~cases.positive)),
                *rates,
            )


def comparisons(rows: LabelledOffsets) -> Iterator[PairedComparison]:
    """Every pair of measures, for each electrode if both tell electrodes apart."""
    for pair in combinations(rows.measures, 2):
        unit = "recording" if "recording" in (unit_of(rows, one) for one in pair) else "electrode"
        difference, p = area_difference(*(fair_cases(rows, one, unit) for one in pair))
        yield PairedComparison(pair[0].name, pair[1].name, unit, difference, p)


def _members(rows: LabelledOffsets, unit: str) -> Iterator[tuple[str, str, Bools]]:
    """Which of `fair_cases` belong to each stratum. A recording goes by its largest error."""
    picks = np.arange(len(rows.moved))
    if unit == "recording":
        sizes = np.zeros(len(picks)) if rows.sizes_mm is None else np.nan_to_num(rows.sizes_mm)
        order = np.lexsort((-sizes, ~rows.moved, rows.recordings))
        picks = order[np.unique(rows.recordings[order], return_index=True)[1]]
    if rows.in_training is not None:
        picks = picks[~rows.in_training[picks]]
    if rows.kinds is not None:
        for kind in np.unique(rows.kinds[picks]).tolist():
            yield "kind", kind, rows.kinds[picks] == kind
    if rows.sizes_mm is not None:
        for low, high in pairwise(SIZE_EDGES_MM):
            name = f"{low}–{high} mm" if high < np.inf else f"{low} mm or more"
            if (members := (low <= rows.sizes_mm[picks]) & (rows.sizes_mm[picks] < high)).any():
                yield "size", name, members
