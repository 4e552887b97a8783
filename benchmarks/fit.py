"""Fitted hearts against what was measured: the figures of docs/validation/fit.md.

    LEADSHIFT_DATA=... python -m benchmarks.fit FOLDER [PART...]

The parts are normal, kinds and maps; by default all. Fits that are in FOLDER are not made again.
No record here guided the method, which was developed on Chapman-Shaoxing's and three paced ones.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.public_data import DATA
from leadshift import workbench
from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.io.diagnoses import NORMAL, read_labels
from leadshift.common.messages import withholding_warnings
from leadshift.common.tables import read_table
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.sensitivity.displacement import displacement_table
from leadshift.sensitivity.metrics import relative_difference
from tools.training.normal_beats import MarkedBeat
from tools.training.personal_scores import move_weights, qrst_signals

KINDS = "AF", "I-AVB", "LBBB", "PAC", "PVC", "RBBB", "STD", "STE"
NO_REPORT = {"output.report": False}


def fitted(folder, config, ecg, settings=None):
    """A poor fit is kept too, so that it counts."""
    if not (folder / "summary.json").exists():
        began = time.process_time()
        workbench.fit(config, ecg, folder, NO_REPORT | (settings or {}), most_rd=1)
        print(f"  {folder.name}: {time.process_time() - began:.0f} s of CPU", flush=True)
    return workbench.Run(folder)


def aligned(recorded, simulated):
    """The QRST's times in both, with the lag at which the twelve leads agree best, and that rd."""
    own = MarkedBeat(simulated.ecg, simulated.waves)
    times = recorded.ecg.times_ms
    times = times[(times >= recorded.waves.qrs_onset) & (times <= recorded.waves.t_end)]
    lags = simulated.waves.qrs_onset - recorded.waves.qrs_onset + np.arange(-60, 60, 0.5)
    rds = [relative_difference(recorded.at(times), own.at(times + lag)) for lag in lags]
    return times, times + lags[np.argmin(rds)], min(rds)


def score(folder, records):
    """Each fit's config is run again, and set against the record's own median beat."""
    generic, rows = workbench.run("adult", folder / "generic", NO_REPORT).body_map, []
    for record in records:
        run = fitted(folder / record.path.stem, "adult", record.path)
        with TemporaryDirectory() as again:
            repeated = workbench.run(run.folder / "config.toml", again).body_map
        median, fit = median_beat(workbench.read_ecg(record.path)), run.summary["fit"]
        recorded = MarkedBeat(median.ecg, median.waves())
        rds = [aligned(recorded, beat)[2] for beat in (repeated, generic)]
        rows.append([*rds, fit["p_rd"] or np.nan])
        print(
            record.path.stem, *record.labels, fit["activation"], np.round(rows[-1], 3), flush=True
        )
    rd, generic_rd, p_rd = np.transpose(rows)
    print(
        f"rd: median {np.median(rd):.3f}, {rd.min():.2f} to {rd.max():.2f}; over 0.5 in",
        f"{np.sum(rd > 0.5)}; the generic beat {np.median(generic_rd):.2f}; P fitted in",
        f"{np.sum(p_rd > 0)}, median {np.nanmedian(p_rd):.2f}",
    )


def normal(folder):
    records = read_labels(DATA / "ecg")
    score(folder, [r for r in records if r.source == "cpsc2018" and r.labels == {NORMAL}][:20])


def kinds(folder):
    """Two of each of CPSC's diagnoses, and four of PTB-XL's other abnormal records."""
    records = read_labels(DATA / "ecg")
    each = ([r for r in records if r.source == "cpsc2018" and r.labels == {k}][:2] for k in KINDS)
    others = [r for r in records if r.source == "ptbxl" and not r.labels & {NORMAL, *KINDS}]
    score(folder, [record for pair in each for record in pair] + others[:4])


def maps(folder):
    """ECGSIM's person has his own heart and lungs. Dalhousie's torso gets the template's."""
    for name in "ecgsim-normal-male", "cinc2007-dalhousie":
        truth, config, settings = workbench.open_map(DATA / name), DATA / name / "patient.toml", {}
        if not config.exists():
            write_vtk(folder / "torso.vtp", to_polydata(truth.potentials.surface, {}))
            write_electrodes(folder / "electrodes.csv", truth.electrodes)
            config = "adult"
            settings = {"anatomy.torso": folder / "torso.vtp"}
            settings["electrodes.file"] = folder / "electrodes.csv"
        fit = fitted(folder / name, config, truth.ecg, settings)
        generic = workbench.run(config, folder / f"{name}-generic", settings | NO_REPORT).body_map
        personal = workbench.personalise(truth.ecg, truth).body_map
        moves = move_weights(truth)
        own = qrst_signals(replace(personal, waves=truth.waves), moves)
        print(
            f"{name}: change rd {_change_rd(truth, generic):.2f} generic,",
            f"{_change_rd(truth, fit.body_map):.2f} fitted,",
            f"{relative_difference(qrst_signals(truth, moves), own):.2f} personal;",
            f"the fit's own rd is {fit.summary['fit']['rd']:.2f}",
        )
        if (fit.folder / "spread.csv").exists():
            low, high = map(read_table(fit.folder / "spread.csv").numbers, ("low_uv", "high_uv"))
            true, count = (
                displacement_table(truth).rmse_uv.ravel(),
                len(fit.summary["fit"]["hearts"]),
            )
            held = np.mean((low <= true) & (true <= high))
            print(f"  the range of {count} hearts holds {held:.0%} of the moves' RMSEs")


def _change_rd(truth, simulated):
    """The moves are made on the measured skin, and read on the simulated one."""
    moves, skin = move_weights(truth), truth.potentials.surface
    _, times, _ = aligned(MarkedBeat(truth.ecg, truth.waves), simulated)
    changes = moves @ simulated.potentials.at_points(skin.points).T
    predicted = np.transpose([np.interp(times, simulated.ecg.times_ms, x) for x in changes])
    return relative_difference(qrst_signals(truth, moves), predicted - predicted[0])


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    with withholding_warnings():
        for part in sys.argv[2:] or ("normal", "kinds", "maps"):
            {"normal": normal, "kinds": kinds, "maps": maps}[part](Path(sys.argv[1]).resolve())
