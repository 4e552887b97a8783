"""How a task that solves shares the work among ranks and cores. Importing this starts MPI."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from leadshift.common.allocation import granted_cores
from leadshift.common.errors import InputError
from leadshift.common.worker import Worker
from leadshift.solvers.parallel import IS_ROOT, WORLD, run_on_root
from leadshift.workbench.config.schema import Config

if WORLD.size > 1:
    from . import pipeline  # noqa: F401  starts PETSc, which all ranks must do together

__all__ = ["IS_ROOT", "report_worker", "require_one_process", "run_on_root"]


@contextmanager
def report_worker(config: Config) -> Iterator[Worker | None]:
    """A second process for `pipeline.run`, if there is a report to draw and a core to spare.

    Enter this before importing the pipeline, so that both processes do their imports at once.
    """
    is_alone = WORLD.size == 1 and os.environ.get("OMP_NUM_THREADS") != "1"
    if not (config.output.report and is_alone and granted_cores() > 1):
        yield None
        return
    with Worker() as worker:
        worker.preload("leadshift.workbench.pages.early_figures")
        worker.preload("pyvista.plotting")
        yield worker


def require_one_process(command: str) -> None:
    if WORLD.size > 1:
        raise InputError(f"`{command}` runs in one process. Start it without mpiexec or srun.")
