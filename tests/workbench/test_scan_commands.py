import json

import numpy as np
import pytest
from PIL import Image

from leadshift import workbench as ls
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.surfaces import read_surface, write_surface
from leadshift.geometry.surface import Surface
from leadshift.workbench.commands.scan import report
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.body import read_body
from tests.support.mannequin import (
    INTRINSICS,
    NOTCH_Z,
    chest_points,
    mannequin,
    on_front,
    tape,
    write_frame,
)


def test_scan_writes_a_patient_that_run_accepts(cli, tmp_path):
    write_frame(tmp_path / "a_depth.png", chest_points()[:4], colour=True)
    out = tmp_path / "patient"
    done = cli("scan", tmp_path / "a_depth.png", "--intrinsics", INTRINSICS, "-o", out, "--json")
    summary = json.loads(done.stdout)
    assert summary == json.loads((out / "scan.json").read_text())
    assert summary["electrodes"]["V2"]["source"] == "colour"
    assert "V6" in summary["not_visible"]
    assert summary["landmarks"] == {}
    assert "No sticker was found" in done.stderr
    sites, torso = read_electrodes(out / "electrodes.csv"), read_surface(out / "torso.ply")
    assert summary["chest_circumference_mm"] == pytest.approx(tape(torso, sites["V2"][2]), abs=10)
    assert Image.open(out / "fit.png").width > 1000

    body = read_body(load_config(out / "patient.toml"))
    np.testing.assert_allclose(body.electrodes.select(CHEST).points, sites.select(CHEST).points)
    assert body.skin.volume == pytest.approx(torso.volume)


def test_a_sticker_on_the_notch_is_kept_and_sets_the_sites_by_sex(tmp_path):
    frame, notch = tmp_path / "a_depth.png", on_front(0, NOTCH_Z)
    pose = write_frame(frame, [*chest_points()[:4], notch], colour=True, whole=True)
    man = ls.scan(frame, tmp_path / "man", intrinsics=INTRINSICS, sex="male")
    stored = ls.open_body(tmp_path / "man")
    assert np.array_equal(stored.landmarks.sternal_notch, man.body.landmarks.sternal_notch)
    summary = json.loads((tmp_path / "man" / "scan.json").read_text())
    found = summary["landmarks"]["sternal_notch"]
    assert found["source"] == "colour"
    assert moved(found["point_mm"] @ np.array(summary["to_lps"]), pose) == pytest.approx(
        notch, abs=4
    )

    assert "Sternal notch: a sticker, found by colour" in str(report.sections(man))
    # On CT, men's fourth space lies up to 134 mm from the notch, and women's under 120.
    between = man.scan.standard.electrodes.select(CHEST[:2]).points.mean(axis=0)
    assert 120 < np.linalg.norm(between - found["point_mm"]) < 134


def test_a_refused_scan_exits_2_and_writes_nothing(cli, tmp_path):
    Image.new("L", (640, 480), 90).save(tmp_path / "a.png")
    done = cli("scan", tmp_path / "a.png", "--camera", "kinect", "-o", tmp_path / "out", status=2)
    assert "8-bit" in done.stderr
    assert not (tmp_path / "out").exists()


def test_place_reads_another_frame_reports_repairs_and_writes_lps(cli, tmp_path):
    body = mannequin()
    write_surface(tmp_path / "a.stl", Surface(body.points * (-0.1, -0.1, 0.1), body.triangles[1:]))
    options = "--unit", "cm", "--axes", "RAS", "--json"
    done = cli("place", tmp_path / "a.stl", "-o", tmp_path / "a.csv", *options)
    assert "Filled 1 hole" in done.stderr
    assert (tmp_path / "a.csv").read_text().startswith("name,x,y,z\n")
    sites = read_electrodes(tmp_path / "a.csv")
    assert len(sites.names) == 16
    assert np.linalg.norm(sites["V2"] - chest_points()[1]) < 10
    assert 10 < json.loads(done.stdout)["electrodes"]["V2"]["uncertainty_mm"] < 25
