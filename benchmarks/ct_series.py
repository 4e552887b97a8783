"""The time and memory that `leadshift place` takes on a DICOM series of 512 × 512 × 300.

python -m benchmarks.ct_series [ENCODING ...] [--pixel-mm 0.85]

Pixels over 0.8 mm are the worst case, since no row is then skipped.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from pydicom import uid

from tests.support import ct_series
from tests.support.label_maps import Phantom

ENCODINGS = {
    "plain": None,
    "enhanced": None,
    "jpeg": uid.JPEGLosslessSV1,
    "jpeg-ls": uid.JPEGLSLossless,
    "jpeg-2000": uid.JPEG2000Lossless,
}
SIDE, SLICES, STEP_MM, TOP_MM = 512, 300, 1.25, 690


def write_series(folder: Path, encoding: str, pixel_mm: float) -> None:
    """With a scanner's noise, on which the time to decode depends."""
    random = np.random.default_rng(0)

    def noisy(points: np.ndarray) -> np.ndarray:
        coarse = points.reshape(SIDE, SIDE, 3)[::2, ::2].reshape(-1, 3)
        units = ct_series.whole_chest(coarse).reshape(SIDE // 2, -1).repeat(2, 0).repeat(2, 1)
        return np.maximum(units + 15 * random.standard_normal(units.shape), -1024)

    heights = TOP_MM - STEP_MM * np.arange(SLICES)
    slices = ct_series.series(noisy, heights, spacing=(pixel_mm,) * 2, shape=(SIDE, SIDE))
    if syntax := ENCODINGS[encoding]:
        for one in slices:
            ct_series.compress(one, syntax)
    ct_series.write(folder, [ct_series.enhanced(slices)] if encoding == "enhanced" else slices)


def measure(folder: Path, encoding: str) -> None:
    command = [Path(sys.executable).with_name("leadshift"), "place", folder, "--json"]
    start = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"`leadshift place` failed on the {encoding} series.")
        output.seek(0)
        v2 = json.load(output)["electrodes"]["V2"]["point_mm"]
    print(
        f"{encoding}: {time.perf_counter() - start:.0f} s, of which "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU; {usage.ru_maxrss / 1e6:.2f} GB; "
        f"V2 is {abs(Phantom().skin(np.array([v2]))[0]):.1f} mm from the true skin"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("encodings", nargs="*", choices=list(ENCODINGS))
    parser.add_argument("--pixel-mm", type=float, default=0.85)
    arguments = parser.parse_args()
    for name in arguments.encodings or ENCODINGS:
        with tempfile.TemporaryDirectory() as scratch:
            # In a process of its own, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_series, Path(scratch), name, arguments.pixel_mm).result()
            measure(Path(scratch), name)
