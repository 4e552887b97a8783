"""Choosing where jobs run, and running them there with progress."""

import importlib.util
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from leadshift.common import messages
from leadshift.common.cache import code_version
from leadshift.common.errors import InputError
from leadshift.jobs.engine import Venue, Work, choose_venue, run_jobs
from leadshift.jobs.graph import Case, Job
from leadshift.jobs.progress import Tracker
from leadshift.jobs.store import SweepFolder

# The shipped profiles, each with its plugin and its command.
_SCHEDULERS = {
    "slurm": ("snakemake_executor_plugin_slurm", "sbatch"),
    "pbs": ("snakemake_executor_plugin_cluster_generic", "qsub"),
}


def open_venue(cores: int | None, profile: Path | str | None) -> Venue:
    """`profile` is "slurm", "pbs" or a Snakemake profile's folder; without it, this machine."""
    if profile is None:
        return choose_venue(cores, None)
    shipped = Path(__file__).with_name("profiles")
    folder = shipped / profile if profile in _SCHEDULERS else Path(profile).resolve()
    if not any(folder.glob("*.yaml")):
        raise InputError(
            f"{profile} is no profile. Give slurm, pbs, or a folder with Snakemake's config.yaml."
        )
    return choose_venue(cores, folder)


def require_scheduler(profile: Path | str | None) -> None:
    if not (isinstance(profile, str) and profile in _SCHEDULERS):
        return
    plugin, command = _SCHEDULERS[profile]
    if importlib.util.find_spec(plugin) is None:
        raise InputError(
            f"The {profile} profile needs a plugin: pip install 'leadshift[{profile}]'"
        )
    if shutil.which(command) is None:
        raise InputError(
            f"There is no {command} here. Start the sweep on the cluster's login node, or "
            "leave out --profile."
        )


def run_with_progress(
    work: Work,
    waiting: Sequence[Case],
    jobs: Sequence[Job],
    layout: SweepFolder,
    venue: Venue,
    lock: IO[str],
) -> None:
    try:
        with messages.progress("Sweep") as progress:
            run_jobs(work, jobs, layout, venue, lock, Tracker(layout, waiting, jobs, progress))
    except KeyboardInterrupt:
        kept = "The earlier result and all finished jobs" if layout.has_ended else "Finished cases"
        messages.say(f"{kept} are kept. Repeat the command to go on.")
        raise
    if code_version() != work.graph.version:
        messages.warn("leadshift changed while the sweep ran. Repeating it redoes all cases.")


def failure_of(case: Case, layout: SweepFolder) -> tuple[str, Path]:
    """Why a case has no result, and the log that says more."""
    for job in case.jobs:
        if layout.failure(job.name).exists():
            cause = layout.failure(job.name).read_text(errors="replace") or "The disk is full."
            return f"The {job.stage.name} failed. {cause}", layout.log(job.name)
    reason = (
        "Its job was refused, or was ended from outside: by a limit of time or memory, or a "
        "full disk."
    )
    return reason, layout.log("snakemake")
