"""The likelihood of a beat's leads under each component of a Gaussian mixture.

Each covariance is scaled to fit the beat, so the score ignores the ECG's amplitude.
"""

import numpy as np
from scipy.special import softmax

from leadshift.common.arrays import Floats

_QUIET_SHARE = 0.1


def lead_products(beat_mv: Floats) -> Floats:
    """(r, r): the mean products of the leads of a beat (times, r)."""
    return beat_mv.T @ beat_mv / len(beat_mv)


def beat_pattern(beat_mv: Floats) -> Floats:
    """`lead_products` with a mean diagonal of 1, and each instant divided by the root of its size.

    Otherwise the peak of R would drown what the rest of QRS and T tell of the heart's place.
    """
    sizes = np.linalg.norm(beat_mv, axis=1, keepdims=True)
    floor = _QUIET_SHARE * np.sqrt(np.mean(sizes**2)) + 1e-30
    products = lead_products(beat_mv / np.sqrt(sizes + floor))
    return products / (np.trace(products) / len(products) + 1e-30)


def powers(covariances: Floats, products: Floats) -> Floats:
    """(..., k): the likeliest factor on each of (k, r, r) covariances, for (..., r, r) products."""
    inverses = np.linalg.inv(covariances).reshape(len(covariances), -1)
    return products.reshape(*products.shape[:-2], -1) @ inverses.T / products.shape[-1] + 1e-30


def responsibilities(covariances: Floats, patterns: Floats, evidence: float) -> Floats:
    """(..., k): the probability that each covariance made the beats of (..., r, r) patterns."""
    return softmax(log_likelihoods(covariances, patterns, evidence), axis=-1)


def log_likelihoods(covariances: Floats, patterns: Floats, evidence: float) -> Floats:
    """(..., k): Gaussian, for `evidence` independent instants and the likeliest factor."""
    log_sizes = patterns.shape[-1] * np.log(powers(covariances, patterns))
    return -evidence / 2 * (np.linalg.slogdet(covariances)[1] + log_sizes)
