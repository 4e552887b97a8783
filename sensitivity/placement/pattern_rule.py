"""The probability that each electrode of a row is misplaced, given where all of them lie.

The ribs cannot be seen, so every standard site is uncertain. But the sites err together: if five
electrodes lie 15 mm high, so do the ribs, and a sixth at 25 mm low is a space off. Upward and
sideways, each electrode is in one of a few states. For each combination of states the offsets are
jointly Gaussian, and Bayes' rule weighs all the combinations.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from leadshift.common.arrays import Floats, Ints

from .offsets import Offsets, Sites

CAMERA_MM = 5.0  # one standard deviation along each axis
OWN_MM = 6.0  # a careful hand, and what one site's anatomy does not share with the others
DROP_MM = 8.0  # how the drop from V2 to V4 scatters on real chests
SHARED_AROUND = 0.6  # the correlation between two sites' errors round the chest
# An error of one step, in spaces beside the sternum. Further out, the spaces are wider.
STEP, STEP_SD = 1.15, 0.2
STRAY_MM = 28.0

_LIKE_NEIGHBOUR = 0.35  # each electrode is placed by the last, so errors come in runs
_FOLLOWS_COUNT = 0.98  # after the ribs were miscounted
_BESIDE_STERNUM = {"V1": 1.0, "V2": 1.0, "V3": 0.5}  # V3 is placed halfway from V2 to V4
_BLOCK = 32


@dataclass(frozen=True)
class States:
    """How electrodes go wrong along one direction. The first state is in place, and the last stray.

    A state lies so many `steps` from the site. Its prior probability is in `by_sternum` for V1 and
    V2, and in `lateral` for the rest. `miscounts` are the states that a whole row may share.
    """

    steps: tuple[int, ...]
    by_sternum: tuple[float, ...]
    lateral: tuple[float, ...]
    miscounts: tuple[int, ...] = ()


# These are assumed. As Wenger and Kligfield found, V1 and V2 err upward, and the rest downward.
UP = States((0, 1, -1, 2, 0), (0.56, 0.2, 0.05, 0.14, 0.05), (0.7, 0.08, 0.18, 0.01, 0.03), (1, 2))
LEFT = States((0, 1, -1, 0), (0.9, 0.025, 0.025, 0.05), (0.87, 0.06, 0.02, 0.05))


def misplacement_probability(
    sites: Sites, offsets: Offsets, camera_mm: float = CAMERA_MM
) -> Floats:
    """(recordings, electrodes): the probability that each is off, for up to six in chest order."""
    return off_either_way(off_site_probabilities(sites, offsets, camera_mm))


def off_either_way(off_site: Floats) -> Floats:
    """Combine the two directions of `off_site_probabilities`, which are independent."""
    up, left = off_site
    return 1 - (1 - up) * (1 - left)


def off_site_probabilities(sites: Sites, offsets: Offsets, camera_mm: float = CAMERA_MM) -> Floats:
    """(2, recordings, electrodes): of lying too high or low, and too far to one side."""
    beside = np.array([_BESIDE_STERNUM.get(name, 0.0) for name in offsets.names])
    own = (OWN_MM**2 + camera_mm**2) * np.eye(len(beside))
    vertical, sideways = site_covariances(sites, offsets) + own
    up = _off_site(UP, beside, sites.space_mm, vertical, offsets.up_mm)
    left = _off_site(LEFT, beside, sites.space_mm, sideways, offsets.left_mm)
    # That one electrode is off must not clear the others, whose ribs are as unknown as before.
    # So they are judged again without it, and the larger probability is kept.
    kinds, kind = np.unique(up < 0.5, axis=0, return_inverse=True)
    for number, rest in enumerate(kinds):
        if rest.any() and not rest.all():
            cells, among = np.ix_(kind == number, rest), vertical[np.ix_(rest, rest)]
            alone = _off_site(UP, beside[rest], sites.space_mm, among, offsets.up_mm[cells])
            up[cells] = np.maximum(up[cells], np.minimum(alone, 0.5))
    return np.array([up, left])


def _off_site(
    states: States, beside: Floats, space_mm: float, covariance: Floats, offsets: Floats
) -> Floats:
    """(recordings, electrodes): the probability of any state but the first."""
    # Rounded, so that like bodies share their model.
    model = tuple(beside.tolist()), round(space_mm), tuple(np.round(covariance).flat)
    coefficients, off = _log_posterior(states, *model)
    blocks = np.split(_terms(offsets), range(_BLOCK, len(offsets), _BLOCK))
    return np.vstack([_shares(block @ coefficients, off) for block in blocks]).astype(float)


def site_covariances(sites: Sites, offsets: Offsets) -> Floats:
    """(2, electrodes, electrodes): of the standard sites' errors, upward and leftward."""
    placement, frame = sites.placement, sites.body.frame
    rows = [placement.electrodes.names.index(name) for name in offsets.names]
    v2, v4 = frame.to_body(placement.electrodes.select(["V2", "V4"]).points)[:, 2]
    drop_sd = DROP_MM * (v2 - frame.to_body(placement.electrodes.points[rows])[:, 2]) / (v2 - v4)
    around_sd = placement.around_sd_mm[rows]
    correlation = SHARED_AROUND + (1 - SHARED_AROUND) * np.eye(len(rows))
    up = sites.level_sd_mm**2 + np.outer(drop_sd, drop_sd)
    return np.array([up, correlation * np.outer(around_sd, around_sd)])


def site_errors(
    sites: Sites, offsets: Offsets, off_site: Floats, camera_mm: float = CAMERA_MM
) -> Floats:
    """(recordings, electrodes, 2): how far up and left of the standard ones the true sites lie.

    Along each direction, an electrode that is likelier in place marks its own site. The sites of
    the others are the mean given those. `off_site` is the result of `off_site_probabilities`.
    """
    errors, own = np.stack([offsets.up_mm, offsets.left_mm], axis=-1), OWN_MM**2 + camera_mm**2
    is_off = off_site > 0.5
    for axis, shared in enumerate(site_covariances(sites, offsets)):
        for mm, off in zip(errors[..., axis], is_off[axis], strict=True):
            among = shared[np.ix_(~off, ~off)] + own * np.eye(np.sum(~off))
            mm[off] = shared[np.ix_(off, ~off)] @ np.linalg.solve(among, mm[~off])
    return errors


@cache
def combinations(states: States, beside: tuple[float, ...]) -> tuple[Ints, Floats]:
    """All (combinations, electrodes) states, and the logarithm of their prior probability.

    `beside` is each electrode's weight on the prior `by_sternum`.
    """
    all_states = np.array(list(product(range(len(states.steps)), repeat=len(beside))))
    by_sternum, lateral = np.array([states.by_sternum, states.lateral])[:, all_states]
    shares = lateral + np.array(beside) * (by_sternum - lateral)
    alike = all_states[:, 1:] == all_states[:, :-1]
    following = _LIKE_NEIGHBOUR * alike + (1 - _LIKE_NEIGHBOUR) * shares[:, 1:]
    prior = shares[:, 0] * np.prod(following, axis=1)
    # A whole row is as likely to be a space off as to be in place. Were that taken to be rare, it
    # would be blamed on the ribs, and the row called in place with false confidence.
    for state in states.miscounts:
        miscounted = np.prod(
            _FOLLOWS_COUNT * (all_states == state) + (1 - _FOLLOWS_COUNT) * shares, axis=1
        )
        whole = np.flatnonzero((all_states == state).all(axis=1))[0]
        lacking = max(prior[0] / len(states.miscounts) - prior[whole], 0)
        prior += lacking / miscounted[whole] * miscounted
    return all_states, np.log(prior / prior.sum())


@lru_cache(maxsize=128)
def _log_posterior(
    states: States, beside: tuple[float, ...], space_mm: float, covariance: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Its (terms, combinations) coefficients, and (combinations, electrodes): which are off."""
    count, (all_states, log_prior) = len(beside), combinations(states, beside)
    spaces = space_mm * np.array(states.steps)[all_states]
    is_stray = all_states == len(states.steps) - 1
    covariances = (
        np.reshape(covariance, (count, count))
        + STEP_SD**2 * spaces[:, :, None] * spaces[:, None]
        + STRAY_MM**2 * is_stray[:, :, None] * np.eye(count)
    )
    means, precision = STEP * spaces, np.linalg.inv(covariances)
    pull = np.einsum("cij,cj->ci", precision, means)
    first, second = np.triu_indices(count)
    products = -precision[:, first, second] * np.where(first == second, 0.5, 1)
    constant = log_prior - (np.sum(pull * means, axis=1) + np.linalg.slogdet(covariances)[1]) / 2
    return np.c_[products, pull, constant].T, (all_states != 0).astype(np.float32)


def _terms(offsets: Floats) -> Floats:
    """(n, terms): the products, values and constant of which a Gaussian's logarithm is a sum."""
    first, second = np.triu_indices(offsets.shape[1])
    return np.c_[offsets[:, first] * offsets[:, second], offsets, np.ones(len(offsets))]


def _shares(logs: Floats, off: Floats) -> Floats:
    """softmax(logs) @ off. A study spends its time here, and single precision halves that."""
    logs -= logs.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(logs, -60, dtype=np.float32))  # lower ones would underflow, slowly
    return np.minimum(weights @ off / weights.sum(axis=1, keepdims=True), 1)
