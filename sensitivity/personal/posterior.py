"""The prior, conditioned on a beat: the one estimate behind `personalise` and `correct`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from leadshift.acquisition.beats.waves import Waves
from leadshift.common.arrays import Floats
from leadshift.sensitivity.metrics import in_window, qrst_window

from .prior import TorsoPrior


@dataclass(frozen=True, eq=False)
class Posterior:
    """The amounts of the prior's N patterns, given r leads.

    At any instant their mean is `gain` (N, r) @ leads. They depart from it by `residual` (N, N), a
    covariance in mV², times the square of `leads @ whitening` (r, r), whose QRST mean is 1.
    `products` (r, r) are the leads' own mean products over the QRST.
    """

    gain: Floats
    residual: Floats
    whitening: Floats
    products: Floats

    def size_uv(self, readings: Floats) -> Floats:
        """(k,): the RMS over the QRST of the mean of signals that are (k, N) sums of amounts."""
        return _rms_uv(readings @ self.gain, self.products)

    def error_uv(self, readings: Floats) -> Floats:
        """(k,): as `size_uv`, of the error that is expected of that mean."""
        return _rms_uv(readings, self.residual)


def _rms_uv(weights: Floats, products: Floats) -> Floats:
    return 1000 * np.sqrt(np.abs(np.sum(weights @ products * weights, axis=1)))


def condition(
    prior: TorsoPrior, readings: Floats, times_ms: Floats, beat_mv: Floats, waves: Waves | None
) -> Posterior:
    """Condition on a beat (times, r) of independent leads, which read the patterns by (r, N).

    Without `waves`, all of the signal is used.
    """
    if waves:
        qrst = beat_mv[in_window(times_ms, qrst_window(waves))]
        qrst = qrst - qrst[0]
    else:
        qrst = beat_mv - np.median(beat_mv, axis=0)
    model, fields, count = prior.model, prior.hearts.fields, len(readings)
    products, n = qrst.T @ qrst / len(qrst), fields.shape[1]
    seen = readings[:, :n] @ fields
    expected = seen @ model.sources @ seen.mT + model.detail * readings[:, n:] @ readings[:, n:].T
    expected += 1e-6 * np.eye(count)
    powers = np.einsum("hij,ij->h", np.linalg.inv(expected), products) / count + 1e-30
    misfits = np.linalg.slogdet(expected)[1] + count * np.log(powers)
    weights = softmax(-model.evidence * misfits / 2) * powers
    covariance = weights.sum() * model.detail * np.eye(readings.shape[1])
    covariance[:n, :n] = np.tensordot(
        weights[:, None, None] * fields @ model.sources, fields, ([0, 2], [0, 2])
    )
    sizes, axes = np.linalg.eigh(readings @ covariance @ readings.T)
    whitening = axes * np.where(sizes > 1e-9 * sizes[-1], np.abs(sizes) ** -0.5, 0)
    gain = covariance @ readings.T @ whitening @ whitening.T
    whitening /= np.sqrt(np.trace(whitening.T @ products @ whitening)) + 1e-30
    return Posterior(gain, covariance - gain @ readings @ covariance, whitening, products)
