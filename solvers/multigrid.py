"""Conjugate gradients with a multigrid preconditioner, for a matrix that one process holds whole.

PETSc's GAMG chooses the coarse levels. The iteration runs here, on threads. Its cost is that of
reading the matrices from memory, so it is in single precision. It solves only for the correction to
a residual taken in double precision, and starts again from a new one before rounding could matter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg.blas import saxpy

from leadshift.common.arrays import Floats

from .sliced import SlicedMatrix

_MOST_ITERATIONS, _MOST_RESTARTS = 100, 10
_SINGLE_REACH = 1e-4  # the share of an error that single precision can be relied on to leave
_REMEMBERED = 20
# Jacobi's method, scaled by each row's absolute sum, converges on any mesh at weights under 2.
# This one damps the roughest errors best, and the bath load is most sensitive to those.
_JACOBI_WEIGHT = 4 / 3
# An iteration leaves about a third of the error, so the last one needs no cycle to check it.
_ERROR_LEFT = 0.5
_NEGLIGIBLE = 0.01  # of the allowed energy: a guess this good gets no iteration


@dataclass(frozen=True, eq=False)
class _Level:
    negated: SlicedMatrix  # -A, so that a residual is one added product
    jacobi: Floats
    restriction: SlicedMatrix
    interpolation: SlicedMatrix


class MultigridSolver:
    """Solves A·x = b for one b after another, each from the best blend of the last solutions.

    `matrices` are A and its coarser forms; `interpolations` take each of those to the one before.
    """

    def __init__(
        self, matrices: list[sparse.csr_array], interpolations: list[sparse.csr_array]
    ) -> None:
        self._matrix = SlicedMatrix(matrices[0], np.float64)
        self._levels = [
            _Level(
                SlicedMatrix(-A, np.float32),
                (_JACOBI_WEIGHT / abs(A).sum(axis=1)).astype(np.float32),
                SlicedMatrix(P.T, np.float32),
                SlicedMatrix(P, np.float32),
            )
            for A, P in zip(matrices[:-1], interpolations, strict=True)
        ]
        single = self._levels[0].negated if self._levels else None
        self._negated = single or SlicedMatrix(-matrices[0], np.float32)
        self._coarsest = np.linalg.pinv(matrices[-1].toarray(), hermitian=True)
        self._solutions = np.zeros((_REMEMBERED, self._matrix.shape[0]))
        self._energies = np.zeros((_REMEMBERED, _REMEMBERED))  # xᵢ·A·xⱼ
        self._solves = self.iterations = 0

    def solve(self, b: Floats, relative: float, absolute: float) -> Floats | None:
        """x, once the error's energy norm is within either tolerance. None if it never is."""
        x, allowed = self._blend(b), absolute**2
        for restart in range(_MOST_RESTARTS):
            residual = (b - self._matrix @ x).astype(np.float32)
            smoothed = self._cycle(residual)
            size = float(residual @ smoothed)  # about the error's energy
            if not np.isfinite(size):
                return None
            allowed = max(allowed, relative**2 * size * (restart == 0))
            if size <= _NEGLIGIBLE * allowed:
                break
            reachable = _SINGLE_REACH**2 * size
            correction, residual, left = self._iterate(residual, smoothed, max(allowed, reachable))
            x += correction
            if max(left, reachable) <= allowed:
                break
        else:
            return None
        self._remember(x, b - residual)
        return x

    def _iterate(
        self, residual: Floats, smoothed: Floats, allowed: float
    ) -> tuple[Floats, Floats, float]:
        """Conjugate gradients from zero: the correction, its residual, and the energy left."""
        x, direction, size = np.zeros_like(residual), smoothed, float(residual @ smoothed)
        for _ in range(_MOST_ITERATIONS):
            pulled = self._negated @ direction
            step = -size / float(direction @ pulled)
            x, residual = saxpy(direction, x, a=step), saxpy(pulled, residual, a=step)
            self.iterations += 1
            left = step * size * _ERROR_LEFT**2  # step·size is the energy just removed
            if not left > allowed:
                break
            smoothed, size_before = self._cycle(residual), size
            if (size := float(residual @ smoothed)) <= _NEGLIGIBLE * allowed:
                return x, residual, size
            direction = saxpy(direction, smoothed, a=size / size_before)
        return x, residual, left

    def _cycle(self, b: Floats, depth: int = 0) -> Floats:
        """An approximate A⁻¹·b: smooth, correct on the coarser level, and smooth again."""
        if depth == len(self._levels):
            return (self._coarsest @ b).astype(np.float32)
        level = self._levels[depth]
        x = level.jacobi * b
        residual = level.negated.add_product(x, b.copy())
        level.interpolation.add_product(self._cycle(level.restriction @ residual, depth + 1), x)
        residual = level.negated.add_product(x, b.copy())
        residual *= level.jacobi
        x += residual
        return x

    def _blend(self, b: Floats) -> Floats:
        """The sum of remembered solutions that is nearest to x in energy (Fischer 1998)."""
        weights = np.linalg.pinv(self._energies, rcond=1e-12, hermitian=True) @ (
            self._solutions @ b
        )
        return weights @ self._solutions

    def _remember(self, x: Floats, pushed: Floats) -> None:
        """Put x, for which A·x is `pushed`, in the place of the oldest solution."""
        if (energy := x @ pushed) > 0:
            oldest, self._solves = self._solves % _REMEMBERED, self._solves + 1
            self._solutions[oldest] = x / np.sqrt(energy)
            energies = self._solutions @ pushed / np.sqrt(energy)
            self._energies[oldest], self._energies[:, oldest] = energies, energies
