"""One command for one patient, tried on the tutorial's sample, whose misplacement is known."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.ecg import CHEST_LEADS, Ecg
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.errors import InputError
from leadshift.geometry.io.electrodes import read_electrodes, write_electrodes
from leadshift.geometry.io.surfaces import read_surface, write_surface
from leadshift.workbench.pages.readings import sentences
from leadshift.workbench.storage.positions import open_positions
from tests.support.browser import drag, number, opened, save_positions
from tests.support.manual import commands, printed_by

COARSE = {"mesh.heart_mm": 4, "mesh.skin_mm": 9, "mesh.far_mm": 36}


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The tutorial's folder, and what each of its commands printed."""
    folder, printed = tmp_path_factory.mktemp("tutorial"), {}
    small = {"assess": [f"--set={key}={value}" for key, value in COARSE.items()]}
    for name, *words in commands("patient"):
        printed[name] = printed_by([name, *words, *small.get(name, ())], folder)
    return folder, printed


@pytest.fixture
def sample(followed):
    return followed[0] / "patient"


@pytest.fixture
def assessment(followed):
    return followed[0] / "assessment"


def error_uv(ecg, truth, lead):
    return 1000 * np.sqrt(np.mean((ecg[lead] - truth[lead]) ** 2))


def test_it_finds_what_the_sample_planted_and_says_what_it_did_not_see(
    sample, assessment, followed
):
    printed = followed[1]["assess"]
    summary = json.loads((assessment / "summary.json").read_text())
    assert "SIMULATED" in (sample / "README.txt").read_text()
    assert summary["misplaced"] == ["V1", "V2"]
    assert {"RA", "LA", "LL"} <= set(summary["not_measured"])
    assert summary["placement"]["electrodes"]["RA"]["misplaced"] is None
    assert summary["cables"]["swap"] is None
    assert printed.index("Misplaced: V1") < printed.index("Not seen") < printed.index("µV")
    assert (assessment / "patient" / "fit.png").exists()
    assert not (assessment / "run").exists()
    assert ls.infarct(assessment).map_kind == "personal"
    assert "90%" in followed[1]["displace"]


def test_the_corrected_ecg_is_nearer_the_truth_and_keeps_the_other_leads(sample, assessment):
    files = sample / "ecg.csv", assessment / "corrected.csv", sample / "answer" / "ecg.csv"
    recorded, corrected, truth = map(ls.read_ecg, files)
    assert corrected.times_ms == pytest.approx(recorded.times_ms)
    before, after = (
        [error_uv(one, truth, x) for x in ("V1", "V2")] for one in (recorded, corrected)
    )
    assert np.linalg.norm(after) < 0.7 * np.linalg.norm(before)
    for lead in ("I", "II", *CHEST_LEADS[2:]):
        assert error_uv(corrected, recorded, lead) < 1


def test_dragging_in_the_report_gives_displaces_rmse_and_interval(
    assessment, browser, cli, tmp_path
):
    with opened(browser, assessment / "report.html") as page:
        assert page.inner_text("main h2").startswith("Record again")
        assert page.inner_text(".subtitle").startswith("Simulated patient")
        page.locator("#electrode-V2").scroll_into_view_if_needed()
        drag(page, "#electrode-V2", 8, -28)
        positions = save_positions(page, tmp_path / "moved.csv")
        done = cli("displace", assessment / "map", "--electrodes", positions, "--json")
        lead = json.loads(done.stdout)["leads"]["V2"]
        assert lead["rmse_uv"] > 20
        assert number(page, "#rmse-V2") == pytest.approx(lead["rmse_uv"], rel=0.02)
        shown = [float(end) for end in page.inner_text("#interval-V2").split("–")]
        assert shown == pytest.approx(lead["rmse_uv_interval"], rel=0.02, abs=1)
        assert page.locator("#leads .band[d^=M]").count() == 1
        page.get_by_role("button", name="One space up").click()
        page.select_option("#sex", "female")
        moved = ls.displace(assessment / "map", "V1-V6=up:42", sex="female").readings.changes
        shown = {
            item.get_attribute("id").removeprefix("reading-"): float(
                item.inner_text()[:-2].split("(")[-1]
            )
            for item in page.locator("#readings [id]").all()
        }
        assert shown
        for key, change in moved.items():
            assert shown.get(key, 3) == pytest.approx(100 * change.probability, abs=3)
        page.select_option("#field", "guess")
        assert "guess" in page.inner_text("#scale-label")


def test_a_map_from_the_assessment_keeps_the_misplacement_that_it_found(sample, assessment):
    own, found = ls.personalise(sample / "ecg.csv", assessment), ls.open_map(assessment)
    assert set(own.shifts_mm) == {"V1", "V2"}
    assert error_uv(own.body_map.ecg, found.ecg, "V2") < 30


def test_another_ecg_keeps_the_scan_and_a_sure_swap_is_undone(sample, assessment, data, tmp_path):
    ecg = ls.read_ecg(data / "ecg" / "cpsc2018" / "A0002.hea")
    reversed_arms = {
        "I": -ecg["I"],
        "II": ecg["III"],
        "III": ecg["II"],
        "aVR": ecg["aVL"],
        "aVL": ecg["aVR"],
    }
    values = np.column_stack([reversed_arms.get(lead, ecg[lead]) for lead in ecg.leads])
    write_ecg(tmp_path / "second.csv", Ecg(ecg.times_ms, ecg.leads, values))
    folder = shutil.copytree(assessment, tmp_path / "again")
    result = ls.assess(folder, tmp_path / "second.csv", folder, settings=COARSE)
    assert (result.cables.swap, result.cables.decided) == ("RA-LA", True)
    assert error_uv(result.corrected, ecg, "I") < 1
    assert (folder / "patient" / "torso.ply").exists()
    # The scan's positions were those of the first ECG.
    assert result.placement is None
    assert error_uv(result.corrected, ecg, "V2") < 1


def test_without_measured_electrodes_nothing_is_judged_or_corrected(sample, assessment, tmp_path):
    config = assessment / "patient" / "patient.toml"
    positions = (config.parent / "electrodes.csv").read_text().replace("colour", "standard")
    (tmp_path / "unseen.csv").write_text(positions)
    options = {"electrodes": tmp_path / "unseen.csv", "settings": COARSE}
    result = ls.assess(config, sample / "ecg.csv", tmp_path / "out", **options)
    assert (result.placement, result.misplaced, len(result.not_measured)) == (None, [], 9)
    assert "placement is unknown" in (tmp_path / "out" / "report.html").read_text()


def test_a_bad_ecg_or_a_stray_option_is_refused_before_any_work(sample, tmp_path):
    (tmp_path / "patient.toml").write_text('extends = "quick"')
    (tmp_path / "one.csv").write_text("time_ms,I\n" + "".join(f"{t},0\n" for t in range(999)))
    with pytest.raises(ls.InputError, match=r"one\.csv"):
        ls.assess(tmp_path / "patient.toml", tmp_path / "one.csv", tmp_path / "out")
    with pytest.raises(ls.InputError, match="--set"):
        ls.assess(tmp_path / "patient.toml", sample / "ecg.csv", tmp_path / "out", girth_mm=900)
    assert not (tmp_path / "out").exists()


def test_the_stored_scan_gives_the_result_that_the_fresh_one_gave(sample, assessment):
    again = ls.assess(assessment, sample / "ecg.csv", settings=COARSE)
    first = ls.read_ecg(assessment / "corrected.csv")
    assert again.corrected.values_mv == pytest.approx(first.values_mv, abs=1e-5)
    assert set(ls.list_figures(again)) == {file.stem for file in assessment.glob("figures/*.png")}
    # A change that is less likely than not is not listed as one.
    changes = again.effect.readings.changes
    key, one = next(iter(changes.items()))
    for chance, opening in (0.2, "No reading is likely"), (0.6, "Readings that change"):
        only = {key: replace(one, appears=chance, vanishes=0.0)}
        told = sentences(replace(again.effect.readings, changes=only))[0]
        assert told.startswith(opening)
        assert one.title in told


def test_another_scans_positions_are_carried_over_or_refused(assessment, tmp_path):
    other, shift = shutil.copytree(assessment / "patient", tmp_path / "other"), (0, 0, -30)
    skin, seen = read_surface(other / "torso.ply"), read_electrodes(other / "electrodes.csv")
    write_surface(other / "torso.ply", replace(skin, points=skin.points + shift))
    for folder in other, tmp_path:
        write_electrodes(folder / "electrodes.csv", replace(seen, points=seen.points + shift))
    body = ls.open_body(assessment)
    own = open_positions(assessment / "patient" / "electrodes.csv", body, "mm", "LPS")
    assert np.array_equal(own.points, seen.points)
    carried = open_positions(other / "electrodes.csv", body, "mm", "LPS")
    assert carried.measured().points == pytest.approx(seen.measured().points, abs=3)
    with pytest.raises(ls.InputError, match="another scan"):
        open_positions(tmp_path / "electrodes.csv", body, "mm", "LPS")
    assert set(body.guessed_sites) == {"V1", "V2", *seen.not_measured} - {"RL"}


def test_sex_and_landmarks_go_from_the_scan_to_every_later_result(sample, assessment, tmp_path):
    scan = json.loads((assessment / "patient" / "scan.json").read_text())
    sites = ls.place(assessment)
    low = (sites["V1"] + sites["V2"]) / 2 + (0, 0, 70)  # well below where the skin suggests
    notch = ls.open_body(assessment).skin.closest(low[None])[0][0]
    in_frame = np.transpose(scan["to_lps"]) @ notch
    (marks := tmp_path / "marks.csv").write_text(
        "name,x,y,z\nsternal notch,{},{},{}".format(*in_frame)
    )
    frame, ecg, patient = sample / "chest_depth.png", sample / "ecg.csv", tmp_path / "patient"
    ls.scan(frame, patient, sex="female", landmarks=marks)
    assert ls.place(patient)["V2"][2] < sites["V2"][2] - 30

    first = ls.assess(patient, ecg, tmp_path / "first", settings=COARSE)
    second = ls.assess(tmp_path / "first", ecg, electrodes=patient / "electrodes.csv")
    for result in first, second:
        assert result.effect.readings.sex == "female"
        assert result.placement.findings["V4"].up_mm > 25
    ls.personalise(ecg, tmp_path / "first", output=tmp_path / "map", report=False)
    assert ls.displace(tmp_path / "map", "V2=up:42").readings.sex == "female"
    assert ls.open_body(tmp_path / "map").landmarks.sternal_notch == pytest.approx(notch, abs=0.1)


def test_an_ecg_alone_is_assessed_on_the_template_without_a_solver(sample, cli, tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError")
    line = "assess", "--ecg", sample / "ecg.csv", "--sex", "female", "--girth", 1000, "--json"
    done = cli(*line, "-o", tmp_path / "out", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    summary = json.loads(done.stdout)
    assert "it is the template's: a woman" in done.stderr
    assert "it is the template" in (tmp_path / "out" / "report.html").read_text()
    assert (summary["sex"], summary["effect"]["readings"]["sex"]) == ("female", "female")
    assert ls.place(tmp_path / "out").placement.chest.girth_mm == pytest.approx(1000, abs=15)
    recorded, corrected = map(ls.read_ecg, (sample / "ecg.csv", tmp_path / "out/corrected.csv"))
    assert corrected.values_mv == pytest.approx(recorded.values_mv, abs=1e-5)


def test_a_result_keeps_which_sites_are_meant_and_the_notes_on_its_body(sample, tmp_path):
    config, sites = tmp_path / "her.toml", tmp_path / "sites.csv"
    kinds = 'electrodes.limbs = "mason-likar"\nelectrodes.breast = "under"'
    config.write_text(f'extends = "woman"\nanatomy.dextrocardia = true\n{kinds}')
    placed = ls.place(config, output=sites)
    assert placed["V4"][2] < ls.place(config, breast="on")["V4"][2] - 20
    first = ls.assess(config, sample / "ecg.csv", tmp_path / "a", settings=COARSE, electrodes=sites)
    again = ls.assess(tmp_path / "a", sample / "ecg.csv", electrodes=sites)
    assert first.misplaced == again.misplaced == []
    assert any("The heart is on the right" in note for note in again.notes)


def test_displace_moves_no_electrode_that_a_scan_did_not_see(assessment):
    table = assessment / "patient" / "electrodes.csv"
    unseen = set(read_electrodes(table).not_measured)
    assert unseen and not unseen & set(ls.displace(assessment, electrodes=table).shifts_mm)


def test_settings_for_what_a_scan_gives_are_refused(sample):
    with pytest.raises(InputError, match="A scan gives the skin"):
        ls.assess(
            sample / "chest_depth.png", sample / "ecg.csv", settings={"anatomy.body.fat_mm": 9}
        )
