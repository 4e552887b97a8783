"""A first guess for A·x = b: the blend of earlier solutions nearest in energy (Fischer 1998).

Successive solutions are too much alike to blend in single precision. So what is kept is each one's
correction to its own guess, which is nearly orthogonal to all before it.
"""

import numpy as np

from leadshift.common.arrays import Floats

_MOST_VECTORS, _KEPT_SOLUTIONS = 12, 8
_DEPENDENT = 1e-3  # a correction with a smaller share of new energy would only add rounding


class Guesses:
    def __init__(self, size: int) -> None:
        self._basis = np.zeros((_MOST_VECTORS, size), np.float32)
        self._energies = np.zeros((0, 0))  # vᵢ·A·vⱼ, for the vectors in use
        self._solutions = np.zeros((0, 0))  # the latest, as weights on those vectors
        self._weights = np.zeros(0)  # the same for the last guess

    def nearest(self, b: Floats) -> tuple[Floats, float]:
        """The guess, and its energy."""
        if len(self._energies) == _MOST_VECTORS:
            self._forget()
        basis = self._basis[: len(self._energies)]
        shares = basis @ b
        self._weights = np.linalg.solve(self._energies, shares)
        return self._weights.astype(np.float32) @ basis, float(self._weights @ shares)

    def remember(self, correction: Floats, pushed: Floats) -> None:
        """Note that the last guess needed this correction, for which A·correction is `pushed`."""
        count, energy = len(self._energies), float(correction @ pushed)
        if not energy > 0:
            return
        size = energy**0.5
        shared = (self._basis[:count] @ pushed).astype(float) / size
        if 1 - shared @ np.linalg.solve(self._energies, shared) < _DEPENDENT:
            return
        self._basis[count] = correction / size
        self._energies = np.block([[self._energies, shared[:, None]], [shared, 1]])
        earlier = np.column_stack([self._solutions, np.zeros(len(self._solutions))])
        self._solutions = np.vstack([earlier, np.r_[self._weights, size]])[-_KEPT_SOLUTIONS:]

    def _forget(self) -> None:
        """Make room, by keeping an orthonormal basis of the latest solutions alone."""
        root = np.linalg.cholesky(self._energies).T
        orthonormal, solutions = np.linalg.qr(root @ self._solutions.T)
        blends = np.linalg.solve(root, orthonormal).T
        self._basis[: len(blends)] = blends.astype(np.float32) @ self._basis
        self._energies, self._solutions = np.eye(len(blends)), solutions.T
