"""Choose the sites of V1-V6 for the next recording that would improve a personal map most.

The sites are chosen greedily. Each is the one that most reduces the uncertainty in the effect of
moving the chest electrodes, allowing for a placement error of a few mm.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_charts import skin_grids
from leadshift.geometry.surfaces.skin_paths import BEARINGS, walk_each
from leadshift.sensitivity.metrics import in_window, qrst_window

from .further import NOISE_MV, SITE_SD_MM

_STEP_MM, _STEPS = 10.0, 10  # whole centimetres are easy to measure off
_MOVES_MM = np.array([20.0, 40.0, 60.0])  # whose effects are to be known
_APART_MM = 30.0  # room for an electrode
_MOST_BACKWARD, _MOST_UPWARD = 0.3, 0.7  # of the skin's normal: the person lies on their back
_COST_PER_MM = 0.001  # of sites that serve alike, the one nearest its electrode's is taken


@dataclass(frozen=True, eq=False)
class NextSites:
    """`moves_mm` (6, 2) are how far up and left of the map's own V1-V6 the `electrodes` lie.

    `remaining` is the expected share of the RMS error in the effects of moves that will stay.
    """

    electrodes: Electrodes
    moves_mm: Floats
    remaining: float


@lru_cache(1)  # a map's folder, its summary and its page each ask
def next_sites(body_map: BodyMap) -> NextSites:
    skin, uncertainty = body_map.potentials.surface, body_map.uncertainty
    assert uncertainty
    homes = skin.closest(body_map.electrodes.select(CHEST).points)[0]
    grids = skin_grids(skin, homes, _STEP_MM, _STEPS)
    offsets = _STEP_MM * (np.indices(grids.shape[:-1])[1:].reshape(2, -1).T - _STEPS)
    owners = np.arange(len(CHEST)).repeat(len(offsets) // len(CHEST))
    points = grids.reshape(-1, 3)
    is_open = np.isfinite(points[:, 0])
    sampler = skin.sampler(np.where(is_open[:, None], points, homes[owners]))
    normals = sampler @ skin.node_normals
    is_open &= (normals[:, 1] < _MOST_BACKWARD) & (np.abs(normals[:, 2]) < _MOST_UPWARD)

    # The map's error is `patterns` times amounts of unit variance; a recording lessens that.
    readings, targets = sampler @ uncertainty.patterns, _moves(skin, homes) @ uncertainty.patterns
    inside = in_window(body_map.potentials.times_ms, qrst_window(body_map.waves))
    means = sampler @ body_map.potentials.values_mv[inside][::2].T
    fields = np.hstack([means / np.sqrt(means.shape[1]), readings]).reshape(*grids.shape[:-1], -1)
    steepness = np.sum(np.square(np.gradient(fields, _STEP_MM, axis=(1, 2))), axis=(0, -1))
    noise = SITE_SD_MM**2 * steepness.ravel() + NOISE_MV**2

    covariance, chosen = np.eye(readings.shape[1]), np.zeros(len(CHEST), int)
    handicaps = 1 - _COST_PER_MM * np.linalg.norm(offsets, axis=1)
    for _ in CHEST:
        shared = readings @ covariance
        variances = np.sum(shared * readings, axis=1) + noise
        gains = np.sum(shared @ (targets.T @ targets) * shared, axis=1) / variances
        best = np.argmax(np.where(is_open, handicaps * gains, -1))
        chosen[owners[best]] = best
        covariance -= np.outer(shared[best], shared[best]) / variances[best]
        is_open &= owners != owners[best]
        is_open &= np.linalg.norm(points - points[best], axis=1) >= _APART_MM
    remaining = np.sqrt(np.sum(targets @ covariance * targets) / np.sum(targets**2))
    return NextSites(Electrodes(CHEST, points[chosen]), offsets[chosen], float(remaining))


def _moves(skin: Surface, homes: Floats) -> Floats:
    """(moves, nodes): the changes that moving each electrode in each direction makes."""
    starts, directions = zip(*product(homes, BEARINGS), strict=True)
    ends = walk_each(skin, np.array(starts), directions, _MOVES_MM).reshape(-1, 3)
    on_skin = np.isfinite(ends[:, 0])
    origins = np.repeat(starts, len(_MOVES_MM), axis=0)
    return (skin.sampler(ends[on_skin]) - skin.sampler(origins[on_skin])).toarray()
