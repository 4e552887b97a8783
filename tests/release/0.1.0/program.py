"""A user's program, written against 0.1.0. It uses every name and field that was made public.

It runs in the folder of stored files, after the commands of observe.py. Do not adapt it to a later
version: if it fails, so do the users' programs.
"""

from numbers import Real
from pathlib import Path

import numpy as np
import pyvista as pv

from leadshift import workbench as ls


def numbers(result, names):
    for name in names.split():
        assert isinstance(getattr(result, name), Real), name


def has(result, names):
    for name in names.split():
        getattr(result, name)


run = ls.run("configs/coarse.toml", "new/api", {"anatomy.heart.up_mm": 10, "output.report": False})
assert isinstance(run, ls.Run)
assert run.folder.samefile("new/api")
assert isinstance(run.summary, dict)
assert run.summary["ecg"]["qrs_ms"] > 0
assert isinstance(run.mesh, pv.UnstructuredGrid)
assert run.mesh.threshold([16, 17], scalars="region").n_cells > 0
assert isinstance(run.body_map, ls.BodyMap)

run = ls.Run("run")
skin = ls.sensitivity_maps(run)
assert isinstance(skin, pv.PolyData)
assert skin.points[skin["sensitivity_R"].argmax()].shape == (3,)

beat = ls.open_map(run)
assert isinstance(beat, ls.BodyMap)
times = beat.potentials.times_ms
assert beat.potentials.values_mv.shape == (len(times), skin.n_points)
assert beat.potentials.at_time(beat.waves.r).shape == (skin.n_points,)
assert beat.potentials.at_points(beat.electrodes.points[:2]).shape == (len(times), 2)
numbers(beat.waves, "p qrs_onset r j t t_end")

moved = ls.displace(beat, "V1-V2=up:42")
assert isinstance(moved.ecg, ls.Ecg)
assert isinstance(moved.electrodes, ls.Electrodes)
assert (moved.ecg["V2"] - beat.ecg["V2"]).shape == times.shape
numbers(moved, "rd")
numbers(moved.leads["V2"], "rmse_uv correlation r_change_uv s_change_uv st_change_uv t_change_uv")
assert np.isclose(ls.displace("run", moved.electrodes).rd, moved.rd, rtol=1e-3)

sites = ls.place("run/skin.vtp")
assert isinstance(sites, ls.Electrodes)
assert sites.points.shape == (len(sites.names), 3)
assert np.array_equal(ls.Electrodes(sites.names, sites.points)["V2"], sites["V2"])

check = ls.check_placement("run/skin.vtp", moved.electrodes, run=run)
assert isinstance(check.misplaced, list)
assert set(check.misplaced) <= set(sites.names)
numbers(check.findings["V1"], "up_mm left_mm probability expected_error_uv")

corrected = ls.correct(moved.ecg, run, moved.electrodes)
assert isinstance(corrected.ecg, ls.Ecg)
assert corrected.matrix.shape == (12, 12)
numbers(corrected.leads["V2"], "error_uv")

ecg = ls.read_ecg("run/ecg.csv")
assert isinstance(ecg, ls.Ecg)
assert ecg.values_mv.shape == (len(ecg.times_ms), len(ecg.leads))
order = [0, 1, 2, 3, 4, 5, 10, 7, 8, 9, 6, 11]
cables = ls.check_ecg(ls.Ecg(ecg.times_ms, ecg.leads, ecg.values_mv[:, order]))
has(cables, "swap confidence evidence restored v1_v2_high")

lags = ls.layout(ecg)
assert lags.lags_ms.shape == lags.angles_deg.shape == (6, 6)
assert lags.lag_layout().points.shape == (6, 2)

(score,) = (score for score in ls.classify("inputs/labelled").scores if score.condition == "RBBB")
numbers(score, "n")
numbers(score.lags, "mean")

study = ls.best_lead(beat, max_distance_mm=80)
positive, negative = study.found["patch"]
assert positive.shape == negative.shape == (3,)
assert set(study.found) <= set(study.sizes_uv)
study = ls.best_lead([case.folder for case in ls.open_sweep("sweep")], [run, beat])
assert all(points.shape == (2, 3) for points in study.found.values())
study.p_value(next(iter(study.found)))

agreement = ls.compare(run, ls.BodyMap(beat.potentials, sites, beat.waves))
numbers(agreement.maps["R"], "correlation rms_correlation potential_correlation peak_distance_mm")
has(agreement.maps["R"], "peak_mv_per_mm")
for lead in agreement.leads["V2"], agreement.median_lead:
    numbers(lead, "qrs_correlation qrs_correlation_from_onset qrs_correlation_stretched")
    numbers(lead, "st_t_correlation qrs_gain")

roc = ls.thresholds("run", "new/api-roc", subjects=12)
areas = {(p.truth, p.unit, p.rule): p.auc.value for p in roc.results[next(iter(roc.main))]}
assert areas
has(roc.results[next(iter(roc.main))][0], "scores")

infarct = ls.infarct(run)
for found in infarct.found["rules"], infarct.found["locator"], infarct.truth:
    has(found, "segments centroid extent_percent")

torso, electrodes = ls.scan("inputs/skin.ply", "new/api-scan")
assert isinstance(torso, pv.PolyData)
assert isinstance(electrodes, ls.Electrodes)
assert Path("new/api-scan/patient.toml").is_file()

for sweep in ls.sweep("configs/one-case.toml", "new/sweep", cores=1), ls.open_sweep("new/sweep"):
    (case,) = sweep
    assert (case.name, dict(case.parameters), len(sweep.failed)) == ("standard", {}, 0)
    assert isinstance(case.body_map(), ls.BodyMap)
    assert ls.Run(case.folder).summary["ecg"]["qrs_ms"] > 0

assert issubclass(ls.InputError, ls.LeadshiftError)
assert issubclass(ls.ComputationError, ls.LeadshiftError)
try:
    ls.displace(beat, "V2=sideways:42")
except ls.InputError as error:
    assert "sideways" in str(error)
else:
    raise AssertionError("A move in no known direction was accepted.")
