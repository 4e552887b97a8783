"""How a task that solves shares the work among ranks and cores. Importing this starts MPI."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from leadshift.common.allocation import granted_cores
from leadshift.common.errors import InputError
from leadshift.common.worker import Worker
from leadshift.solvers.parallel import IS_ROOT, WORLD, run_on_root
from leadshift.workbench.config.schema import Config

if WORLD.size > 1:
    from . import pipeline  # noqa: F401  starts PETSc, which all ranks must do together

__all__ = ["IS_ROOT", "report_worker", "require_one_process", "run_on_root", "spare_worker"]


@contextmanager
def spare_worker(*modules: str) -> Iterator[Worker | None]:
    """A second process that has begun to import these modules, if there is a core to spare."""
    is_alone = WORLD.size == 1 and os.environ.get("OMP_NUM_THREADS") != "1"
    if not is_alone or granted_cores() == 1:
        yield None
        return
    with Worker() as worker:
        for module in modules:
            worker.preload(module)
        yield worker


def report_worker(config: Config) -> AbstractContextManager[Worker | None]:
    """A `spare_worker` for `pipeline.run`, if there is a report to draw.

    Enter this before importing the pipeline, so that both processes do their imports at once.
    """
    modules = "leadshift.workbench.pages.early_figures", "pyvista.plotting"
    return spare_worker(*modules) if config.output.report else nullcontext()


def require_one_process(command: str) -> None:
    if WORLD.size > 1:
        raise InputError(f"`{command}` runs in one process. Start it without mpiexec or srun.")
