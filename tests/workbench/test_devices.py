"""Runs in other lead systems, postures and breaths, and the tutorial on a patch."""

import json
import shutil

import igl
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from leadshift import workbench as ls
from leadshift.common.arrays import unit
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.posture import pose
from leadshift.geometry.organs.motions import Motion
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import EXCITABLE, VENTRICULAR, Region
from leadshift.sensitivity.postures import usual_worth
from leadshift.sensitivity.zones import safe_zones
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import tissues_of
from tests.support.browser import drag, number, opened, save_positions
from tests.support.manual import blocks, commands, printed_by

STATES = """
extends = "quick"
output = { report = false, heart_frame_ms = 4 }
leads = { system = "standard", CC = "V5 - V1", E_S = "E - S" }
sweep.grid = { "anatomy.breath" = [0, 0.333] }
"""


@pytest.fixture(scope="module")
def supine(quick_run):
    mesh = read_mesh(quick_run / "mesh.vtu")[0]
    return mesh, find_ventricles(mesh)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    (config := tmp_path_factory.mktemp("states") / "states.toml").write_text(STATES)
    return ls.sweep(config, config.parent / "out", cores=1)


def centre(mesh):
    muscle = mesh.cells_in(VENTRICULAR)
    return np.average(mesh.centres[muscle], axis=0, weights=mesh.volumes[muscle])


def test_a_quiet_breath_moves_the_heart_as_published(supine):
    mesh, moved = supine[0], pose(*supine, Motion(breath=1 / 3)).mesh
    assert centre(moved) - centre(mesh) == pytest.approx([0, -1.3, -4.9], abs=0.05)
    heart = mesh.nodes_in(EXCITABLE)
    turn = Rotation.align_vectors(*(m.points[heart] - centre(m) for m in (moved, mesh)))[0]
    _, back, _ = turn.apply([0, 0, 1])
    left, _, _ = turn.apply([0, 0, -1])
    assert np.degrees([back, -left]) == pytest.approx([1.5, 1.2], abs=0.05)


@pytest.mark.parametrize(
    ("posture", "down"),
    [("left-side", (1, 0, 0)), ("right-side", (-1, 0, 0)), ("upright", (0, 0, -1))],
)
def test_the_heart_sags_whole_and_no_cell_turns_inside_out(supine, posture, down):
    mesh, out, full = supine[0], *(pose(*supine, Motion(posture, b)).mesh for b in (0, 1))
    assert 5 < (centre(out) - centre(mesh)) @ down < 15
    kept = igl.volume(full.points, mesh.tetrahedra) / mesh.volumes
    assert kept.min() > 0.3
    assert kept[mesh.cells_in(EXCITABLE)] == pytest.approx(1)
    lungs = mesh.regions == Region.LUNG
    assert 1.15 < full.volumes[lungs].sum() / out.volumes[lungs].sum() < 1.6


def test_a_sliver_on_the_skin_keeps_its_sense_as_the_wall_bends(supine):
    """Flat cells are laid on the skin. Where the wall's motion is concave, they would turn over."""
    mesh, ventricles = supine
    faces = mesh.skin_nodes[mesh.skin.triangles[::40]]
    a, b, c = mesh.points[faces].transpose(1, 0, 2)
    tips = (a + b + c) / 3 + 1e-4 * unit(np.cross(b - a, c - a))
    slivers = np.column_stack([faces, len(mesh.points) + np.arange(len(tips))])
    regions = np.r_[mesh.regions, np.full(len(tips), Region.TORSO)]
    flawed = Mesh(np.vstack([mesh.points, tips]), np.vstack([mesh.tetrahedra, slivers]), regions)
    posed = pose(flawed, ventricles, Motion(breath=1)).mesh
    assert igl.volume(posed.points, flawed.tetrahedra).min() > 0


def test_full_lungs_conduct_less():
    out, full = (tissues_of(load_config("quick", {"anatomy.breath": b})) for b in (0, 1))
    assert full.passive[Region.LUNG] == pytest.approx(out.passive[Region.LUNG] / 1.6)


def test_supine_is_the_plain_run_and_a_breath_keeps_its_nodes_and_its_beat(swept, quick_run):
    still, breathing = (case.body_map() for case in swept)
    plain = ls.open_map(quick_run).ecg
    assert still.ecg.leads == (*plain.leads, "CC", "E_S")
    assert still.ecg.values_mv[:, :12] == pytest.approx(plain.values_mv, abs=2e-3)
    skins = [one.potentials.surface for one in (still, breathing)]
    assert np.array_equal(*(skin.triangles for skin in skins))
    carried = skins[0].sampler(still.electrodes.points) @ skins[1].points
    assert breathing.electrodes.points == pytest.approx(carried, abs=0.2)
    assert 1 < np.linalg.norm(breathing.electrodes["V2"] - still.electrodes["V2"]) < 6
    before, after = (read_mesh(case.folder / "mesh.vtu")[1] for case in swept)
    assert np.array_equal(before["segment"], after["segment"])
    assert np.nanmedian(np.abs(before["activation_ms"] - after["activation_ms"])) < 0.3


def test_a_move_of_a_breaths_worth_changes_the_lead_as_much(swept):
    still, states = swept.finished[0].body_map(), swept.states.set_index("lead")
    for lead in "V2", "CC":
        own = states.loc[lead]
        ways = safe_zones(still).mm["V2"]
        moves = [f"{own.electrode}={way}:{own.worth_mm}" for way in ways]
        sizes = [ls.displace(still, move).leads[lead].rmse_uv for move in moves]
        assert np.mean(sizes) == pytest.approx(own.rmse_uv, rel=0.05)
    shipped = np.median(usual_worth().quiet_breath)  # of the finer mesh
    assert states.worth_mm[list(CHEST)].median() == pytest.approx(shipped, rel=0.2)
    assert "Posture and breathing" in (swept.folder / "report.html").read_text("utf-8")
    assert "as much as a move of" in swept.findings[0]


def test_a_posed_run_is_replayed_in_its_posture_and_in_any_system(swept):
    run = swept.finished[1].folder
    assert ls.replay(run).rd < 0.01
    frank, expected = ls.replay(run, leads="frank").ecg, ls.open_map(run, leads="frank").ecg
    wanted = np.interp(frank.times_ms, expected.times_ms, expected["X"])
    assert frank["X"] == pytest.approx(wanted, abs=0.02)


def test_what_cannot_take_a_posture_says_so(quick_run, tmp_path):
    with pytest.raises(InputError, match="recorded supine"):
        ls.fit("quick", ecg=quick_run, output=tmp_path / "fit", settings={"anatomy.breath": 1})
    (tmp_path / "up.toml").write_text('extends = "quick"\nanatomy.posture = "upright"')
    assert "taken supine" in " ".join(ls.open_body(tmp_path / "up.toml").notes)


def test_the_live_report_moves_a_group_as_displace_does(browser, quick_run, tmp_path):
    rows = "name,lead,site,group\nAB,A1 - B1,,\nA1,,V2 up:40,patch\nB1,,A1 left:60,patch\n"
    (leads := tmp_path / "leads.csv").write_text(rows)
    with opened(browser, ls.report(quick_run, tmp_path / "page.html", leads=leads)) as page:
        drag(page, "#electrode-A1", 0, 25)
        moved = ls.displace(
            quick_run, electrodes=save_positions(page, tmp_path / "to.csv"), leads=leads
        )
        assert number(page, "#rmse-AB") == pytest.approx(moved.leads["AB"].rmse_uv, rel=0.03)
    assert moved.shifts_mm["B1"] == pytest.approx(moved.shifts_mm["A1"], rel=0.25)
    assert moved.readings is None


def test_the_tutorial_on_a_patch_can_be_followed(quick_run, swept, tmp_path):
    (tmp_path / "patch.csv").write_text(*blocks("patch", "csv"))
    shutil.copytree(quick_run, tmp_path / "out")
    (tmp_path / "people").symlink_to(swept.folder)
    for words in commands("patch"):
        if words[0] == "best-lead":
            assert "put the patch's" in " ".join(printed_by(words, tmp_path).split())
    found = json.loads((tmp_path / "one" / "best-lead.json").read_text())["layout"]
    beat = ls.open_map(quick_run)
    a, b = beat.potentials.at_points(np.array([found["points_mm"][name] for name in "AB"])).T
    qrs = (beat.ecg.times_ms >= beat.waves.qrs_onset) & (beat.ecg.times_ms <= beat.waves.j)
    assert found["waves"]["QRS"]["nominal_uv"] == pytest.approx(
        1000 * np.ptp((a - b)[qrs]), rel=0.01
    )
    assert len(pd.read_csv(tmp_path / "all" / "sizes.csv")) == 2 * 3
