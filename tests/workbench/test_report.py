import base64
import json
import shutil
import sys
import tempfile

import numpy as np
import pytest
import pyvista as pv

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import read_ecg
from leadshift.common.messages import collecting_warnings
from leadshift.common.worker import Worker
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import Region
from leadshift.geometry.surface import Surface
from leadshift.sensitivity.maps import sensitivity_maps
from leadshift.sensitivity.zones import safe_zones
from leadshift.workbench.config.load import load_config
from leadshift.workbench.pages import beat_figures, explorer
from leadshift.workbench.pages.blocks import Facts, Listing, ReportSection, ReportTable, write_page
from leadshift.workbench.pages.figures import scene
from leadshift.workbench.pages.figures.anatomy import cut_heart
from leadshift.workbench.simulation import pipeline, ranks
from tests.support.known_beats import TIMES, beat_on, saved, sphere, torso_beat


def test_users_text_stays_text_in_a_page(tmp_path):
    text = "<b>{{ 6 * 7 }}"
    blocks = [text, ReportTable([text], [[text]], text), Facts([(text, text)]), Listing(text, text)]
    write_page(
        tmp_path / "page.html", text, [ReportSection(text, blocks)], subtitle=text, notes=[text]
    )
    page = (tmp_path / "page.html").read_text()
    assert "<b>" not in page
    assert page.count("&lt;b&gt;{{ 6 * 7 }}") == 13


def test_a_fine_skin_of_pure_noise_still_fits_the_page_and_admits_its_error():
    ball = sphere(6, radius=150)
    noise = np.random.default_rng(0).standard_normal((len(TIMES), len(ball.points)), np.float32)
    beat = beat_on(ball, noise)
    data = explorer.explorer_data(beat, sensitivity_maps(beat), safe_zones(beat))
    assert len(json.dumps(data)) < 11e6
    assert data["thinned"]
    assert data["errorUv"] > 500
    corners = np.frombuffer(base64.b64decode(data["triangles"]), "<u2")
    assert 10_000 < corners.max() < explorer.MAX_NODES


@pytest.mark.parametrize("renderer_works", [True, False])
def test_a_picture_shows_the_patients_left_on_its_right(monkeypatch, renderer_works):
    if not renderer_works:
        monkeypatch.setattr(sys, "executable", shutil.which("false"))
    ball, aside = sphere(3), np.array([100, 0, 0])
    left, right = (Surface(ball.points + shift, ball.triangles) for shift in (aside, -aside))
    layers = [scene.Layer(left, "red"), scene.Layer(right, "blue")]
    (picture,) = scene.render([scene.Scene(layers, height_px=100)])
    red_over_blue = picture.pixels[50, [50, 150]].astype(int) @ [1, 0, -1]
    assert red_over_blue[0] < -50 < 50 < red_over_blue[1]
    assert picture.pixels[2, 2].min() == 255


def test_scenes_never_lie_in_the_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with Worker() as worker:
        scene.start_rendering(worker, [scene.Scene([scene.Layer(sphere(1))])])
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("process_lives", [True, False])
def test_a_run_on_two_cores_has_the_same_figures(monkeypatch, quick_run, tmp_path, process_lives):
    def solved_before(_config, _mesh, folder, _layout):
        for name in ("mesh.vtu", "potentials.h5"):
            shutil.copy(quick_run / name, folder)
        summary = json.loads((quick_run / "summary.json").read_text())
        return summary | {"notes": []}

    monkeypatch.setattr(pipeline, "simulate", solved_before)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(ranks, "granted_cores", lambda: 2)
    if process_lives:  # then only it can draw the maps
        monkeypatch.setattr(beat_figures, "skin_figure", None)
    else:
        monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with collecting_warnings() as notes:
        ls.run("quick", tmp_path / "run")
    ours, serial = (
        {file.stem: file.read_bytes() for file in (run / "figures").iterdir()}
        for run in (tmp_path / "run", quick_run)
    )
    assert ours.keys() == serial.keys()
    is_plain = any("drawn plainly" in note for note in notes)
    assert [name for name in ours if ours[name] != serial[name]] == ["anatomy"] * is_plain
    assert is_plain != process_lives


def test_no_process_starts_early_without_a_core_or_a_report(monkeypatch):
    for cores, threads, report in (1, "2", True), (2, "1", True), (2, "2", False):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        monkeypatch.setattr(ranks, "granted_cores", lambda count=cores: count)
        with ranks.report_worker(load_config("quick", {"output.report": report})) as worker:
            assert worker is None


def test_a_cut_through_a_block_has_its_area_and_each_cells_own_time():
    block = pv.ImageData(dimensions=(9, 9, 9), spacing=(5, 4, 3)).to_tetrahedra()
    cells = block.cell_connectivity.reshape(-1, 4)
    mesh = Mesh(block.points, cells, np.full(len(cells), Region.VENTRICLES))
    cut = cut_heart(mesh, mesh.centres[:, 0], None)
    assert np.abs(np.linalg.det(np.diff(cut.corners, axis=1))).sum() / 2 == pytest.approx(40 * 24)
    assert cut.activation_ms - 20 == pytest.approx(cut.corners[:, :, 0].mean(axis=1), abs=5)


def test_a_run_keeps_its_figures_and_a_small_page(quick_run):
    page = (quick_run / "report.html").read_text()
    figures = sorted((quick_run / "figures").glob("*.png"))
    assert {"anatomy", "ecg", "heart", "potential", "sensitivity"} <= {f.stem for f in figures}
    assert all(base64.b64encode(file.read_bytes()).decode() in page for file in figures)
    assert len(page.encode()) <= 15e6


def test_displace_writes_the_moved_ecg_and_refuses_a_bad_move(cli, tmp_path):
    beat = torso_beat()
    folder, moved = saved(beat, tmp_path / "beat"), tmp_path / "new" / "moved.csv"
    done = cli("displace", folder, "--move", "V2=up:42", "--window", "0:698", "-o", moved, "--json")
    rmse = np.sqrt(np.mean((read_ecg(moved)["V2"] - beat.ecg["V2"]) ** 2))
    assert json.loads(done.stdout)["leads"]["V2"]["rmse_uv"] == pytest.approx(1000 * rmse, rel=1e-3)
    assert "up, up-left" in cli("displace", folder, "--move", "V2=north:4", status=2).stderr


def test_a_measured_map_gets_the_same_page(cli, data, tmp_path):
    cli("report", data / "ecgsim-normal-male", "-o", tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text()
    assert 'id="explorer"' in page
    assert "no P wave" in page
