"""Conjugate gradients with a multigrid preconditioner, for a matrix that one process holds whole.

The multigrid has one sweep of Gauss-Seidel before each coarse correction, and one back after it.
Scale the matrix to A = I + L + Lᵀ, and let P interpolate from the coarser level, whose own cycle is
C. The whole cycle then multiplies out to

    (I + Lᵀ)⁻¹ · (I + Q·C·Qᵀ) · (I + L)⁻¹,    with Q = L·P

Conjugate gradients run on Â = (I + L)⁻¹·A·(I + Lᵀ)⁻¹, which takes in the outer factors and costs no
more than A does (Eisenstat 1981). So an iteration reads the matrix once, and not three times.

That reading is the cost, so it is in single precision. For a tolerance beyond its reach, the solve
is repeated on a residual taken in double precision.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import saxpy

from leadshift.common.arrays import Floats

from .coarsening import Split, coarsen, split
from .guesses import Guesses
from .sliced import SlicedMatrix, Triangle

_MOST_ITERATIONS, _MOST_PASSES = 100, 10
_SINGLE_REACH = 3e-5  # the share of an error that single precision can be relied on to leave
_COARSEST = 200  # nodes: a matrix this small is inverted
# An iteration leaves about a quarter of the error, so the last one needs no cycle to check it.
_ERROR_LEFT = 0.5
_NEGLIGIBLE = 0.01  # of the allowed energy: a guess this good gets no iteration


class MultigridSolver:
    """Solves A·x = b for one b after another, where A is a grounded stiffness matrix."""

    def __init__(self, A: sparse.csr_array) -> None:
        self._matrix, self._split = A, split(A)
        self._level = _Level(self._split)
        self._guesses = Guesses(self._split.size)
        self.iterations = 0

    def solve(self, b: Floats, relative: float, absolute: float) -> Floats | None:
        """x, once the error's energy norm is within either tolerance. None if it never is."""
        level, allowed = self._level, absolute**2
        source = level.lower.solve(self._split.sources(b))
        guess, energy = self._guesses.nearest(source)
        move, pushed = level.pushed(guess)
        residual: Floats = source - pushed
        x = np.zeros(len(b))
        for repeat in range(_MOST_PASSES):
            direction = level.corrected(residual)
            size = float(residual @ direction)  # about the error's energy
            if not np.isfinite(size):
                return None
            allowed = max(allowed, relative**2 * size * (repeat == 0))
            left = reach = _SINGLE_REACH**2 * (energy + size)
            if size > _NEGLIGIBLE * (aim := max(allowed, reach)):
                correction, pushed, left = self._iterate(move, residual, direction, aim)
                if repeat == 0:
                    self._guesses.remember(correction, pushed)
            self._split.add_potentials(move, x)
            if max(left, reach) <= allowed:
                return x
            residual = level.lower.solve(self._split.sources(b - self._matrix @ x))
            move, energy = np.zeros_like(move), 0.0
        return None

    def _iterate(
        self, x: Floats, start: Floats, direction: Floats, allowed: float
    ) -> tuple[Floats, Floats, float]:
        """Conjugate gradients on Â·y = `start`, which add (I + Lᵀ)⁻¹·y to x.

        It returns y, Â·y and the energy that is left.
        """
        y, residual, size = np.zeros_like(start), start.copy(), float(start @ direction)
        for _ in range(_MOST_ITERATIONS):
            move, pushed = self._level.pushed(direction)
            step = size / float(direction @ pushed)
            saxpy(direction, y, a=step)
            saxpy(move, x, a=step)
            saxpy(pushed, residual, a=-step)
            self.iterations += 1
            left = step * size * _ERROR_LEFT**2  # step·size is the energy just removed
            if not left > allowed:
                break
            corrected, size_before = self._level.corrected(residual), size
            if (size := float(residual @ corrected)) <= _NEGLIGIBLE * allowed:
                return y, start - residual, size
            direction = saxpy(direction, corrected, a=size / size_before)
        return y, start - residual, left


class _Level:
    """One level's factors, and through them all the coarser levels."""

    def __init__(self, fine: Split, depth: int = 0) -> None:
        self.lower = Triangle(fine.lower, np.float32, is_lower=True)
        self.upper = Triangle(fine.upper, np.float32, is_lower=False)
        Q, A = coarsen(fine, depth)
        if A.shape[0] > _COARSEST:
            coarse = split(A)
            Q, self._coarse_cycle = coarse.columns(Q), _Level(coarse, depth + 1).cycle
        else:
            inverse = np.linalg.pinv(A.toarray(), hermitian=True)
            self._coarse_cycle = lambda b: (inverse @ b).astype(np.float32)
        self._up, self._down = SlicedMatrix(Q, np.float32), SlicedMatrix(Q.T, np.float32)

    def pushed(self, y: Floats) -> tuple[Floats, Floats]:
        """t = (I + Lᵀ)⁻¹·y, and Â·y, which is t + (I + L)⁻¹·(y - t)."""
        t = self.upper.solve(y.copy())
        return t, saxpy(t, self.lower.solve(y - t))

    def corrected(self, residual: Floats) -> Floats:
        """(I + Q·C·Qᵀ)·residual."""
        return self._up.add_product(self._coarse_cycle(self._down @ residual), residual.copy())

    def cycle(self, b: Floats) -> Floats:
        """An approximate A⁻¹·b. It overwrites b."""
        return self.upper.solve(self.corrected(self.lower.solve(b)))
