"""Stands in for the commands of Slurm and OpenPBS, by the name in its first argument.

It takes only options from those commands' manuals, and runs each job in the background.
$STAND_IN is its folder, where these files change what it does:

    hold           jobs stay in the queue
    expire         jobs end at their time limit before they write anything
    no-history     finished jobs are forgotten at once
    no-accounting  sacct fails
    down           squeue fails, too
    slow           from the sixth job on, submitting takes a second
    after          a shell script, run at the end of each job

qstat leaves a file `asked`.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

HOME = Path(os.environ["STAND_IN"])
QUEUES, ACCOUNTS = ("main", "short"), ("cardio",)
EXPIRED = "271"  # PBS adds 256 to the signal that ended a job
RUN = """
sh "$0/script"
printf $? >"$0/new"
[ ! -e "$STAND_IN/after" ] || sh "$STAND_IN/after"
mv "$0/new" "$0/status"
"""


def options(valued="", flags="", rest="*"):
    parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False)
    for names in valued.split():
        parser.add_argument(*names.split(","), action="append" if names == "-l" else "store")
    for names in flags.split():
        parser.add_argument(*names.split(","), action="store_true")
    parser.add_argument("rest", nargs=rest)
    return parser.parse_args(sys.argv[2:])


def submit(request, script, folder, log, environment):
    number = 1
    while True:
        try:
            (job := HOME / "jobs" / str(number)).mkdir(parents=True)
            break
        except FileExistsError:
            number += 1
    (job / "script").write_text(script)
    (job / "new").write_text(json.dumps(request | {"script": script}))
    (job / "new").rename(job / "request")
    if (HOME / "slow").exists() and number > 5:
        time.sleep(1)
    if (HOME / "expire").exists():
        (job / "status").write_text(EXPIRED)
    elif not (HOME / "hold").exists():
        with Path(log(number)).open("w") as output:
            subprocess.Popen(
                ["sh", "-c", RUN, job],
                cwd=folder,
                env=environment(number),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
    return number


def status(job):
    return (job / "status").read_text() if (job / "status").exists() else None


def slurm_states(name):
    live = "PENDING" if (HOME / "hold").exists() else "RUNNING"
    states = {None: live, "0": "COMPLETED", EXPIRED: "TIMEOUT", "cancelled": "CANCELLED"}
    for request in sorted(HOME.glob("jobs/*/request")):
        if json.loads(request.read_text())["job_name"] == name:
            yield request.parent.name, states.get(status(request.parent), "FAILED")


def sbatch():
    asked = options(
        "--job-name,-J --output,-o --export --comment --account,-A --partition,-p --time,-t --mem "
        "--ntasks,-n --nodes,-N --cpus-per-task,-c --chdir,-D --wrap",
        "--parsable --requeue --no-requeue",
    )
    if asked.partition not in (None, *QUEUES):
        sys.exit("sbatch: error: Batch job submission failed: Invalid partition name specified")
    if asked.wrap and asked.rest:
        sys.exit("sbatch: error: Script arguments not permitted with --wrap option")
    folder = Path(asked.chdir or ".").resolve()
    number = submit(
        vars(asked),
        asked.wrap or Path(asked.rest[0]).read_text(),
        folder,
        lambda number: folder / asked.output.replace("%j", str(number)),
        lambda number: (
            os.environ | {"SLURM_JOB_ID": str(number), "SLURM_CPUS_PER_TASK": asked.cpus_per_task}
        ),
    )
    print(number if asked.parsable else f"Submitted batch job {number}")


def srun():
    asked = options("--ntasks,-n --cpu-bind --cpus-per-task,-c --nodes,-N", rest=argparse.REMAINDER)
    # A site whose default MPI plugin is PMI-2 gives every step these.
    step = {"PMI_RANK": "0", "PMI_SIZE": "1", "PMI_FD": "99"}
    os.execvpe(asked.rest[0], asked.rest, os.environ | step)


def sacct():
    asked = options(
        "--clusters,-M --format,-o --starttime,-S --endtime,-E --name --jobs,-j --user,-u",
        "--allocations,-X --parsable2,-P --noheader,-n",
    )
    if (HOME / "no-accounting").exists():
        sys.exit("Slurm accounting storage is disabled")
    for number, state in slurm_states(asked.name):
        fields = {"jobidraw": number, "state": state}
        print("|".join(fields[name] for name in asked.format.lower().split(",")))


def squeue():
    asked = options("--format,-o --states,-t --name,-n", "--noheader,-h --all,-a --array,-r")
    if (HOME / "down").exists():
        sys.exit("slurm_load_jobs error: Unable to contact slurm controller (connect failure)")
    for number, state in slurm_states(asked.name):
        ended = state not in ("PENDING", "RUNNING")
        if not ended or (asked.states == "all" and not (HOME / "no-history").exists()):
            reason = "Resources" if state == "PENDING" else "None"
            print(asked.format.replace("%i", number).replace("%T", state).replace("%r", reason))


def scontrol():
    print("MaxArraySize = 1001", "MinJobAge = 300 sec", sep="\n")


def sinfo():
    print("PARTITION", f"{QUEUES[0]}*", *QUEUES[1:], sep="\n")


def sacctmgr():
    print(*ACCOUNTS, sep="\n")


def scancel():
    for name in options("--clusters,-M").rest:
        (HOME / "jobs" / name.partition(".")[0] / "status").write_text("cancelled")


def qsub():
    asked = options("-S -N -j -o -l -q -A", "-V")
    if asked.q not in (None, *QUEUES):
        sys.exit("qsub: Unknown queue")
    for resource in asked.l:
        if not re.fullmatch(
            r"select=\d+(:ncpus=\d+|:mem=\d+[kmg]b)+|walltime=\d+(:\d\d){2}", resource
        ):
            sys.exit("qsub: Illegal attribute or resource value")
    number = submit(
        vars(asked),
        Path(asked.rest[0]).read_text(),
        HOME,  # a job starts in the user's home, not where it was submitted
        lambda number: Path(asked.o, f"{number}.server.OU"),
        lambda number: (dict(os.environ) if asked.V else {}) | {"PBS_JOBID": f"{number}.server"},
    )
    print(f"{number}.server")


def qstat():
    asked = options(flags="-x -f")
    name = asked.rest[0]
    job, forgets = HOME / "jobs" / name.partition(".")[0], (HOME / "no-history").exists()
    ended = status(job)
    (HOME / "asked").touch()
    if asked.x and forgets:
        sys.exit("qstat: PBS is not configured to maintain job history")
    if not job.exists() or (ended and forgets):
        sys.exit(f"qstat: Unknown Job Id {name}")
    if ended and not asked.x:
        sys.exit(
            f"qstat: {name} Job has finished, use -x or -H to obtain historical job information"
        )
    print(f"Job Id: {name}\n    job_state = {'F' if ended else 'R'}")
    if ended:
        print(f"    Exit_status = {ended}")


qdel = scancel

if __name__ == "__main__":
    globals()[sys.argv[1]]()
