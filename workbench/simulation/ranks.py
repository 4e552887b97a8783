"""How a task that solves shares the work among MPI ranks. Importing this starts MPI."""

from leadshift.solvers.parallel import IS_ROOT, run_on_root

from . import pipeline  # noqa: F401  starts PETSc, which all ranks must do together

__all__ = ["IS_ROOT", "run_on_root"]
