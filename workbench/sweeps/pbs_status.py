"""Print a PBS job's state for Snakemake, which would otherwise wait for ever on a killed job."""

import re
import subprocess
import sys

_UNKNOWN_JOB, _FINISHED_JOB = "Unknown Job Id", "Job has finished"


def job_status(job_id: str) -> str:
    """One of "running", "success" and "failed"."""
    answer = _qstat("-x", "-f", job_id)
    if "job_state" not in answer:  # a server that keeps no finished jobs refuses -x
        answer = _qstat("-f", job_id)
    if _UNKNOWN_JOB in answer or _FINISHED_JOB in answer:
        return "success"  # it has ended; Snakemake fails it if its output is missing
    fields = dict(re.findall(r"^\s*(job_state|Exit_status) = (\S+)", answer, re.MULTILINE))
    if fields.get("job_state") != "F":
        return "running"  # also when the server does not answer: it is asked again
    return "success" if fields.get("Exit_status") == "0" else "failed"


def _qstat(*arguments: str) -> str:
    done = subprocess.run(["qstat", *arguments], capture_output=True, text=True, errors="replace")
    return done.stdout + done.stderr


if __name__ == "__main__":
    print(job_status(sys.argv[1]))
