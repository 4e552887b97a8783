"""The time and memory of threshold studies on two cores, from nothing and repeated.

LEADSHIFT_DATA=... python benchmarks/thresholds.py [ecgs] [simulated] [scans]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from public_data import DATA

REAL = ["people", "--ecgs", DATA / "ecg/chapman", "--subjects", "240"]
STUDIES = {"ecgs": REAL, "simulated": ["population"], "scans": [*REAL, "--scans", "30"]}


def timed(label, arguments, folder):
    command = [Path(sys.executable).with_name("leadshift"), "thresholds", *arguments, "-j", "2"]
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    start = time.monotonic()
    child = subprocess.Popen(
        [*command, "-o", folder / "study"], stdout=subprocess.DEVNULL, env=environment
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    study = json.loads((folder / "study/summary.json").read_text())
    print(
        f"{label}: {study['subjects']} subjects on {study['distinct_torsos']} torsos in",
        f"{time.monotonic() - start:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s of CPU,",
        f"{usage.ru_maxrss / 1024:.0f} MB in the largest process",
    )


for name in sys.argv[1:] or STUDIES:
    with TemporaryDirectory() as scratch:
        timed(name, STUDIES[name], Path(scratch))
        timed("  repeated", [*STUDIES[name], "--threshold", "distance=25"], Path(scratch))
