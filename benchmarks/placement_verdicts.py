"""The level of V1 and V2 on the public chests, and the verdicts of `check-placement` there.

LEADSHIFT_DATA=... python -m benchmarks.placement_verdicts
"""

from collections import Counter, defaultdict
from itertools import product

import numpy as np

from benchmarks.public_data import DATA
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.frame import Landmarks
from leadshift.sensitivity.displacement import Move, move_electrodes
from leadshift.sensitivity.placement.verdicts import chest_findings
from leadshift.workbench.storage.torsos import open_torso
from tests.support.chests import SEXES, chest, sites_by, true_sites

IMAGES = {"Lung_Dx-A0001": "dicom-A0001", "AF": None, "AM": None}  # these two have no CT
WAYS = "up", "down"
TRIALS = {
    "All in place": [[]],
    "All 30 mm up or down": [[Move(e, way, 30) for e in CHEST] for way in WAYS],
    "All 40 mm up or down": [[Move(e, way, 40) for e in CHEST] for way in WAYS],
    "V1, V2 40 mm up or down": [[Move(e, way, 40) for e in CHEST[:2]] for way in WAYS],
    "V1, V2 70 mm up": [[Move(e, "up", 70) for e in CHEST[:2]]],
    "One 40 mm up or down": [[Move(e, way, 40)] for e, way in product(CHEST, WAYS)],
    "One 40 mm left or right": [[Move(e, w, 40)] for e, w in product(CHEST, ("left", "right"))],
}


def evidence(person):
    yield "skin", Landmarks()
    if (notch := chest(DATA, person)[2].get("sternal_notch")) is not None:
        yield "notch", Landmarks(notch)
    if image := IMAGES.get(person, f"{person}.nii.gz"):
        yield "CT", open_torso(DATA / "chests" / image, "mm", "LPS").landmarks


errors, counts = defaultdict(list), defaultdict(Counter)
for person in SEXES:
    true, skin = true_sites(DATA, person), chest(DATA, person)[0]
    worn = {t: [move_electrodes(skin, true, moves) for moves in TRIALS[t]] for t in TRIALS}
    for known, landmarks in evidence(person):
        sites = sites_by(DATA, person, landmarks)
        error = np.mean([sites.placement.electrodes[e][2] - true[e][2] for e in CHEST[:2]])
        errors[known].append(error)
        print(f"{person:22}{known:6}{error:+5.0f} ± {sites.level_sd_mm:.0f} mm")
        for trial, recordings in TRIALS.items():
            for moves, electrodes in zip(recordings, worn[trial], strict=True):
                moved = {move.electrode for move in moves}
                for name, one in chest_findings(sites, electrodes).items():
                    right = "right" if one.misplaced == (name in moved) else "wrong"
                    row = trial if name in moved or not moved else "The others, in those"
                    counts[known, row][right if one.decided else "undecided"] += 1
for known, own in errors.items():
    print(f"\n{known}: RMS {np.sqrt(np.mean(np.square(own))):.1f} mm on {len(own)} people")
    for row in *TRIALS, "The others, in those":
        found = counts[known, row]
        print(f"  {row:26}", *(f"{found[k]:4} {k}" for k in ("right", "wrong", "undecided")))
