"""Asking Slurm's controller about jobs. Unlike `sacct`, this works on every site."""

import os
import subprocess

from leadshift.common.errors import ComputationError

# Without NODE_FAIL and PREEMPTED, after which Slurm may queue the job again.
FAILED_STATES = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT")
_PATIENCE_S = 60


def slurm_states(name: str) -> dict[str, tuple[str, str]]:
    """The state of each job of this name, and why it waits, by its id."""
    command = ["squeue", "--all", "--array", "--states=all", "--noheader", "--format=%i|%T|%r"]
    # A user's own defaults could hide a job, which would then count as ended.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        done = subprocess.run(
            [*command, "--name", name],
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_PATIENCE_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ComputationError(f"squeue does not answer: {error}") from None
    if done.returncode:
        raise ComputationError(f"squeue does not answer: {' '.join(done.stderr.split())}")
    rows = (line.split("|", 2) for line in done.stdout.splitlines() if line.count("|") >= 2)
    return {job: (state, "" if reason == "None" else reason) for job, state, reason in rows}
