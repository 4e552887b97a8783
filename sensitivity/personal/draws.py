"""The estimate's uncertainty, stored with a map as 200 random samples."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from leadshift.acquisition.map_uncertainty import MapUncertainty
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST

from .posterior import Posterior
from .prior import TorsoPrior

DRAWS, PATTERNS = 200, 40
_NEAR_MM, _FAR_SHARE = 60.0, 0.03
_SCALE_SD = 0.3


def care_near_chest(prior: TorsoPrior) -> Floats:
    """(nodes,): weights that favour the skin near V1-V6 when the uncertainty is compressed."""
    apart = cdist(prior.body.skin.points, prior.body.electrodes.select(CHEST).points).min(axis=1)
    return prior.body.skin.node_areas * (_FAR_SHARE + np.exp(-((apart / _NEAR_MM) ** 2) / 2))


def uncertainty_of(
    readings: Floats, posterior: Posterior, beat_mv: Floats, care: Floats | float = 1.0
) -> MapUncertainty:
    """Draw departures from the mean of k signals, which read the prior's patterns by (k, N).

    What the leads miss still follows the heart's timing, so each departure is a sum of the beat's
    own whitened leads. `care` (k,) weighs the signals. The draws are the same on every call.
    """
    if len(readings) <= PATTERNS:
        patterns = _root(readings @ posterior.residual @ readings.T)
    else:
        departures = readings @ _root(posterior.residual)
        principal = np.linalg.eigh(departures.T * care @ departures)[1][:, : -PATTERNS - 1 : -1]
        patterns = departures @ principal
    # An eigenvector's sign is the library's choice, and must not change the draws.
    patterns *= np.sign(np.sum(patterns**3, axis=0))

    half, waveforms = DRAWS // 2, beat_mv @ posterior.whitening
    weights = np.random.default_rng(0).standard_normal(
        (half, waveforms.shape[1], patterns.shape[1])
    )
    # How much the leads miss differs from person to person.
    weights *= np.exp(_SCALE_SD * ndtri((np.arange(half) + 0.5) / half))[:, None, None]
    # In opposite pairs, the draws average to the mean exactly.
    weights = np.concatenate([weights, -weights])
    return MapUncertainty(patterns, waveforms, weights)


def _root(covariance: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(sizes, 0))
