"""The settings of `correct`'s prior, scored on simulated hearts that its run does not know.

python benchmarks/correction_prior.py RUN TRUTH...

Each TRUTH is a run folder or a finished sweep. RUN's beat is carried onto each of their torsos, to
stand for a run there with the usual heart. Each setting is changed alone.
"""

import sys
from dataclasses import replace

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.torso.correspondence import anchored_torso, carry
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.metrics import in_window, relative_difference, rmse
from leadshift.sensitivity.misplacements import VAN_DAM
from leadshift.sensitivity.personal.correction import correct
from leadshift.sensitivity.personal.prior import DOUBT
from leadshift.workbench.storage.folders import is_sweep
from leadshift.workbench.storage.runs import open_map
from leadshift.workbench.sweeps.finished import open_sweep

OTHERS = {
    "shift_mm": [(7, 7, 13), (21, 21, 39)],
    "turn_deg": [15, 45],
    "beat_share": [0, 0.9],
    "detail_share": [0.001, 0.02],
    "evidence": [0, 8],
    "as_simulated": [0],
}


def score(truth, run, **options):
    """rd before and after for each misplacement, and each moved lead's true and estimated error."""
    rds, errors = [], []
    for case in VAN_DAM:
        moved = displace(truth, case.moves())
        fixed = correct(moved.ecg, run, moved.electrodes, **options)
        inside = in_window(truth.ecg.times_ms, moved.window_ms)
        signals = truth.ecg.values_mv[inside], fixed.ecg.values_mv[inside]
        rds.append((moved.rd, relative_difference(*signals)))
        true = dict(zip(truth.ecg.leads, 1000 * rmse(*signals), strict=True))
        errors += [(true[lead], fixed.leads[lead].error_uv) for lead in moved.shifts_mm]
    return np.transpose(rds), np.transpose(errors)


def carried(run, onto):
    skin = onto.potentials.surface
    torsos = (anchored_torso(one.potentials.surface, one.electrodes) for one in (onto, run))
    values = run.potentials.at_points(carry(skin.points, *torsos))
    potentials = SurfacePotentials(skin, run.potentials.times_ms, values)
    return BodyMap(potentials, onto.electrodes, run.waves)


def pairs_of(run, paths):
    for path in paths:
        for folder in [case.folder for case in open_sweep(path)] if is_sweep(path) else [path]:
            yield (truth := open_map(folder)), carried(run, truth)


def report(label, pairs, **options):
    rds, errors = zip(*(score(*pair, **options) for pair in pairs), strict=True)
    (before, after), (true, estimated) = np.swapaxes(rds, 0, 1), np.hstack(errors)
    ratios = after.mean(axis=1) / before.mean(axis=1)
    print(
        f"{label:26} ratio {ratios.mean():.3f}, worst body {ratios.max():.2f};",
        f"{np.sum(after > before)} of {after.size} worse; true over estimated error",
        f"{np.median(true / estimated):.2f}, under 2 in {np.mean(true < 2 * estimated):.0%}",
        flush=True,
    )


if __name__ == "__main__":
    pairs = list(pairs_of(open_map(sys.argv[1]), sys.argv[2:]))
    report("default", pairs)
    report("laplacian", pairs, method="laplacian")
    for name, values in OTHERS.items():
        for value in values:
            report(f"{name} {value}", pairs, doubt=replace(DOUBT, **{name: value}))
