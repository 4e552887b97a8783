"""Wall time and peak memory of whole runs, each in a new process.

    .venv/bin/python benchmarks/run_costs.py [NAME]...

Without names it does all of CASES. `first` is `quick` with an empty cache, so it also cuts the
template heart and compiles the forms. The last line is JSON.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from leadshift.workbench.config.load import load_config

BIN = Path(sys.executable).parent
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


def measure(config, settings, ranks, cached):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        command = [BIN / "mpiexec", "-n", str(ranks)] * (ranks > 1)
        command += [BIN / "leadshift", "run", config, "-o", folder]
        command += [part for setting in settings for part in ("--set", setting)]
        began, peak = time.perf_counter(), 0
        with Path(scratch, "log").open("w+") as log:
            environment = os.environ | ({} if cached else {"XDG_CACHE_HOME": scratch})
            process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, env=environment)
            while process.poll() is None:
                peak = max(peak, resident_bytes(process))
                time.sleep(0.5)
        seconds = time.perf_counter() - began
        if process.returncode:
            sys.exit(Path(scratch, "log").read_text())
        summary = json.loads((folder / "summary.json").read_text())
    size = {"cells": summary["mesh"]["cells"], "gb": round(peak / 1e9, 2)}
    return size | {"seconds": round(seconds, 1)} | summary["timings_s"]


if __name__ == "__main__":
    results = {}
    for name in sys.argv[1:] or CASES:
        results[name] = measure(*CASES[name], cached=name != "first")
        print(name, results[name], flush=True)
    print(json.dumps(results))
