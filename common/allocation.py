"""The memory and cores that this process may use, which on a cluster are less than its node's."""

import gc
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def granted_memory_bytes() -> int:
    """The least of the machine's memory, Slurm's grant, and the limits of Linux's cgroups."""
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    by_cpu = _number("SLURM_MEM_PER_CPU") * (_number("SLURM_CPUS_ON_NODE") or _usable_cores())
    by_slurm = 2**20 * (_number("SLURM_MEM_PER_NODE") or by_cpu)  # 0 grants the whole node
    return min(machine, by_slurm or machine, *_cgroup_limits())


def granted_cores() -> int:
    """Not every site binds a job to the cores that it grants."""
    by_pbs = _number("NCPUS") if "PBS_JOBID" in os.environ else 0
    usable = _usable_cores()
    return min(usable, _number("SLURM_CPUS_ON_NODE") or by_pbs or usable)


def collect_garbage_seldom() -> None:
    """For a process of leadshift's own, and never for a user's.

    The libraries import half a million objects, which Python would search for cycles a dozen times
    as they come. Young objects are still collected promptly.
    """
    gc.set_threshold(2000, 10, 50)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _number(variable: str) -> int:
    text = os.environ.get(variable, "").strip()
    return int(text) if text.isdecimal() else 0


def _cgroup_limits() -> Iterator[int]:
    """A scheduler limits the job's group, and runs each task in one further down."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, path = line.split(":", 2)
        if not controllers:  # version 2
            top, name = _CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            top, name = _CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit reads "max"
                yield int((top / group / name).read_text())
