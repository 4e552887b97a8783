"""One command for one patient, tried on the tutorial's sample, whose misplacement is known."""

import json
import shutil

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.ecg import CHEST_LEADS, Ecg
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.workbench.simulation import pipeline
from tests.support.browser import drag, number, opened, save_positions
from tests.support.manual import commands, printed_by

COARSE = {"mesh.heart_mm": 4, "mesh.skin_mm": 9, "mesh.far_mm": 36, "beat.duration_ms": 680}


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


@pytest.fixture
def no_simulation(monkeypatch):
    monkeypatch.setattr(pipeline, "run", lambda *_: pytest.fail("It simulated again."))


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
        assert page.inner_text("main h2") == "Findings"
        page.locator("#electrode-V2").scroll_into_view_if_needed()
        drag(page, "#electrode-V2", 8, -28)
        positions = save_positions(page, tmp_path / "moved.csv")
        done = cli("displace", assessment / "map", "--electrodes", positions, "--json")
        lead = json.loads(done.stdout)["leads"]["V2"]
        assert lead["rmse_uv"] > 20
        assert number(page, "#rmse-V2") == pytest.approx(lead["rmse_uv"], rel=0.02)
        shown = [float(end) for end in page.inner_text("#interval-V2").split("–")]
        assert shown == pytest.approx(lead["rmse_uv_interval"], rel=0.02, abs=1)
        assert page.locator(".band[d^=M]").count() == 1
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


@pytest.mark.usefixtures("no_simulation")
def test_another_ecg_reuses_the_simulation_and_a_sure_swap_is_undone(
    sample, assessment, data, tmp_path
):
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
    assert result.reused
    assert (result.cables.swap, result.cables.decided) == ("RA-LA", True)
    assert error_uv(result.corrected, ecg, "I") < 1
    assert (folder / "patient" / "torso.ply").exists()


@pytest.mark.usefixtures("no_simulation")
def test_without_measured_electrodes_nothing_is_judged_or_corrected(sample, assessment, tmp_path):
    config = assessment / "patient" / "patient.toml"
    positions = (config.parent / "electrodes.csv").read_text().replace("colour", "standard")
    (tmp_path / "unseen.csv").write_text(positions)
    options = {"electrodes": tmp_path / "unseen.csv", "settings": COARSE}
    result = ls.assess(config, sample / "ecg.csv", tmp_path / "out", **options)
    assert (result.placement, result.misplaced, len(result.not_measured)) == (None, [], 9)
    assert "placement is unknown" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.usefixtures("no_simulation")
def test_a_bad_ecg_or_a_stray_option_is_refused_before_any_work(sample, tmp_path):
    (tmp_path / "patient.toml").write_text('extends = "quick"')
    (tmp_path / "one.csv").write_text("time_ms,I\n" + "".join(f"{t},0\n" for t in range(999)))
    with pytest.raises(ls.InputError, match=r"one\.csv"):
        ls.assess(tmp_path / "patient.toml", tmp_path / "one.csv", tmp_path / "out")
    with pytest.raises(ls.InputError, match="--set"):
        ls.assess(tmp_path / "patient.toml", sample / "ecg.csv", tmp_path / "out", girth_mm=900)
    assert not (tmp_path / "out").exists()
