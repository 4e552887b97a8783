"""Handing jobs to Snakemake, on this machine or through a cluster's profile.

The store alone says what is finished. Snakemake gets only what is missing, and starts from an
empty folder each time, so no lock or unfinished mark of its own can outlive a killed sweep.
"""

import importlib.util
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
from typing import IO

from leadshift.common.allocation import granted_cores, granted_memory_bytes
from leadshift.common.cache import cache_folder
from leadshift.common.errors import InputError
from leadshift.workbench.config.load import input_files
from leadshift.workbench.messages import say, warn

from .activity import read_queue
from .job import Order, stop
from .plan import Job, Plan, job_config
from .store import STAGES, SweepFolder, await_results

_HERE = Path(__file__).parent
_PROFILES = {
    "slurm": ("snakemake_executor_plugin_slurm", "sbatch"),
    "pbs": ("snakemake_executor_plugin_cluster_generic", "qsub"),
}
_SPARE_MEMORY, _SPARE_TIME, _LEAST_MINUTES = 2, 5, 15  # a cluster ends a job at its limit
_CANCEL_S = 60
_BATCH = 3000  # jobs; Snakemake starts none until it has a graph of all that it was given


@dataclass(frozen=True)
class Venue:
    """Where jobs run: on `cores` of this machine, or through the profile in a folder."""

    cores: int
    profile: Path | None


def choose_venue(cores: int | None, profile: Path | str | None) -> Venue:
    here = granted_cores()
    if cores is not None and cores < 1:
        raise InputError(f"--cores is {cores}. Give 1 or more.")
    if profile is None:
        return Venue(min(cores or here, here), None)
    if cores is not None:
        raise InputError("--cores is for this machine. With --profile, set sweep.resources.jobs.")
    folder = _HERE / "profiles" / profile if profile in _PROFILES else Path(profile).resolve()
    if not any(folder.glob("*.yaml")):
        raise InputError(
            f"{profile} is no profile. Give slurm, pbs, or a folder with Snakemake's config.yaml."
        )
    return Venue(here, folder)


def require_cluster(venue: Venue, layout: SweepFolder) -> None:
    if venue.profile is None:
        return
    # The executor plugins put these paths into shell commands without safe quoting.
    for path in (layout.root, Path(sys.executable)):
        if re.search(r"[^\w/.+=@:,-]", str(path)):
            raise InputError(
                f"A cluster's job script cannot safely hold the path {path}. Use one with only "
                "letters, digits and /._+=@:,-"
            )
    if venue.profile.parent == _HERE / "profiles":
        name = venue.profile.name
        plugin, command = _PROFILES[name]
        if importlib.util.find_spec(plugin) is None:
            raise InputError(f"The {name} profile needs a plugin: pip install 'leadshift[{name}]'")
        if shutil.which(command) is None:
            raise InputError(
                f"There is no {command} here. Start the sweep on the cluster's login node, or "
                "leave out --profile."
            )


def run_jobs(
    plan: Plan,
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
    shutil.copyfile(_HERE / "sweep.smk", layout.engine / "Snakefile")
    layout.log("snakemake").write_bytes(b"")
    for batch in itertools.batched(jobs, _BATCH):
        if possible := _possible(batch, layout):
            _write_orders(plan, possible, layout, venue)
            _call_snakemake(plan, layout, venue, lock, look, 0.25 + len(jobs) / 2000)
            done = [job.name for job in possible if layout.mark("done", job.name).exists()]
            if late := [job for job in done if not layout.has(job)]:
                say(f"Waiting for {len(late):,} result(s) to show on this machine")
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
    plan: Plan,
    layout: SweepFolder,
    venue: Venue,
    lock: IO[str],
    look: Callable[[], None],
    pause_s: float,
) -> None:
    shutil.rmtree(layout.engine / ".snakemake", ignore_errors=True)
    layout.queue.unlink(missing_ok=True)
    environment = {k: v for k, v in os.environ.items() if k != "SNAKEMAKE_PROFILE"}
    environment |= {
        "LEADSHIFT_PYTHON": sys.executable,
        "XDG_CACHE_HOME": str(cache_folder("").parent),  # Snakemake needs one that is writable
    }
    with layout.log("snakemake").open("ab") as log:
        process = subprocess.Popen(
            _command(plan, venue),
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


def _command(plan: Plan, venue: Venue) -> list[str]:
    command = [sys.executable, "-P", "-m", f"{__package__}.driver"]
    command += ["--snakefile", "Snakefile", "--keep-going"]
    command += ["--nolock", "--drop-metadata", "--nocolor", "--scheduler", "greedy"]
    if venue.profile is None:
        memory = f"mem_mb={_memory_here_mb()}"
        return [*command, "--cores", str(venue.cores), "--resources", memory]
    asked = plan.design.table.resources
    command += ["--profile", str(venue.profile), "--jobs", str(asked.jobs)]
    site = {"slurm_partition": asked.queue, "slurm_account": asked.account}
    settings = [f"{s}:{key}={value!r}" for s in STAGES for key, value in site.items() if value]
    return [*command, "--set-resources", *settings] if settings else command


def _write_orders(plan: Plan, jobs: Sequence[Job], layout: SweepFolder, venue: Venue) -> None:
    (layout.engine / "targets").write_text("".join(f"done/{job.name}\n" for job in jobs))
    asked, missing = plan.design.table.resources, {job.name for job in jobs}
    most_mb = math.inf if venue.profile else _memory_here_mb()
    site = [f"{flag} {name}" for flag, name in (("-q", asked.queue), ("-A", asked.account)) if name]
    for job in jobs:
        config, needs = job_config(plan, job), job.needs.name if job.needs else None
        ranks = plan.ranks if job.stage == "beat" else 1
        memory_mb = asked.memory_mb or math.ceil(_SPARE_MEMORY * job.cost.memory_mb)
        minutes = math.ceil(asked.minutes or _LEAST_MINUTES + _SPARE_TIME * job.cost.seconds / 60)
        order = Order(
            job.variant.name,
            config.model_dump(mode="json", exclude_none=True),
            {str(file): plan.digests[file] for _, file in input_files(config)},
            needs,
            ranks,
            60 * asked.minutes if asked.minutes else None,
            {
                "input": [f"done/{needs}"] if needs in missing else [],
                "threads": ranks,
                "mem_mb": min(memory_mb, most_mb),
                "runtime": minutes,
                "pbs": " ".join([f"-l walltime={minutes // 60}:{minutes % 60:02}:00", *site]),
            },
        )
        layout.order(job.name).write_text(json.dumps(vars(order)))


def _memory_here_mb() -> int:
    return int(granted_memory_bytes() * 0.8e-6)
