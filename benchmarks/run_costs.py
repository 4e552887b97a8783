"""Wall time and peak memory of whole runs, each in a new process.

    .venv/bin/python benchmarks/run_costs.py [NAME]... [--against CHECKOUT [--pairs 5]]

Without names it does all of CASES. `first` is `quick` with an empty cache, so it also cuts the
template heart and compiles the forms. The last line is JSON.

`--against` names another checkout of leadshift, which runs in this one's environment. Each first
runs untimed, to fill its cache, and then they take turns. `ratio` is the median, over the pairs, of
this checkout's time over the other's.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from leadshift.workbench.config.load import load_config

BIN = Path(sys.executable).parent
ROOT = Path(__file__).resolve().parents[1]
NO_REPORT = ["output.report=false"]


def finer(name, scale):
    return [f"mesh.{key}={scale * size:.3f}" for key, size in load_config(name).mesh]


CASES = {  # config, settings, ranks
    "first": ("quick", [], 1),
    "quick": ("quick", [], 1),
    "adult": ("adult", [], 1),
    "adult-2-ranks": ("adult", [], 2),
    "paper": ("paper", [], 1),
    "paper-size": ("paper", finer("paper", 0.655), 1),
    "3-times": ("adult", finer("adult", 0.675) + NO_REPORT, 1),
    "3-times-2-ranks": ("adult", finer("adult", 0.675) + NO_REPORT, 2),
    "10-times": ("adult", finer("adult", 0.44) + NO_REPORT, 1),
}


def resident_bytes(process):
    """Of the process and its children together; pages that they share count once."""
    total = 0
    try:
        for one in [process, *process.children(recursive=True)]:
            total += one.memory_full_info().pss
    except psutil.Error:
        pass
    return total


def measure(name, checkout=ROOT):
    config, settings, ranks = CASES[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        command = [BIN / "mpiexec", "-n", str(ranks)] * (ranks > 1)
        command += [BIN / "leadshift", "run", config, "-o", folder]
        command += [part for setting in settings for part in ("--set", setting)]
        # A checkout's root is the package, whatever its folder is called.
        packages = Path(scratch, "packages")
        packages.mkdir()
        (packages / "leadshift").symlink_to(checkout)
        environment = os.environ | {"PYTHONPATH": str(packages), "PYTHONDONTWRITEBYTECODE": ""}
        environment |= {"XDG_CACHE_HOME": scratch} if name == "first" else {}
        began, peak = time.perf_counter(), 0
        with Path(scratch, "log").open("w+") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
            while process.poll() is None:
                peak = max(peak, resident_bytes(psutil.Process(process.pid)))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        seconds = time.perf_counter() - began
        if process.returncode:
            sys.exit(Path(scratch, "log").read_text())
        summary = json.loads((folder / "summary.json").read_text())
    size = {"cells": summary["mesh"]["cells"], "gb": round(peak / 1e9, 2)}
    return size | {"seconds": round(seconds, 2)} | summary["timings_s"]


def side_by_side(name, other, pairs):
    """The medians of each checkout's runs, and the ratio of their times."""
    checkouts, runs = {"this": ROOT, "other": other}, {"this": [], "other": []}
    for checkout in checkouts.values():
        measure(name, checkout)
    for _ in range(pairs):
        for side, checkout in checkouts.items():
            runs[side].append(measure(name, checkout))
            print(name, side, runs[side][-1], flush=True)
    ratios = [a["seconds"] / b["seconds"] for a, b in zip(*runs.values(), strict=True)]
    medians = {
        side: {key: round(statistics.median(run[key] for run in own), 2) for key in own[0]}
        for side, own in runs.items()
    }
    return medians | {"ratio": round(statistics.median(ratios), 3)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--against", type=lambda text: Path(text).resolve(), metavar="CHECKOUT")
    parser.add_argument("--pairs", type=int, help="with --against; 5 by default")
    given = parser.parse_args()
    if unknown := set(given.names) - set(CASES):
        parser.error(f"There is no case {', '.join(unknown)}. Use {', '.join(CASES)}.")
    # Python would pass over such a folder, and time this checkout against itself.
    if given.against and not (given.against / "workbench" / "__init__.py").is_file():
        parser.error(f"{given.against} is not the root of a checkout of leadshift.")
    if given.pairs is not None and not (given.against and given.pairs > 0):
        parser.error("--pairs needs --against, and must be 1 or more.")
    results = {}
    for name in given.names or CASES:
        results[name] = (
            side_by_side(name, given.against, given.pairs or 5) if given.against else measure(name)
        )
        print(name, results[name], flush=True)
    print(json.dumps(results))
