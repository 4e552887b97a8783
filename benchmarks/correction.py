"""`correct` on the two measured maps, for van Dam's three misplacements.

LEADSHIFT_DATA=... python benchmarks/correction.py RUNS [CONFIG]

Each run sees a torso and its electrode sites, never the map. Runs that RUNS lacks are made, from
CONFIG (by default adult).
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from correction_prior import score
from public_data import DATA

from leadshift.geometry.electrodes import LIMBS
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.metrics import in_window, relative_difference
from leadshift.sensitivity.personal.correction import correct
from leadshift.workbench.storage.runs import open_map

ECGSIM, DALHOUSIE = DATA / "ecgsim-normal-male", DATA / "cinc2007-dalhousie"
THORAX = {"torso": ECGSIM / "model/thorax.tri", "axes": "ALS"}
ORGANS = {
    "ventricles": ECGSIM / "model/ventricle.tri",
    "lungs": [str(ECGSIM / f"model/{side}lung.tri") for side in "lr"],
    "blood": [str(ECGSIM / f"model/{side}cav.tri") for side in "lr"],
}
TRIALS = {
    "ecgsim-organs": (ECGSIM, THORAX | ORGANS),
    "ecgsim-torso": (ECGSIM, THORAX),
    "dalhousie-torso": (DALHOUSIE, {"torso": DALHOUSIE / "daltorso.pts", "axes": "LIP"}),
}


def run_on(anatomy, electrodes, folder, config):
    if not (folder / "summary.json").exists():
        write_electrodes(sites := folder.with_suffix(".csv"), electrodes)
        settings = {f"anatomy.{key}": value for key, value in anatomy.items()}
        settings |= {"electrodes.file": sites, "electrodes.axes": "LPS", "output.report": "false"}
        command = [Path(sys.executable).with_name("leadshift"), "run", config, "-o", folder]
        command += [f"--set={key}={value}" for key, value in settings.items()]
        subprocess.run(command, check=True, stdout=sys.stderr)
    return open_map(folder)


def report(label, measured, run, method="prior"):
    (before, after), errors = score(measured, run, method=method)
    true, estimated = np.sqrt(np.mean(errors**2, axis=1))
    print(
        f"  {label:16} rd {before.round(2)} -> {after.round(2)};",
        f"ratio {after.mean() / before.mean():.2f}, worst {max(after / before):.2f};",
        f"error of the moved leads {true:.0f} µV, estimated {estimated:.0f}",
    )


runs, config = Path(sys.argv[1]), (sys.argv[2:] or ["adult"])[0]
for name, (source, anatomy) in TRIALS.items():
    measured = open_map(source)
    run = run_on(anatomy, measured.electrodes, runs / name, config)
    print(name)
    report("prior", measured, run)
    report("laplacian", measured, run, "laplacian")
    # As for a run that was given no electrode file.
    sites = standard_sites(measured.potentials.surface)
    measured, run = (replace(one, electrodes=sites) for one in (measured, run))
    report("standard sites", measured, run)
    on_trunk = standard_sites(measured.potentials.surface, "mason-likar").select(LIMBS)
    recorded = displace(measured, on_trunk)
    converted = correct(recorded.ecg, run, mason_likar=True).ecg
    inside = in_window(converted.times_ms, recorded.window_ms)
    rd = relative_difference(measured.ecg.values_mv[inside], converted.values_mv[inside])
    print(f"  {'Mason-Likar':16} rd {recorded.rd:.2f} -> {rd:.2f}")
