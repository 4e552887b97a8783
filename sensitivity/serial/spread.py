"""How far, and which way, the chest electrodes stray between the visits of a cohort."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats

LEAST_PATIENTS = 10
_RESAMPLES = 400


@dataclass(frozen=True, eq=False)
class MoveSpread:
    """Of the moves from one visit to the next, in mm: V1 up, V1 left, V2 up, and so on.

    `products` (12, 12) are their mean products, with each move's own uncertainty counted in. The
    other arrays are (3, 12): a value, and the ends of its 95% interval over the patients.
    """

    pairs: int
    patients: int
    products: Floats
    rms_mm: Floats
    mean_mm: Floats

    @property
    def of_one_visit(self) -> Floats:
        """(12, 12): the covariance of one visit's errors, if two visits' are independent."""
        return self.products / 2

    @property
    def neighbour_correlations(self) -> Floats:
        """(2,): the mean correlation of neighbouring electrodes' moves, up and left."""
        sizes = np.sqrt(np.diag(self.products))
        return np.diag(self.products / np.outer(sizes, sizes), 2).reshape(-1, 2).mean(axis=0)


def move_spread(patients: Sequence[str], means: Floats, covariances: Floats) -> MoveSpread | None:
    """From each pair's patient, moves (12,) and their uncertainty; None if the patients are few."""
    names, owners = np.unique(patients, return_inverse=True)
    if len(names) < LEAST_PATIENTS:
        return None
    products = means[:, :, None] * means[:, None] + covariances
    # A patient's pairs share visits, so whole patients are drawn.
    evenly = np.full(len(names), 1 / len(names))
    counts = np.random.default_rng(0).multinomial(len(names), evenly, _RESAMPLES)[:, owners]

    def with_interval(values: Floats) -> Floats:
        resampled = counts @ values / counts.sum(axis=1, keepdims=True)
        return np.vstack([values.mean(axis=0), np.percentile(resampled, [2.5, 97.5], axis=0)])

    rms = np.sqrt(with_interval(np.einsum("pii->pi", products)))
    return MoveSpread(len(means), len(names), products.mean(axis=0), rms, with_interval(means))
