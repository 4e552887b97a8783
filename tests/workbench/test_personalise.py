import hashlib
import importlib.metadata
import json
import shutil

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.body_map import CAVEATS
from leadshift.workbench.commands.best_lead import report as best_lead
from leadshift.workbench.commands.displace import report as displacement
from leadshift.workbench.commands.run import report as run
from leadshift.workbench.storage.recordings import open_recording


@pytest.fixture(scope="module")
def folder(cli, quick_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("personal") / "map"
    done = cli("personalise", quick_run / "ecg.csv", "--run", quick_run, "-o", folder, "--json")
    assert json.loads(done.stdout)["kind"] == "personal"
    return folder


def test_the_stored_map_is_the_one_in_memory(folder, quick_run):
    stored, own = ls.open_map(folder), ls.open_map(quick_run)
    held = ls.personalise(open_recording(quick_run / "ecg.csv"), quick_run).body_map
    assert stored.potentials.times_ms == pytest.approx(own.potentials.times_ms)
    assert stored.potentials.surface.points == pytest.approx(own.potentials.surface.points)
    assert stored.ecg.values_mv == pytest.approx(own.ecg.values_mv, abs=2e-3)
    moved = [ls.displace(one, "V2=up:42").rmse_uv_intervals["V2"] for one in (stored, held)]
    assert moved[0] == pytest.approx(moved[1], rel=1e-3)


def test_displace_gives_an_interval_or_says_that_the_beat_is_generic(folder, quick_run):
    own, generic = (ls.displace(one, "V2=up:42") for one in (folder, quick_run))
    lead = displacement.to_json(own)["leads"]["V2"]
    assert lead["rmse_uv_interval"][0] < lead["rmse_uv"] < lead["rmse_uv_interval"][1]
    assert displacement.to_json(own)["caveat"] is None
    assert "90% interval" in displacement.sections(own)[0].blocks[1].header
    assert displacement.to_json(generic)["caveat"] == CAVEATS["generic"]
    assert CAVEATS["generic"] in displacement.sections(generic)[0].blocks


def test_only_a_generic_run_carries_the_caveat(folder, quick_run):
    assert ls.Run(quick_run).summary["caveat"] == CAVEATS["generic"]
    assert CAVEATS["generic"] in run.sections(ls.Run(quick_run))[0].blocks
    generic, own = ((one / "report.html").read_text("utf-8") for one in (quick_run, folder))
    assert "of a generic beat" in generic
    assert "of a generic beat" not in own
    assert "Where this is a guess" in own


def test_the_analyses_take_sizes_from_the_distribution(folder, quick_run):
    own = ls.open_map(folder)
    moved = ls.displace(own, "V1-V3=up:42")
    comparison = ls.compare(folder, quick_run)
    assert comparison.maps["R"].correlation > 0.8
    case = comparison.moves.cases["van Dam 3"]
    assert case.rmse_uv["V2"].simulated == pytest.approx(moved.leads["V2"].rmse_uv, rel=1e-3)

    check = ls.check_placement(folder / "skin.vtp", moved.electrodes, run=folder)
    error = check.findings["V2"].expected_error_uv
    assert error == pytest.approx(moved.leads["V2"].rmse_uv, rel=0.02)
    assert CAVEATS["generic"] not in check.notes

    studies = [ls.best_lead(folder)]
    assert np.isfinite(studies[0].sizes_uv["best"]).all()
    assert "personal map" in best_lead.to_json(studies)["studies"][0]["notes"][0]


def test_a_stored_maps_warnings_come_with_what_is_read_from_it(quick_run, tmp_path, caplog):
    ecg = ls.open_map(quick_run).ecg
    without_v3 = ls.Ecg(ecg.times_ms, ecg.leads, ecg.values_mv * (np.array(ecg.leads) != "V3"))
    ls.personalise(without_v3, quick_run, output=tmp_path / "map", report=False)
    caplog.clear()
    notes = ls.displace(tmp_path / "map", "V3=up:20").notes
    assert any("Estimated" in note and "V3" in note for note in notes)
    assert "Estimated" in caplog.text


def test_the_draws_of_a_move_change_by_as_much_as_is_stated(folder):
    own = ls.open_map(folder)
    moved = ls.displace(own, "V1-V2=up:84")
    inside = (own.ecg.times_ms >= moved.window_ms[0]) & (own.ecg.times_ms <= moved.window_ms[1])

    def v2_uv(ecg):
        return 1000 * np.sqrt(np.mean((ecg.values_mv - own.ecg.values_mv)[inside, 7] ** 2))

    stated = moved.leads["V2"].rmse_uv
    assert np.mean([v2_uv(draw) for draw in moved.draws]) == pytest.approx(stated, rel=0.02)
    assert v2_uv(moved.ecg) < stated and "mean of what is likely" in moved.notes[-1]
    third = ls.displace(own, "V1-V2=up:84", draw=3)
    assert third.ecg.values_mv == pytest.approx(moved.draws[2].values_mv)


def test_a_runs_notes_go_wherever_its_beat_goes(quick_run, tmp_path, caplog):
    run = shutil.copytree(quick_run, tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps(summary | {"notes": ["The apex is odd."]}))
    assert "The apex is odd." in displacement.to_json(ls.displace(run, "V2=up:42"))["notes"]
    assert "The apex is odd." in caplog.text
    assert "The apex is odd." in ls.compare(run, quick_run).notes


def test_the_sex_in_an_ecgs_file_goes_before_a_borrowed_bodys(folder, quick_run, tmp_path):
    assert ls.open_map(quick_run).sex == "male" and ls.open_map(folder).sex is None
    (tmp_path / "hers.csv").write_text("Sex: Female\n" + (quick_run / "ecg.csv").read_text())
    assert ls.personalise(tmp_path / "hers.csv", quick_run).body_map.sex == "female"


def test_a_personal_maps_zones_end_at_its_bodys_limit_by_displaces_rmse(quick_run, tmp_path):
    (tmp_path / "strict.toml").write_text('extends = "quick"\noutput.zone_uv = 30')
    own = ls.personalise(quick_run / "ecg.csv", tmp_path / "strict.toml").body_map
    mm = ls.safe_zones(own).mm["V2"]["up"]
    assert ls.displace(own, f"V2=up:{mm}").leads["V2"].rmse_uv == pytest.approx(30, rel=0.02)


def test_a_result_records_its_call_and_the_checksums_of_its_inputs(folder, quick_run):
    def sha256(name):
        return hashlib.sha256((quick_run / name).read_bytes()).hexdigest()

    text = (folder / "provenance.json").read_text()
    record, (ecg, run) = json.loads(text), json.loads(text)["inputs"]
    assert (record["call"], record["arguments"]["ecg"]) == ("personalise", "ecg.csv")
    assert record["versions"]["leadshift"] == importlib.metadata.version("leadshift")
    assert ecg == {"name": "ecg.csv", "sha256": sha256("ecg.csv")}
    assert run["files"]["potentials.h5"] == sha256("potentials.h5")
    assert str(quick_run.parent) not in text
