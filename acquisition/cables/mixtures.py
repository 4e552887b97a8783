"""Mixtures of centred Student distributions, for the way in which leads vary together."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from leadshift.common.arrays import Floats, Ints

from .features import rms

_COMPONENTS, _RESTARTS = 4, 3
_INDEPENDENT_SLICES = 3  # a wave's slices are correlated, and count as this many
_TAIL = 6  # Student's degrees of freedom


@dataclass(frozen=True, eq=False)
class Mixture:
    """`shares` is (k,) and `covariances` (k, leads, leads)."""

    shares: Floats
    covariances: Floats

    @property
    def covariance(self) -> Floats:
        return np.tensordot(self.shares, self.covariances, 1)

    def marginal(self, leads: Ints) -> "Mixture":
        return Mixture(self.shares, self.covariances[:, leads[:, None], leads])

    def log_density(self, second_moments: Floats) -> Floats:
        """(...,) for (..., leads, leads), but for a constant."""
        return logsumexp(_log_densities(self, second_moments)[0], axis=-1)


def moments(wave: Floats) -> Floats:
    """(..., leads, leads): the second moments of (..., slices, leads), scaled to an RMS of one."""
    unit = wave / rms(wave, (-2, -1))
    return np.swapaxes(unit, -1, -2) @ unit / wave.shape[-2]


def fit_mixture(second_moments: Floats) -> Mixture:
    """Expectation-maximisation from several starts, whose components are pooled."""
    random = np.random.default_rng(0)
    fits = []
    for _ in range(_RESTARTS):
        belongs = random.dirichlet(np.full(_COMPONENTS, 0.3), len(second_moments))
        weight: Floats = np.ones_like(belongs)
        for _ in range(30):
            # One average beat in every component keeps a small one from collapsing.
            counts = belongs.sum(axis=0) + 1
            sums = np.tensordot(belongs * weight, second_moments, (0, 0)) + second_moments.mean(0)
            covariances = sums / counts[:, None, None] + 1e-3 * np.eye(sums.shape[-1])
            fit = Mixture(counts / counts.sum(), covariances)
            density, weight = _log_densities(fit, second_moments)
            belongs = softmax(density, axis=1)
        fits.append(fit)
    return Mixture(
        np.concatenate([fit.shares for fit in fits]) / _RESTARTS,
        np.concatenate([fit.covariances for fit in fits]),
    )


def _log_densities(mixture: Mixture, second_moments: Floats) -> tuple[Floats, Floats]:
    """(..., k) twice: each component's log density, and the weight that Student gives the beat."""
    n, size = _INDEPENDENT_SLICES, second_moments.shape[-1]
    precisions = np.linalg.inv(mixture.covariances)
    distance = n * np.tensordot(second_moments, precisions, ((-2, -1), (1, 2)))
    density = np.log(mixture.shares) - n / 2 * np.linalg.slogdet(mixture.covariances)[1]
    density = density - (_TAIL + n * size) / 2 * np.log1p(distance / _TAIL)
    return density, (_TAIL + n * size) / (_TAIL + distance)
