"""Handing jobs to Snakemake, on this machine or through a cluster's profile.

The store alone says what is finished. Snakemake gets only what is missing, and starts from an
empty folder each time, so no lock or unfinished mark of its own can outlive a killed sweep.
"""

import itertools
import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from leadshift.common.allocation import granted_cores, granted_memory_bytes
from leadshift.common.errors import InputError
from leadshift.common.messages import say, warn
from leadshift.common.words import count_of

from .graph import Job, JobGraph
from .job import Order, stop
from .progress import read_queue
from .store import SweepFolder, await_results

_SPARE_MEMORY, _SPARE_TIME, _LEAST_MINUTES = 2, 5, 15  # a cluster ends a job at its limit
_CANCEL_S = 60
_BATCH = 3000  # jobs; Snakemake starts none until it has a graph of all that it was given


@dataclass(frozen=True)
class Venue:
    """Where jobs run: on `cores` of this machine, or through the profile in a folder."""

    cores: int
    profile: Path | None


@dataclass(frozen=True, eq=False)
class Work:
    """`payload` gives the plain data that a job's stage is run on.

    `memory_mb` and `minutes` are each job's, or None for an estimate. The rest is for a cluster:
    the most `jobs` in its queue at once, and the `queue` and `account` to use.
    """

    graph: JobGraph[Any]
    payload: Callable[[Job], Any]
    memory_mb: int | None
    minutes: float | None
    jobs: int
    queue: str | None
    account: str | None


def choose_venue(cores: int | None, profile: Path | None) -> Venue:
    here = granted_cores()
    if cores is not None and cores < 1:
        raise InputError(f"--cores is {cores}. Give 1 or more.")
    if profile and cores is not None:
        raise InputError("--cores is for this machine. With --profile, set sweep.resources.jobs.")
    return Venue(min(cores or here, here), profile)


def require_safe_paths(venue: Venue, layout: SweepFolder) -> None:
    if venue.profile is None:
        return
    # The executor plugins put these paths into shell commands without safe quoting.
    for path in (layout.root, Path(sys.executable)):
        if re.search(r"[^\w/.+=@:,-]", str(path)):
            raise InputError(
                f"A cluster's job script cannot safely hold the path {path}. Use one with only "
                "letters, digits and /._+=@:,-"
            )


def run_jobs(
    work: Work,
    jobs: Sequence[Job],
    layout: SweepFolder,
    venue: Venue,
    lock: IO[str],
    look: Callable[[], None],
) -> None:
    """Run the jobs, and call `look` now and then. Those that fail do not stop the others.

    Each job comes after the one that it needs.
    """
    for name in ("orders", "started", "done", "failed", "lost"):
        shutil.rmtree(layout.engine / name, ignore_errors=True)
        (layout.engine / name).mkdir(parents=True, exist_ok=True)
        (layout.engine / name / ".keep").touch()  # Snakemake removes a folder that it has emptied
    shutil.copyfile(Path(__file__).with_name("jobs.smk"), layout.engine / "Snakefile")
    (layout.engine / "stages").write_text(" ".join(stage.name for stage in work.graph.stages))
    layout.log("snakemake").write_bytes(b"")
    for batch in itertools.batched(jobs, _BATCH):
        if possible := _possible(batch, layout):
            _write_orders(work, possible, layout, venue)
            _call_snakemake(work, layout, venue, lock, look, 0.25 + len(jobs) / 2000)
            done = [job.name for job in possible if layout.mark("done", job.name).exists()]
            if late := [job for job in done if not layout.has(job)]:
                say(f"Waiting for {count_of(len(late), 'result')} to show on this machine")
                await_results(layout, late)
                look()


def _possible(batch: Sequence[Job], layout: SweepFolder) -> list[Job]:
    """Without the jobs that need one which failed in an earlier batch."""
    jobs: dict[str, Job] = {}
    for job in batch:
        if job.needs is None or job.needs.name in jobs or layout.has(job.needs.name):
            jobs[job.name] = job
    return list(jobs.values())


def _call_snakemake(
    work: Work,
    layout: SweepFolder,
    venue: Venue,
    lock: IO[str],
    look: Callable[[], None],
    pause_s: float,
) -> None:
    shutil.rmtree(layout.engine / ".snakemake", ignore_errors=True)
    layout.queue.unlink(missing_ok=True)
    environment = {k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE"}
    environment["LEADSHIFT_PYTHON"] = sys.executable
    with layout.log("snakemake").open("ab") as log:
        process = subprocess.Popen(
            _command(work, venue),
            cwd=layout.engine,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[lock.fileno()],  # the folder is in use for as long as Snakemake lives
        )
    try:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(pause_s)
            look()
    finally:
        assert process.stdin
        if process.poll() is None and not venue.profile:
            stop(process)
        process.stdin.close()  # at which it cancels the cluster's jobs
        if process.poll() is None:
            _await_cancelling(process, layout)


def _await_cancelling(process: subprocess.Popen[bytes], layout: SweepFolder) -> None:
    if read_queue(layout)[0]:
        say("Cancelling the jobs on the cluster")
    try:
        process.wait(_CANCEL_S)
    except subprocess.TimeoutExpired:
        stop(process)
    if process.returncode and read_queue(layout)[0]:
        warn(f"Some jobs may still be in the queue. Their ids are in {layout.log('snakemake')}.")


def _command(work: Work, venue: Venue) -> list[str]:
    command = [sys.executable, "-P", "-m", f"{__package__}.driver"]
    command += ["--snakefile", "Snakefile", "--keep-going"]
    command += ["--nolock", "--drop-metadata", "--nocolor", "--scheduler", "greedy"]
    if venue.profile is None:
        memory = f"mem_mb={_memory_here_mb()}"
        return [*command, "--cores", str(venue.cores), "--resources", memory]
    command += ["--profile", str(venue.profile), "--jobs", str(work.jobs)]
    names = [stage.name for stage in work.graph.stages]
    site = {"slurm_partition": work.queue, "slurm_account": work.account}
    settings = [f"{s}:{key}={value!r}" for s in names for key, value in site.items() if value]
    return [*command, "--set-resources", *settings] if settings else command


def _write_orders(work: Work, jobs: Sequence[Job], layout: SweepFolder, venue: Venue) -> None:
    (layout.engine / "targets").write_text("".join(f"done/{job.name}\n" for job in jobs))
    missing = {job.name for job in jobs}
    most_mb = math.inf if venue.profile else _memory_here_mb()
    site = [f"{flag} {name}" for flag, name in (("-q", work.queue), ("-A", work.account)) if name]
    for job in jobs:
        needs, run = job.needs.name if job.needs else None, job.stage.run
        memory_mb = work.memory_mb or math.ceil(_SPARE_MEMORY * job.cost.memory_mb)
        minutes = math.ceil(work.minutes or _LEAST_MINUTES + _SPARE_TIME * job.cost.seconds / 60)
        order = Order(
            job.case,
            f"{run.__module__}:{run.__name__}",
            work.payload(job),
            needs,
            job.ranks,
            60 * work.minutes if work.minutes else None,
            {
                "input": [f"done/{needs}"] if needs in missing else [],
                "threads": job.ranks,
                "mem_mb": min(memory_mb, most_mb),
                "runtime": minutes,
                "pbs": " ".join([f"-l walltime={minutes // 60}:{minutes % 60:02}:00", *site]),
            },
        )
        layout.order(job.name).write_text(json.dumps(vars(order)))


def _memory_here_mb() -> int:
    return int(granted_memory_bytes() * 0.8e-6)
