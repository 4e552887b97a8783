"""The volume conductor: -∇·(σ∇φ) = sources, with no current through the skin."""

import os
from typing import Literal

import numpy as np

from leadshift.common.allocation import granted_memory_bytes
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError

from .assembly import PETSc, Space, to_scipy
from .multigrid import MultigridSolver
from .parallel import IS_ROOT, WORLD, broadcast

type Method = Literal["iterative", "direct"]

_OPTIONS: dict[Method, dict[str, object]] = {
    "direct": {
        "ksp_type": "preonly",
        "pc_type": "cholesky",
        "pc_factor_mat_solver_type": "mumps",
    },
    "iterative": {
        "ksp_type": "cg",
        "ksp_norm_type": "natural",  # near the error's energy, and free
        "ksp_max_it": 500,
        # Each solve starts from the best blend of the solutions before it.
        "ksp_guess_type": "fischer",
        "ksp_guess_fischer_model": "1,20",
        "pc_type": "gamg",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
    },
}
# With these, the user has asked for PETSc's own iteration.
_USERS_OPTIONS = "-iterative_" in os.environ.get("PETSC_OPTIONS", "")
_FACTOR_BYTES = 130  # per nodes^(4/3), as nested dissection fills a mesh in three dimensions
_NOTHING = 1e-7  # √(µA·mV): sources weaker than this are rounding errors


def affordable(method: Method, nodes: int) -> Method:
    """The method to use: "direct" is replaced if its factor would take over half the memory."""
    factor_bytes = _FACTOR_BYTES * nodes ** (4 / 3)
    return "iterative" if factor_bytes > granted_memory_bytes() / 2 else method


class VolumeConductor:
    """Factors, or builds a multigrid, once; then solves for one source after another.

    The iterative solver's `tolerance` is relative to the strongest potential so far.
    """

    def __init__(self, space: Space, sigma: Floats, method: Method, tolerance: float) -> None:
        matrix = space.stiffness(sigma)
        if IS_ROOT:
            # Sources sum to zero, so no current takes this path to ground; it only fixes the level.
            matrix.setValue(0, 0, matrix.getValue(0, 0), addv=True)
        matrix.assemble()
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.method: Method = broadcast(affordable(method, matrix.size[0]))
        self.potential = matrix.createVecRight()
        self._tolerance, self._strongest = tolerance, 0.0
        if WORLD.size == 1 and self.method == "iterative" and not _USERS_OPTIONS:
            self._solver = MultigridSolver(to_scipy(matrix))
        else:
            self._solver = _petsc_solver(matrix, self.method)

    def solve(self, sources: PETSc.Vec) -> PETSc.Vec:
        """Solve for `potential` in mV, given `sources` in µA at each node, and return it."""
        allowed = max(self._tolerance * self._strongest, _NOTHING)
        relative = 1e-12 if self._strongest else self._tolerance
        if isinstance(self._solver, MultigridSolver):
            potential = self._solver.solve(sources.array_r, relative, allowed)
            converged = potential is not None
            self.potential.array_w[:] = potential if converged else 0
        else:
            self._solver.setTolerances(rtol=relative, atol=allowed)
            self._solver.solve(sources, self.potential)
            converged = self._solver.getConvergedReason() > 0
        energy = sources.dot(self.potential)
        if not (converged and np.isfinite(energy)):
            raise ComputationError(
                f"The {self.method} solve for the potential failed. Check the conductivities and "
                "the mesh, or try the other solver.linear_solver."
            )
        self._strongest = max(self._strongest, np.sqrt(abs(energy)))
        return self.potential


def _petsc_solver(matrix: PETSc.Mat, method: Method) -> PETSc.KSP:
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(matrix)
    solver.setOptionsPrefix(f"{method}_")
    options = PETSc.Options(f"{method}_")
    for name, value in _OPTIONS[method].items():
        if name not in options:  # PETSC_OPTIONS goes first
            options[name] = value
    solver.setFromOptions()
    solver.setUp()
    return solver
