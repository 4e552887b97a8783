"""The map's change as a linear function of the moves, fitted over their posterior.

A tangent at one point would ignore the map's curvature, and the search would stop at the first
local optimum.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats

from .first_map import FirstMap

# Gauss-Hermite's rule of three points along each axis, for a standard normal in the plane.
_NODES = np.sqrt(3) * (np.indices((3, 3)).reshape(2, -1).T - 1)
_WEIGHTS = np.outer([1, 4, 1], [1, 4, 1]).ravel() / 36
_LEAST_SD_MM = 0.5


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The change in each waveform and lead, flattened, is `level` + `slopes` @ (moves - mean).

    `bends` is the covariance of what that line misses, and `map_error` (leads, leads) that of the
    map's own error. `map_error_slopes` (12, leads, leads) is how the latter grows with each move.
    """

    level: Floats
    slopes: Floats
    bends: Floats
    map_error: Floats
    map_error_slopes: Floats


def linearised(own: FirstMap, mean: Floats, covariance: Floats) -> Linearisation:
    """About moves of this (12,) mean and (12, 12) covariance."""
    blocks = np.einsum("eaeb->eab", covariance.reshape(6, 2, 6, 2))
    roots = np.linalg.cholesky(blocks + _LEAST_SD_MM**2 * np.eye(2))
    moves = mean.reshape(6, 2) + np.einsum("eab,qb->qea", roots, _NODES)
    readings = own.electrodes @ own.sites.pattern_changes(moves)  # (nodes, leads, N)
    # A lead depends on its own electrode alone, so one set of nodes serves all six.
    per_mm = np.einsum("qa,eab->qeb", _WEIGHTS[:, None] * _NODES, np.linalg.inv(roots))
    per_mm = (own.electrodes[:, :, None] * per_mm[:, None]).reshape(*readings.shape[:2], -1)
    alone = np.eye(len(own.electrodes))

    values = own.waveforms.basis @ own.pair.first @ (readings @ own.posterior.gain).mT
    level, slopes = np.tensordot(_WEIGHTS, values, 1), np.einsum("qwl,qlm->wlm", values, per_mm)
    missed = values - level - np.einsum("wlm,qm->qwl", slopes, moves.reshape(-1, 12) - mean)
    bends = np.einsum("q,qwl,qvl->wlv", _WEIGHTS, missed, missed)[..., None] * alone[:, None]

    # The covariance of each lead's error at its nodes with its own, and with the others' means.
    spread = readings @ own.posterior.residual
    with_others = spread @ np.tensordot(_WEIGHTS, readings, 1).T
    errors = np.where(alone, np.sum(spread * readings, axis=-1, keepdims=True), with_others)
    growth = np.einsum("qlk,qlm->mlk", errors * (1 - alone / 2), per_mm)
    return Linearisation(
        level.ravel(),
        slopes.reshape(level.size, -1),
        bends.reshape(level.size, -1),
        np.tensordot(_WEIGHTS, errors, 1),
        growth + growth.mT,
    )
