"""What a small shift or turn of the heart does to the skin's potentials.

A heart's modes are Hermite polynomials times a Gaussian. Shifting or turning its sources therefore
only mixes the modes, by the ladder operators of the harmonic oscillator.
"""

import numpy as np

from leadshift.common.arrays import Floats

from .hearts import POWERS
from .mixtures import beat_pattern, lead_products
from .posterior import heart_weights
from .prior import TorsoPrior

_NEGLIGIBLE = 1e-3  # of the likeliest heart's weight


def motion_gains(prior: TorsoPrior, readings: Floats, qrst_mv: Floats) -> Floats:
    """(6, N, r): how the estimate's gain changes when the heart moves.

    The first three are per mm of shift left, back and up, and the others per degree of turn about
    those axes. The beat (times, r) is of leads that read the patterns by `readings` (r, N).
    """
    hearts, n = prior.hearts, prior.covariances.shape[1]
    weights = heart_weights(prior, readings, lead_products(qrst_mv), beat_pattern(qrst_mv))
    likely = weights > _NEGLIGIBLE * weights.max()
    weights, fields = weights[likely], hearts.fields[likely]

    # The covariance of each heart's modes with the leads, and that of the leads themselves.
    with_leads = weights[:, None, None] * prior.model.sources @ (readings[:, :n] @ fields).mT
    of_leads = readings[:, :n] @ np.sum(fields @ with_leads, axis=0)
    of_leads += weights.sum() * prior.model.detail * readings[:, n:] @ readings[:, n:].T

    shifts, turns = (fields @ (mixing[:, None] @ with_leads) for mixing in _generators())
    axes, radii = hearts.axes[likely], hearts.radii_mm[likely, None, None]
    gains = np.zeros((6, *readings.T.shape))
    gains[:3, :n] = np.tensordot(axes / radii, shifts, ([2, 0], [0, 1]))
    gains[3:, :n] = np.tensordot(np.radians(axes), turns, ([2, 0], [0, 1]))
    return gains @ np.linalg.pinv(of_leads, hermitian=True)


def _generators() -> tuple[Floats, Floats]:
    """(3, MODES, MODES) each: the modes' change per radius of shift, and per radian of turn."""
    # Raising along an axis takes the polynomial of degree k to √(k + 1) times that of k + 1.
    raised = POWERS[None, :, None] == POWERS[None, None] + np.eye(3)[:, None, None]
    raising = raised.all(axis=-1) * np.sqrt(POWERS.T + 1)[:, None]
    levi_civita = np.cross(np.eye(3)[:, None], np.eye(3))
    of_places = np.einsum("abc,cij,bkj->aik", levi_civita, raising, raising)
    of_dipoles = levi_civita.mT
    same_place, same_dipole = np.eye(len(POWERS)), np.eye(3)
    turns = np.kron(of_places, same_dipole) + np.kron(same_place, of_dipoles)
    return np.kron(raising, same_dipole), turns
