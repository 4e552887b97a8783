"""Whether the R map's instant stays put when a body changes a little.

    LEADSHIFT_DATA=... .venv/bin/python benchmarks/instants.py FOLDER [BODY...]

Each body is simulated 32 times, with other conductivities and another place of the heart. The R
map's peak should then vary about as much as that of the map over the whole QRS, which has no
instant. The sweeps stay in FOLDER, so a repeat resumes. The last line is JSON.
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import tomli_w
from public_data import DATA

from leadshift import workbench as ls
from leadshift.geometry.images.names import part_named

RANGES = {
    "tissue.torso.conductivity": [0.15, 0.25],
    "tissue.lung.conductivity": [0.03, 0.08],
    "anatomy.heart.up_mm": [-15, 15],
    "anatomy.heart.left_mm": [-10, 10],
}


def lidc():
    chest = DATA.resolve() / "chests" / "LIDC-IDRI-0001"
    with Path(f"{chest}_labels.csv").open() as table:
        names = {row["id"]: row["structure"] for row in csv.DictReader(table)}
    labels = {number: name for number, name in names.items() if part_named(name)}
    files = {"torso": f"{chest}.nii.gz", "segmentation": f"{chest}_labels.nii.gz"}
    return {"anatomy": files | {"labels": labels}}


BODIES = {
    "lidc": lidc(),
    "left": {"beat": {"block": "left", "duration_ms": 720}},
    "right": {"beat": {"block": "right", "duration_ms": 720}},
    "av": {"beat": {"block": "av", "pacing_site": "rv-apex", "duration_ms": 520}},
}


def stability(folder, body):
    samples = {"method": "sobol", "count": 32, "seed": 7, "ranges": RANGES}
    design = {"extends": "quick", "output": {"report": False}, "sweep": {"samples": samples}}
    (config := folder / f"{body}.toml").write_text(tomli_w.dumps(design | BODIES[body]))
    sweep = ls.sweep(config, folder / body)
    outside, instants = 0, []
    for summary in (case.summary() for case in sweep):
        first_ms, last_ms = summary["beat"]["heart_ms"]["ventricles"]
        waves = summary["waves"]
        outside += not max(first_ms, waves["qrs_onset"]) < waves["r"] < min(last_ms, waves["j"])
        instants.append(waves["r"] - waves["qrs_onset"])
    with (folder / body / "results.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["status"] == "finished"]
    r, rms = (np.array([float(row[f"peak_{m}_mv_per_mm"]) for row in rows]) for m in ("R", "R_rms"))
    return {
        "finished": len(rows),
        "outside_qrs": outside,
        "instant_ms": [round(min(instants)), round(max(instants))],
        "r_cv": round(r.std() / r.mean(), 3),
        "rms_cv": round(rms.std() / rms.mean(), 3),
        "cv_ratio": round((r.std() / r.mean()) / (rms.std() / rms.mean()), 2),
        "range_ratio": round((r.max() / r.min()) / (rms.max() / rms.min()), 2),
    }


if __name__ == "__main__":
    (output := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    print(json.dumps({body: stability(output, body) for body in sys.argv[2:] or BODIES}))
