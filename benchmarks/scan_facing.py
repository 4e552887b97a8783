"""Whether `scan` tells one frame of a back from one of a front, with no electrodes to go by.

Run: LEADSHIFT_DATA=... python benchmarks/scan_facing.py
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from bodies import ALTERED, PUBLIC, body
from public_data import DATA

from leadshift.acquisition.scan.cameras import Camera
from leadshift.acquisition.scan.capture import Source, read_capture
from leadshift.acquisition.scan.lie import find_lie
from leadshift.acquisition.scan.rendering import CameraScene, looking_at, render
from leadshift.common.errors import InputError
from leadshift.geometry.torso.frame import Landmarks

INTRINSICS = (262, 262, 159.5, 119.5)
REAL = {"front": (0, 2, 97), "back": (47, 49, 52)}


def sources(folder):
    """Each frame's name, the side that it shows, and its source."""
    camera = Camera(*INTRINSICS, (320, 240))
    for name in (*PUBLIC, *ALTERED):
        points = body(name).points
        drop = 560 if np.ptp(points[:, 2]) > 1200 else 300
        chest = np.r_[np.median(points[:, :2], axis=0), points[:, 2].max() - drop]
        for side, yaw in (("front", 5), ("back", 175)):
            depth, _ = render(CameraScene(body(name)), camera, looking_at(chest, 1300, yaw))
            np.save(folder / "a.npy", depth)
            yield name, side, Source([folder / "a.npy"], ",".join(map(str, INTRINSICS)))
    frames = sorted((DATA / "kinect-turnaround").glob("*_depth.png"))
    for side, numbers in REAL.items():
        for number in numbers:
            yield f"real {number}", side, Source([frames[number]])


def main():
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for name, side, source in sources(Path(folder)):
            try:
                _, facing = find_lie(read_capture(source), None, Landmarks())
            except InputError:
                counts[side, "refused"] += 1
                print(f"{name:14} {side:6} refused, as no chest", flush=True)
                continue
            answer = (
                "refused" if facing.is_backward else "doubted" if facing.is_ambiguous else "taken"
            )
            counts[side, answer] += 1
            print(f"{name:14} {side:6} {facing.log_odds:+6.1f} {answer}", flush=True)
    for (side, answer), count in sorted(counts.items()):
        print(f"{side}s {answer}: {count}")


if __name__ == "__main__":
    main()
