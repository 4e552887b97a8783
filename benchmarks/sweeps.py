"""How fast a sweep is planned, how it gains from a second core, and how good its estimates are.

Run on a quiet machine: python -m benchmarks.sweeps [plan] [cores] [uncertainty] [many] [indices]
"""

import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from leadshift import workbench as ls
from leadshift.common.tables import read_table
from leadshift.jobs.store import keep
from leadshift.sensitivity.indices import block_shares, sobol_indices
from leadshift.workbench.sweeps import venues
from leadshift.workbench.sweeps.outcomes import OUTCOMES
from tests.support.made_up_cases import ishigami, ishigami_indices

SWEEP = str(Path(sys.executable).with_name("leadshift")), "sweep"


def sweep(*arguments: object, status: int = 0) -> tuple[float, str]:
    """The wall time of the whole command, and what it printed."""
    command = [*SWEEP, *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != status:
        sys.exit(done.stderr)
    return time.perf_counter() - start, done.stdout


def plan() -> None:
    many = "population", "--set", "sweep.samples.count=10000"
    seconds, _ = sweep(*many, "--dry-run")
    print(f"Planning 10,000 cases: {seconds:.1f} s (target: under 60)")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen([*SWEEP, *many, "-o", folder]) as process:
            while process.poll() is None and not any(Path(folder).glob("store/*")):
                time.sleep(0.5)
            print(f"Until their first job starts: {time.perf_counter() - start:.0f} s")
            process.terminate()
    seconds, _ = sweep("body-size", "--dry-run", "--set", _huge_grid(), status=2)
    print(f"Refusing 8 million cases: {seconds:.1f} s")


def _huge_grid() -> str:
    values = list(range(1000))
    return f"sweep.grid={{anatomy.heart.up_mm={values}, anatomy.heart.left_mm={values}}}"


def cores() -> None:
    twelve = "population", "--set", "sweep.samples.count=12"
    with tempfile.TemporaryDirectory() as folder:
        # The first beat on a machine compiles its forms.
        sweep("population", "--set", "sweep.samples.count=1", "-o", Path(folder, "first"))
        one, two = (sweep(*twelve, "-o", Path(folder, str(n)), "--cores", n)[0] for n in (1, 2))
        print(f"12 quick cases: {one:.0f} s on one core, {two:.0f} s on two")
        print(f"Two cores are {one / two:.2f} times as fast (target: 1.6)")
        estimate = json.loads(sweep(*twelve, "--dry-run", "--cores", 1, "--json")[1])
        measured = {
            "time_s": one,
            "memory_mb": read_table(Path(folder, "1", "results.csv")).numbers("memory_mb").max(),
            "disk_mb": _disk_mb(Path(folder, "1")),
        }
    for name, value in measured.items():
        print(f"{name}: estimated {estimate[name]}, measured {value:.0f}")


def uncertainty() -> None:
    with tempfile.TemporaryDirectory() as folder:
        before = _cpu_s(resource.RUSAGE_CHILDREN)
        seconds, _ = sweep("quick", "--design", "uncertainty", "-o", folder, "--cores", 2)
    cpu_s = _cpu_s(resource.RUSAGE_CHILDREN) - before
    print(f"32 cases of uncertainty: {seconds:.0f} s (target: 300), {cpu_s:.0f} s of CPU")


def many() -> None:
    """One real case's files stand for each of 2,000, with its measures scattered."""
    small, rng = {"sweep.keep": "measures"}, np.random.default_rng(0)

    def copy_jobs(_, jobs, layout, *__):
        for job in jobs:
            scratch = layout.new_scratch(job.name)
            for file in case.glob("[!.]*"):
                shutil.copy(file, scratch)
            outcomes = json.loads((case / OUTCOMES).read_text())
            scattered = {k: v and v * rng.uniform(0.9, 1.1) for k, v in outcomes.items()}
            (scratch / OUTCOMES).write_text(json.dumps(scattered))
            keep(scratch, layout.result(job.name), {"run": 1}, {"run": 1})
            shutil.copy(log, layout.log(job.name))
        marks.append(_cpu_s(resource.RUSAGE_SELF))

    with tempfile.TemporaryDirectory() as folder:
        one, out = Path(folder, "one"), Path(folder, "many")
        (first,) = ls.sweep("uncertainty", one, small | {"sweep.samples.count": 1})
        case, (log,), marks = first.folder, one.glob("logs/run-*"), []
        with mock.patch.object(venues, "run_jobs", copy_jobs):
            ls.sweep("uncertainty", out, small | {"sweep.samples.count": 2000})
        cpu_s = _cpu_s(resource.RUSAGE_SELF) - marks[0]
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"2,000 cases: {_disk_mb(out):.0f} MB (target: 1,000)")
        print(f"Their analysis and report: {cpu_s:.0f} s of CPU, {peak_gb:.2f} GB (targets: 60, 2)")


def indices() -> None:
    """How often a 95% interval holds the answer for Ishigami's function, over 100 seeds."""

    def outcome(shares):
        return ishigami(*(np.pi * (2 * shares.T - 1)))

    exact = np.ravel(list(ishigami_indices().values()))
    for blocks in (32, 64, 256):
        fits = (
            sobol_indices("abc", outcome(block_shares("saltelli", 3, blocks, n)))
            for n in range(100)
        )
        values, margins = np.transpose(
            [np.hstack(list(f.indices.values())) for f in fits], (1, 0, 2)
        )
        held = np.mean(abs(values - exact) <= margins, axis=0)
        print(f"{blocks} blocks: ±{margins.mean():.2f} holds {held.mean():.0%} ({held.min():.0%}+)")


def _cpu_s(whose: int) -> float:
    return sum(resource.getrusage(whose)[:2])


def _disk_mb(folder: Path) -> float:
    sizes = {file.stat().st_ino: file.stat().st_size for file in folder.rglob("*")}
    return sum(sizes.values()) / 1e6


PARTS = {part.__name__: part for part in (plan, cores, uncertainty, many, indices)}
for name in sys.argv[1:] or PARTS:
    PARTS[name]()
