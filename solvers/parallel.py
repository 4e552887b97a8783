"""Running on MPI ranks: rank 0, the root, owns the files, and the others join it for the solves."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from leadshift.common.errors import InputError, LeadshiftError

WORLD = MPI.COMM_WORLD
IS_ROOT = WORLD.rank == 0

_LAUNCHED = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")


def run_on_root[T](work: Callable[[], T]) -> T | None:
    """Do `work` on rank 0. The others serve its calls to `run_collectively`, and return None."""
    launched = _processes_launched()
    if launched > WORLD.size:
        raise InputError(
            f"{launched} processes were started, but each is alone: the launcher belongs to "
            "another MPI. Use the mpiexec beside the leadshift command."
        )
    if not IS_ROOT:
        while (task := _announce(None)) is not None:
            _run_or_abort(task, None)
        return None
    try:
        return work()
    finally:
        _announce(None)


def run_collectively[J, T](task: Callable[[J | None], T], job: J) -> T:
    """Call `task(job)` here and `task(None)` on the other ranks, which fetch what they need."""
    _announce(task)
    # The vectors are too short for BLAS's threads to pay, and their number would change the sums.
    with threadpool_limits(1, user_api="blas"):
        return _run_or_abort(task, job)


def broadcast(value: Any) -> Any:
    """Rank 0's value, on every rank."""
    return WORLD.bcast(value)


def largest(value: float) -> float:
    """The maximum of a value over all ranks."""
    return WORLD.allreduce(value, MPI.MAX) if WORLD.size > 1 else value


def total(value: float) -> float:
    """The sum of a value over all ranks."""
    return WORLD.allreduce(value) if WORLD.size > 1 else value


def quantile(values: NDArray[Any], share_below: float) -> float:
    """The quantile of all the ranks' values together, on every rank."""
    parts = WORLD.gather(values)
    return broadcast(float(np.quantile(np.concatenate(parts), share_below)) if parts else None)


def fetch_rows(array: Any, rows: NDArray[Any]) -> NDArray[Any]:
    """These rows of an array that only rank 0 holds; the others pass None."""
    if WORLD.size == 1:  # MPI would pickle them all the same
        return array[rows]
    wanted = WORLD.gather(rows)
    return WORLD.scatter(None if array is None or not wanted else [array[own] for own in wanted])


class Collector:
    """Puts the ranks' values together on rank 0, each at the row that its rank names."""

    def __init__(self, rows: NDArray[Any]) -> None:
        self._order = np.argsort(np.concatenate(WORLD.gather(rows) or [rows]))

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        """On the other ranks, the result is their own part."""
        parts = WORLD.gather(values) if WORLD.size > 1 else None
        return (np.concatenate(parts) if parts else values)[self._order]


class Halo:
    """The values that this rank needs of a vector whose rows the ranks hold in turn. Collective.

    It keeps its own rows in this `order`, and needs those with the global numbers `wanted`.
    """

    def __init__(self, order: NDArray[Any], wanted: NDArray[Any]) -> None:
        own, self._places = len(order), np.argsort(order)
        starts = np.cumsum([0, *WORLD.allgather(own)])
        self._first, self._own = starts[WORLD.rank], own
        self._others = np.unique(wanted[(wanted < self._first) | (wanted >= self._first + own)])
        by_rank = np.split(self._others, np.searchsorted(self._others, starts[1:-1]))
        asked = WORLD.alltoall(by_rank)
        self._sent = self._places[np.concatenate(asked) - self._first]
        self._sent_counts, self._counts = list(map(len, asked)), list(map(len, by_rank))
        self.size = own + len(self._others)

    def local(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """Where these wanted rows lie in an `extended` vector."""
        places = numbers - self._first
        away = (places < 0) | (places >= self._own)
        places[~away] = self._places[places[~away]]
        places[away] = self._own + np.searchsorted(self._others, numbers[away])
        return places

    def extended(self, values: NDArray[Any]) -> NDArray[Any]:
        """This rank's values, and then the others' that it wants."""
        if WORLD.size == 1:
            return values
        others = np.empty(len(self._others), values.dtype)
        WORLD.Alltoallv([values[self._sent], self._sent_counts], [others, self._counts])
        return np.concatenate([values, others])


def _processes_launched() -> int:
    """As the nearest launcher tells. An mpiexec may run inside a wider step of Slurm's."""
    if sizes := [int(os.environ[name]) for name in _LAUNCHED if name in os.environ]:
        return max(sizes)
    # In the shell of `srun --pty`, a command runs once, however many tasks the step has.
    return 1 if "SLURM_PTY_PORT" in os.environ else int(os.environ.get("SLURM_STEP_NUM_TASKS", 1))


def _announce(task: Any) -> Any:
    # A blocking wait would spin, and take a core from rank 0 while it meshes or draws.
    request = WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.002)
    return broadcast(task)


def _run_or_abort[J, T](task: Callable[[J | None], T], job: J | None) -> T:
    """A rank that left a solve alone would leave the others waiting for ever."""
    try:
        return task(job)
    except BaseException as error:
        if WORLD.size == 1:
            raise
        if isinstance(error, LeadshiftError | OSError | KeyboardInterrupt):
            print(f"Error on rank {WORLD.rank}: {error}", file=sys.stderr, flush=True)
        else:
            traceback.print_exc()
        time.sleep(0.2)  # for the launcher to pass the message on
        WORLD.Abort(getattr(error, "exit_status", 1))
