"""The probability that each electrode of a row is misplaced, given where all of them lie.

The ribs cannot be seen, so every standard site is uncertain. But the sites err together: if five
electrodes lie 15 mm high, so do the ribs, and a sixth at 25 mm low is a space off. Each electrode
is in one of a few states. For each combination of states the offsets are jointly Gaussian, and
Bayes' rule weighs all the combinations.
"""

from functools import cache
from itertools import product

import numpy as np

from leadshift.common.arrays import Floats, Ints

from .offsets import Offsets, Sites

CAMERA_MM = 5.0  # one standard deviation along each axis
OWN_MM = 6.0  # a careful hand, and what one site's anatomy does not share with the others
DROP_MM = 10.0  # how unsure the drop from V2 to V4 is
SHARED_AROUND = 0.6  # the correlation between two sites' errors round the chest

# In place; a space up; a space down; two spaces up; anywhere.
_SPACES_UP = np.array([0, 1, -1, 2, 0])
_STRAY_UP_MM, _STRAY_LEFT_MM = np.array([0, 0, 0, 0, 50]), np.array([0, 0, 0, 0, 40])
_STATE_SHARES = np.array([0.66, 0.11, 0.11, 0.02, 0.10])
_LIKE_NEIGHBOUR = 0.35  # each electrode is placed by the last, so errors come in runs
_FOLLOWS_COUNT = 0.9  # after the ribs were miscounted
_BLOCK = 32


def misplacement_probability(
    sites: Sites, offsets: Offsets, camera_mm: float = CAMERA_MM
) -> Floats:
    """(recordings, electrodes): the chance that each is misplaced, for up to six in chest order."""
    placement, count = sites.placement, len(offsets.names)
    rows = [placement.electrodes.names.index(name) for name in offsets.names]
    around_sd = placement.around_sd_mm[rows]
    heights = sites.body.frame.to_body(placement.electrodes.select(["V2", "V4"]).points)[:, 2]
    own_heights = sites.body.frame.to_body(placement.electrodes.points[rows])[:, 2]
    drop_sd = DROP_MM * (heights[0] - own_heights) / (heights[0] - heights[1])

    own = (OWN_MM**2 + camera_mm**2) * np.eye(count)
    up_covariance = own + sites.level_sd_mm**2 + np.outer(drop_sd, drop_sd)
    shared = SHARED_AROUND + (1 - SHARED_AROUND) * np.eye(count)
    left_covariance = own + shared * np.outer(around_sd, around_sd)

    states, log_prior = _combinations(count)
    up = _log_density(sites.space_mm * _SPACES_UP[states], up_covariance, _STRAY_UP_MM[states])
    left = _log_density(np.zeros(states.shape), left_covariance, _STRAY_LEFT_MM[states])
    terms = np.hstack([_terms(offsets.up_mm), _terms(offsets.left_mm)])
    coefficients = np.hstack([up, left]).T
    coefficients[-1] += log_prior  # the last term is the constant
    blocks = np.split(terms, range(_BLOCK, len(terms), _BLOCK))
    off = (states != 0).astype(np.float32)
    return np.vstack([_shares(block @ coefficients, off) for block in blocks]).astype(float)


def _shares(logs: Floats, off: Floats) -> Floats:
    """softmax(logs) @ off. A study spends its time here, and single precision halves that."""
    logs -= logs.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(logs, -60, dtype=np.float32))  # lower ones would underflow, slowly
    return np.minimum(weights @ off / weights.sum(axis=1, keepdims=True), 1)


@cache
def _combinations(count: int) -> tuple[Ints, Floats]:
    """All (combinations, count) states, and the logarithm of their prior probability."""
    states = np.array(list(product(range(len(_SPACES_UP)), repeat=count)))
    shares = _STATE_SHARES[states]
    alike = states[:, 1:] == states[:, :-1]
    prior = shares[:, 0] * np.prod(
        _LIKE_NEIGHBOUR * alike + (1 - _LIKE_NEIGHBOUR) * shares[:, 1:], 1
    )
    # A whole row that is a space off is made as likely as one in place. A rarer one would be
    # blamed on the ribs, and missed; this way the verdict turns at half a space.
    for shifted in (1, 2):
        miscounted = np.prod(
            _FOLLOWS_COUNT * (states == shifted) + (1 - _FOLLOWS_COUNT) * shares, 1
        )
        whole = np.flatnonzero((states == shifted).all(axis=1))[0]
        prior += (prior[0] - prior[whole]) / miscounted[whole] * miscounted
    return states, np.log(prior / prior.sum())


def _terms(offsets: Floats) -> Floats:
    """(n, terms): the products, values and constant of which a Gaussian's logarithm is a sum."""
    first, second = np.triu_indices(offsets.shape[1])
    return np.c_[offsets[:, first] * offsets[:, second], offsets, np.ones(len(offsets))]


def _log_density(means: Floats, covariance: Floats, stray_sd: Floats) -> Floats:
    """(combinations, terms): the coefficients of `_terms`, for (combinations, k) means."""
    count = means.shape[1]
    kinds, kind = np.unique(
        stray_sd @ 2 ** np.arange(count), return_index=True, return_inverse=True
    )[1:]
    covariances = covariance + stray_sd[kinds, :, None] ** 2 * np.eye(count)
    precision, log_size = np.linalg.inv(covariances)[kind], np.linalg.slogdet(covariances)[1][kind]
    pull = np.einsum("cij,cj->ci", precision, means)
    first, second = np.triu_indices(count)
    products = -precision[:, first, second] * np.where(first == second, 0.5, 1)
    return np.c_[products, pull, -(np.sum(pull * means, axis=1) + log_size) / 2]
