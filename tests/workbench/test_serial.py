import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.ecg import twelve_leads
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.clouds.same_body import match_bodies
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.thresholds.placement_errors import everyday_errors
from leadshift.workbench.commands.thresholds.sources import cohort_errors
from tests.support.second_visits import moved_ecg, moved_electrodes, scan_frame, with_st_raised

MOVES = {"V1": (35, 0), "V2": (35, 0), "V4": (-20, 15)}
PATIENTS = 24


@pytest.fixture(scope="module")
def truth(quick_run):
    return ls.open_map(quick_run)


def test_two_ecgs_give_a_verdict_the_moves_and_a_page(cli, truth, quick_run, tmp_path):
    write_ecg(tmp_path / "<b>later.csv", moved_ecg(truth, {"V2": (42, 0)}))
    ecgs, out = (quick_run / "ecg.csv", tmp_path / "<b>later.csv"), tmp_path / "out"
    found = json.loads(cli("serial", *ecgs, "--run", quick_run, "-o", out, "--json").stdout)
    assert found == json.loads((out / "summary.json").read_text())
    assert (found["verdict"], found["electrodes"]["V2"]["source"]) == ("placement", "ecg")
    move = found["electrodes"]["V2"]
    assert move["up_mm"] == pytest.approx(42, abs=2 * move["up_sd_mm"])
    assert found["leads"]["V2"]["left_uv"] < 0.6 * found["leads"]["V2"]["rmse_uv"]
    page = (out / "report.html").read_text()
    assert (page.count("<img"), "<b>later" in page, "never a diagnosis" in page) == (4, False, True)
    assert ls.read_ecg(out / "corrected.csv")["V2"] == pytest.approx(truth.ecg["V2"], abs=0.35)


@pytest.fixture(scope="module")
def assessments(truth, tmp_path_factory):
    """Before the second scan, the body was shifted by 50 mm and turned by 7°."""
    folder, skin = tmp_path_factory.mktemp("visits"), truth.potentials.surface
    for name, moves, pose in (
        ("first", {}, {}),
        ("second", MOVES, {"turn_deg": (0, 5, -5), "shift_mm": (30, 0, 40), "seed": 1}),
    ):
        worn = moved_electrodes(truth, moves)
        write_ecg(folder / f"{name}.csv", twelve_leads(truth.potentials, worn))
        frame = scan_frame(folder / name, skin, worn, **pose)
        ls.assess(frame, folder / f"{name}.csv", folder / name, sex="male")
    return folder


def test_two_scans_give_the_moves_to_a_few_mm(assessments):
    result = ls.serial(assessments / "first", assessments / "second")
    scanned = {name: one for name, one in result.electrodes.items() if one.source == "scan"}
    assert set(MOVES) <= set(scanned)
    for name, move in scanned.items():
        assert (move.up_mm, move.left_mm) == pytest.approx(MOVES.get(name, (0, 0)), abs=5)
        assert move.moved == (name in MOVES)
    assert (result.verdict, result.explained_share > 0.8) == ("placement", True)


def test_an_assessment_and_a_later_ecg_are_compared_on_its_body(assessments):
    result = ls.serial(assessments / "first", assessments / "second.csv")
    assert {move.source for move in result.electrodes.values()} == {"ecg"}
    assert result.verdict == "placement"
    assert {name for name, move in result.electrodes.items() if move.moved} == set(MOVES)
    assert result.electrodes["V4"].left_mm == pytest.approx(15, abs=12)


def test_another_persons_scan_is_not_matched(truth):
    skin = truth.potentials.surface
    other = ls.open_body(sex="female", girth_mm=820).skin
    shifted = Surface(skin.points + np.array([20, -10, 35]), skin.triangles)
    assert not match_bodies([other, skin], [Landmarks()] * 2).is_same_body
    match = match_bodies([shifted, skin], [Landmarks()] * 2)
    assert match.pose[:3, 3] == pytest.approx([-20, 10, -35], abs=1)

    # A landmark that was seen higher pulls the match its way.
    notch = truth.electrodes.select(["V1", "V2"]).points.mean(axis=0) + np.array([0, 0, 120])
    marks = [Landmarks(sternal_notch=point) for point in (notch + np.array([20, -10, 45]), notch)]
    assert (
        moved(notch, match_bodies([shifted, skin], marks).pose)[2]
        < moved(notch, match.pose)[2] - 0.5
    )


@pytest.fixture(scope="module")
def cohort(truth, quick_run, assessments, tmp_path_factory):
    """A table of patients whose row moved by known amounts, and of some that are out of the way."""
    folder, random = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    write_ecg(folder / "first.csv", truth.ecg)
    rows, ups = [], random.normal(0, 20, PATIENTS)
    for index, up in enumerate(ups):
        write_ecg(folder / f"{index}.csv", moved_ecg(truth, dict.fromkeys(CHEST, (up, 0))))
        rows += [
            (f"p{index}", f"{index}.csv", "2021-05-01"),
            (f"p{index}", "first.csv", "2020-12-31"),
        ]
    write_ecg(folder / "raised.csv", with_st_raised(truth.ecg, [0], truth.waves))
    (folder / "broken.csv").write_text("no ECG")
    rows += [("=ill", name, "") for name in ("first.csv", "raised.csv", "broken.csv", "gone.csv")]
    rows += [("alone", "first.csv", "")]
    rows += [
        ("scanned", assessments / f"{n}.csv", "", assessments / n / "patient")
        for n in ("first", "second")
    ]
    on_trunk = standard_sites(truth.potentials.surface, "mason-likar").select(["RA", "LA", "LL"])
    placed = ls.displace(truth, on_trunk).electrodes
    for name, worn in ("usual", truth.electrodes), ("trunk", replace(placed, not_measured=())):
        write_electrodes(folder / f"{name}-sites.csv", worn)
        write_ecg(folder / f"{name}.csv", twelve_leads(truth.potentials, worn))
        rows += [("limbs", f"{name}.csv", "", quick_run, f"{name}-sites.csv")]
    columns = ["patient", "ecg", "date", "body", "electrodes"]
    pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows]).to_csv(
        folder / "visits.csv", index=False
    )

    # It is killed once a first job has finished.
    command = [Path(sys.executable).with_name("leadshift"), "serial", "visits.csv", "-o", "out"]
    process = subprocess.Popen([*command, "-j", "1"], cwd=folder, start_new_session=True)
    while not (done := [*folder.glob("out/jobs/store/*/.receipt.json")]) or ".partial" in str(done):
        assert process.poll() is None
        time.sleep(0.1)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    kept = {file: file.stat().st_mtime_ns for file in done}
    assert not (folder / "out" / "pairs.csv").exists()
    return folder, ups, kept, ls.serial(folder / "visits.csv", output=folder / "out")


def test_a_killed_cohort_keeps_its_finished_jobs(cohort):
    folder, _, kept, _ = cohort
    assert {file: file.stat().st_mtime_ns for file in kept} == kept
    assert len([*folder.glob("out/jobs/store/*/.receipt.json")]) > len(kept)


def test_a_cohort_has_a_row_for_each_visit_and_pair_even_if_it_failed(cohort):
    folder, ups, _, _ = cohort
    visits, pairs = (pd.read_csv(folder / "out" / f"{name}.csv") for name in ("visits", "pairs"))
    assert (len(visits), len(pairs)) == (2 * PATIENTS + 9, PATIENTS + 5)
    usual, ill = pairs[:PATIENTS], pairs[pairs["patient"] == "'=ill"]
    assert set(usual["first"]) == {"first.csv"}
    assert np.corrcoef(usual["V3_up_mm"], ups)[0, 1] > 0.9
    assert ill["verdict"].tolist() == ["unexplained", "undecided", "undecided"]
    assert ill["error"].notna().tolist() == ill["unexplained_score"].isna().tolist() == [0, 1, 1]
    assert "broken.csv" in ill["error"].iloc[1]
    scanned, limbs = (pairs[pairs["patient"] == name].iloc[0] for name in ("scanned", "limbs"))
    assert (scanned["V2_source"], scanned["V2_up_mm"]) == ("scan", pytest.approx(35, abs=5))
    assert (limbs["verdict"], limbs["V2_source"], limbs["V2_up_mm"]) == ("placement", "scan", 0)
    assert "McCann" in (folder / "out" / "report.html").read_text()


def test_only_a_changed_file_is_compared_again(cohort, truth, tmp_path):
    rows = "patient,ecg\na,1.csv\na,2.csv\n"
    (tmp_path / "visits.csv").write_text(rows)
    write_ecg(tmp_path / "1.csv", truth.ecg)
    verdicts = []
    for ecg in truth.ecg, with_st_raised(truth.ecg, [0], truth.waves):
        write_ecg(tmp_path / "2.csv", ecg)
        verdicts += (
            ls.serial(tmp_path / "visits.csv", output=tmp_path / "out").pairs["verdict"].tolist()
        )
    assert verdicts == ["same", "unexplained"]
    with pytest.raises(ls.InputError, match="too few patients"):
        cohort_errors(tmp_path / "out")

    folder = cohort[0]
    logs = {log: log.stat().st_mtime_ns for log in folder.glob("out/jobs/logs/*")}
    ls.serial(folder / "visits.csv", output=folder / "out")
    assert {log: log.stat().st_mtime_ns for log in folder.glob("out/jobs/logs/*")} == logs


def test_thresholds_takes_the_cohorts_spread_as_its_errors(cohort, quick_run, tmp_path):
    folder, ups, _, result = cohort
    up, left = result.spread.rms_mm[0].reshape(6, 2).mean(axis=0)
    assert up == pytest.approx(np.sqrt(np.mean(ups**2)), rel=0.3)
    assert left < 0.6 * up
    drawn = everyday_errors(np.random.default_rng(0), 5000, cohort_errors(folder / "out"))
    assert drawn.std(axis=0).ravel() == pytest.approx(
        result.spread.rms_mm[0] / np.sqrt(2), rel=0.05
    )
    sizes = {"subjects": 12, "camera_mm": [5], "scatter_mm": [15]}
    study = ls.thresholds(quick_run, tmp_path, errors=folder / "out", **sizes)
    assert [one.errors for one in study.main] == ["one-space", "cohort", "unforeseen"]
    sizes_mm = study.main[study.leading].sizes_mm
    assert np.sqrt(np.mean(sizes_mm[sizes_mm > 0] ** 2)) == pytest.approx(
        np.hypot(up, left) / np.sqrt(2), rel=0.25
    )
    assert "Wenger" not in (tmp_path / "report.html").read_text()


def test_options_that_do_not_apply_are_refused(quick_run, assessments, tmp_path):
    ecg, table = quick_run / "ecg.csv", tmp_path / "visits.csv"
    table.write_text("patient,ecg\na,1.csv\na,2.csv\n")
    for arguments, options, cause in (
        ([ecg], {}, "To compare two ECGs, give both"),
        ([table], {}, "Give -o DIR"),
        ([table], {"sex": "male"}, "are for a pair"),
        ([table], {"output": tmp_path / "o", "settings": {"mesh.far_mm": 3}}, "no use here"),
        ([ecg, ecg], {"cores": 1}, "for a table"),
        ([assessments / "first", ecg, quick_run], {}, "its own body"),
    ):
        with pytest.raises(ls.InputError, match=cause):
            ls.serial(*arguments, **options)
