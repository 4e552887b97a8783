"""Mixtures of zero-mean Student's t distributions, which model the covariation of leads."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats, Ints

from .features import rms

_INDEPENDENT_SLICES = 3  # a wave's slices are correlated, and count as this many
_TAIL = 6  # Student's degrees of freedom


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of k components: their `shares` (k,) and `covariances` (k, leads, leads)."""

    shares: Floats
    covariances: Floats

    @property
    def covariance(self) -> Floats:
        return np.tensordot(self.shares, self.covariances, 1)

    def marginal(self, leads: Ints) -> "Mixture":
        """The distribution of only the leads with these indices."""
        return Mixture(self.shares, self.covariances[:, leads[:, None], leads])

    def log_density(self, second_moments: Floats) -> Floats:
        """Each wave's log density, up to a constant, from its (..., leads, leads) `moments`."""
        return np.logaddexp.reduce(component_densities(self, second_moments)[0], axis=-1)


def moments(wave: Floats) -> Floats:
    """(..., leads, leads): the second moments of (..., slices, leads), scaled to an RMS of one."""
    unit = wave / rms(wave, (-2, -1))
    return np.swapaxes(unit, -1, -2) @ unit / wave.shape[-2]


def component_densities(mixture: Mixture, second_moments: Floats) -> tuple[Floats, Floats]:
    """Two (..., k) arrays, for waves with these `moments` and each of the k components.

    The first is the log of the component's share times its density, up to a constant. The second
    is the wave's weight when the component's covariance is fitted, which is small for an outlier.
    """
    n, size = _INDEPENDENT_SLICES, second_moments.shape[-1]
    precisions = np.linalg.inv(mixture.covariances)
    distance = n * np.tensordot(second_moments, precisions, ((-2, -1), (1, 2)))
    density = np.log(mixture.shares) - n / 2 * np.linalg.slogdet(mixture.covariances)[1]
    density = density - (_TAIL + n * size) / 2 * np.log1p(distance / _TAIL)
    return density, (_TAIL + n * size) / (_TAIL + distance)
