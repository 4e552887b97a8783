"""The prior, conditioned on a beat: the estimate that `personalise` and `correct` both use.

The skin potential is a sum of fixed spatial patterns, whose coefficients ("amounts") are unknown.
The prior's hearts are weighted by how well they explain the beat, which gives one covariance C of
the amounts. If a lead is missing, a mixture fitted to real ECGs is weighted likewise, and its
covariance replaces most of C's at the standard leads. The estimate is the Gaussian conditional
mean, C Rᵀ (R C Rᵀ)⁻¹ y, where y holds the leads and the matrix R (`readings`) maps amounts to
leads.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.common.arrays import Floats
from leadshift.sensitivity.metrics import in_window, less_baseline, qrst_window

from .mixtures import beat_pattern, lead_products, powers, responsibilities
from .prior import TorsoPrior

# In simulated bodies, the variance that the standard leads leave unexplained is half the prior's.
# The estimate assumes this half, which matters only for leads recorded at other sites. The error
# bars use all of the variance.
_OPEN_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Posterior:
    """The amounts of the prior's N patterns, given r leads.

    At any instant their mean is `gain` (N, r) @ leads. They depart from it by `residual` (N, N), a
    covariance in mV², times the square of `leads @ whitening` (r, r), whose QRST mean is 1.
    `products` (r, r) are the leads' own mean products over the QRST. In the atria's posterior,
    P takes the place of the QRST throughout.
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


def condition(
    prior: TorsoPrior, readings: Floats, times_ms: Floats, beat_mv: Floats, waves: Waves | None
) -> Posterior:
    """Condition on a beat (times, r) of independent leads, which read the patterns by (r, N).

    Without `waves`, all of the signal is used.
    """
    qrst = qrst_of(times_ms, beat_mv, waves) if waves else beat_mv - np.median(beat_mv, axis=0)
    products, pattern = lead_products(qrst), beat_pattern(qrst)
    covariance = _of_hearts(prior, readings, products, pattern)
    # Real ECGs include everyday placement errors, which would bias the correction of leads at
    # known positions. So their covariance is used only to estimate a missing lead.
    if len(readings) < len(prior.standard_readings):
        covariance = _with_real_ecgs(prior, covariance, readings, products, pattern)
    standard = prior.standard_readings
    known = gain_of(covariance, standard) @ standard @ covariance
    gain = gain_of(known + _OPEN_SHARE * (covariance - known), readings)
    return posterior_with(gain, covariance, readings, products)


def posterior_with(
    gain: Floats, covariance: Floats, readings: Floats, products: Floats
) -> Posterior:
    """The posterior that results from applying `gain` to amounts with this prior covariance."""
    missed = np.eye(len(covariance)) - gain @ readings
    whitening = _whitening(readings @ covariance @ readings.T)
    whitening /= np.sqrt(np.trace(whitening.T @ products @ whitening)) + 1e-30
    return Posterior(gain, missed @ covariance @ missed.T, whitening, products)


def qrst_of(times_ms: Floats, signals_mv: Floats, waves: Waves) -> Floats:
    """Signals (times, k) from QRS onset to the end of T, against their levels at onset."""
    inside = in_window(times_ms, qrst_window(waves))
    # An onset between samples takes the level of the next one, as when the prior was fitted.
    return less_baseline(times_ms[inside], signals_mv[inside], waves.qrs_onset)


def heart_weights(prior: TorsoPrior, readings: Floats, products: Floats, pattern: Floats) -> Floats:
    """(hearts,): each heart's probability, times the factor that scales it to the beat."""
    model, hearts = prior.model, prior.covariances
    n = hearts.shape[1]
    local = readings[:, n:] @ readings[:, n:].T
    expected = readings[:, :n] @ hearts @ readings[:, :n].T + model.detail * local
    expected += model.scatter * np.diag(np.diag(local) + 1e-6 * local.max())
    return responsibilities(expected, pattern, model.heart_evidence) * powers(expected, products)


def _of_hearts(prior: TorsoPrior, readings: Floats, products: Floats, pattern: Floats) -> Floats:
    """(N, N): the mean of the hearts' covariances, each scaled to the beat and weighed by it."""
    weights, n = heart_weights(prior, readings, products, pattern), prior.covariances.shape[1]
    covariance = weights.sum() * prior.model.detail * np.eye(readings.shape[1])
    covariance[:n, :n] = np.tensordot(weights, prior.covariances, 1)
    return covariance


def _with_real_ecgs(
    prior: TorsoPrior, covariance: Floats, readings: Floats, products: Floats, pattern: Floats
) -> Floats:
    """Make the standard leads vary as in people, and keep how the skin follows from them."""
    model = prior.model
    expected, kinds, follows, rest = kinds_at(prior, covariance, readings)
    weights = model.kind_shares * responsibilities(expected, pattern, model.kind_evidence)
    weights *= powers(expected, products) / weights.sum()
    return follows @ np.tensordot(weights, kinds, 1) @ follows.T + rest


def kinds_at(
    prior: TorsoPrior, covariance: Floats, readings: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each kind of real ECG as a covariance of the r leads, (k, r, r), and of the standard ones.

    Also how the amounts follow from the standard leads, (N, 8), and what does not, (N, N).
    """
    model, standard = prior.model, prior.standard_readings
    own, follows = standard @ covariance @ standard.T, gain_of(covariance, standard)
    rest, seen = covariance - follows @ own @ follows.T, readings @ follows
    kinds = model.real_share * np.trace(own) / len(own) * model.kinds + (1 - model.real_share) * own
    expected = seen @ kinds @ seen.T + readings @ rest @ readings.T
    return expected + 1e-9 * expected.max() * np.eye(len(readings)), kinds, follows, rest


def gain_of(covariance: Floats, readings: Floats) -> Floats:
    """(N, r): the conditional mean of the amounts, for each lead."""
    whitening = _whitening(readings @ covariance @ readings.T)
    return covariance @ readings.T @ whitening @ whitening.T


def _whitening(covariance: Floats) -> Floats:
    """W, with W Wᵀ the pseudo-inverse: two electrodes at one place are one reading."""
    sizes, axes = np.linalg.eigh(covariance)
    kept = sizes > 1e-9 * sizes[-1]
    return axes * kept / np.sqrt(np.where(kept, sizes, 1))


def _rms_uv(weights: Floats, products: Floats) -> Floats:
    return 1000 * np.sqrt(np.abs(np.sum(weights @ products * weights, axis=1)))
