"""The cost of writing and reading twelve leads at 500 Hz, each step in a process of its own.

python benchmarks/ecg_files.py [MINUTES]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.acquisition.io.ecgs import read_leads, write_ecg


def step(verb: str, path: Path, minutes: float) -> None:
    if verb == "write":
        count = round(minutes * 60 * 500)
        values = np.random.default_rng(0).standard_normal((count, 12))
        ecg = Ecg(2.0 * np.arange(count), TWELVE_LEADS, values)
    wall, cpu = time.perf_counter(), time.process_time()
    if verb == "write":
        write_ecg(path, ecg)
    else:
        read_leads(path)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{verb:6}{path.suffix:5}{wall:6.1f} s{cpu:6.1f} s of CPU{peak:6.0f} MB at the peak")


if __name__ == "__main__":
    if len(sys.argv) == 4:
        step(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
    else:
        minutes = (sys.argv[1:] or ["60"])[0]
        with tempfile.TemporaryDirectory() as folder:
            for name in ("e.csv", "e.hea", "e.edf"):
                for verb in ("write", "read"):
                    command = [sys.executable, __file__, verb, f"{folder}/{name}", minutes]
                    subprocess.run(command, check=True)
