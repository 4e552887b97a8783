"""Given hearts, from a config of a few lines to a beat."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.organs.aha_segments import aha_segments
from leadshift.geometry.organs.fit_to_chest import heart_axes
from leadshift.geometry.organs.sides import MIRROR, mirrored
from leadshift.geometry.organs.ventricles import with_purkinje_layer
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.simulation.body import read_body
from leadshift.workbench.simulation.checks import atrial_notes
from leadshift.workbench.simulation.problem import plan_heartbeat
from tests.support import hearts


@pytest.fixture(scope="module")
def whole_heart(tmp_path_factory):
    """A scene of named parts, in metres and a frame of its own. One atrium has no inside."""
    folder, scene = tmp_path_factory.mktemp("heart"), trimesh.Scene()
    fields = {
        "left_ventricle": hearts.left_wall,
        "right_ventricle": hearts.right_wall,
        "left_atrium": hearts.atrium(0),
        "right_atrium": hearts.atrium(-44, solid=True),
        "mitral_valve": hearts.ellipsoid((0, 0, 0), (23, 23, 4)),
    }
    for name, field in fields.items():
        part = hearts.surface(field)
        points = Rotation.random(rng=1).apply(part.points) / 1000
        scene.add_geometry(trimesh.Trimesh(points, part.triangles), node_name=name)
    scene.export(folder / "heart.glb")
    settings = {"anatomy.ventricles": folder / "heart.glb", "anatomy.unit": "m"}
    settings |= {"beat.av_delay_ms": 120, "beat.duration_ms": 600, "output.report": False}
    settings |= {"mesh.skin_mm": 14, "mesh.far_mm": 50, "output.frame_ms": 2}
    config = load_config("quick", settings)
    summary = pipeline.run(config, folder / "run")
    return config, summary, *read_mesh(folder / "run/mesh.vtu")


def test_a_heart_in_its_own_frame_is_laid_as_the_template_lies(whole_heart):
    _, summary, mesh, _ = whole_heart
    lateral, _, to_base = heart_axes(32, 38, 0)
    assert summary["heart"]["long_axis"] == pytest.approx(-to_base, abs=0.1)
    assert summary["heart"]["lateral_axis"] == pytest.approx(lateral, abs=0.1)
    muscle = mesh.volumes[mesh.cells_in(VENTRICULAR)].sum() / 1000
    assert muscle == pytest.approx(hearts.ml(hearts.muscle), rel=0.06)
    notes = " ".join(summary["notes"])
    assert all(words in notes for words in ("mitral_valve", "turned and moved", "got walls"))


def test_given_atria_beat_from_the_right_and_the_ventricles_after_the_delay(whole_heart):
    _, summary, mesh, arrays = whole_heart
    times, ecg = summary["activation_ms"], summary["ecg"]
    assert times["atria"]["share"] > 0.99
    assert times["ventricles"]["first"] - times["atria"]["first"] == pytest.approx(120, abs=10)
    assert ecg["pr_ms"] == pytest.approx(120, abs=15) and "P" in summary["maps"]
    assert ecg["leads"]["I"]["p_mv"] > 0 and ecg["leads"]["II"]["p_mv"] > 0
    atria = mesh.regions == Region.ATRIA
    first = mesh.centres[atria][np.nanargmin(arrays["activation_ms"][atria])]
    left, back, up = first - mesh.centres[atria].mean(axis=0)
    assert left < -10 and back > 0 and up > 0


def test_a_beat_that_dies_in_the_atria_is_noted(whole_heart):
    config, _, mesh, _ = whole_heart
    heartbeat = plan_heartbeat(config, mesh)
    x = heartbeat.problem.myocardium.mesh.points[:, 0]
    assert not atrial_notes(heartbeat, SimpleNamespace(activation_ms=x))
    right_half = np.where(x < mesh.centres[mesh.regions == Region.ATRIA, 0].mean(), 30, np.nan)
    assert "P wave" in atrial_notes(heartbeat, SimpleNamespace(activation_ms=right_half))[0]


def test_dextrocardia_is_the_same_beat_in_a_mirror(whole_heart):
    config, _, mesh, _ = whole_heart
    anatomy = config.anatomy.model_copy(update={"dextrocardia": True})
    usual = plan_heartbeat(config, mesh)
    image = plan_heartbeat(
        config.model_copy(update={"anatomy": anatomy}), replace(mesh, points=mesh.points * MIRROR)
    )
    nodes = usual.problem.myocardium.mesh.points
    for one, other in zip(usual.problem.stimuli, image.problem.stimuli, strict=True):
        centres = [np.average(nodes, axis=0, weights=s.rise_mv) for s in (one, other)]
        assert np.linalg.norm(centres[0] - centres[1]) < 8  # two elements
    points = mesh.centres[mesh.cells_in(VENTRICULAR)][::20]
    segments = aha_segments(image.ventricles, points * MIRROR)
    assert np.mean(aha_segments(usual.ventricles, points) == segments) > 0.9
    fibres = usual.ventricles.fibres(points) * image.ventricles.fibres(points * MIRROR) * MIRROR
    assert np.median(np.abs(fibres.sum(axis=1))) > 0.99


def test_the_fast_layer_leaves_most_of_a_thin_wall_to_working_muscle(whole_heart):
    mesh = whole_heart[2]
    regions = np.where(mesh.regions == Region.PURKINJE, Region.VENTRICLES, mesh.regions)
    thin = with_purkinje_layer(replace(mesh, points=0.4 * mesh.points, regions=regions))
    muscle = thin.cells_in(VENTRICULAR)
    share = np.average(thin.regions[muscle] == Region.PURKINJE, weights=thin.volumes[muscle])
    assert 0.15 < share < 1 / 3


def test_the_template_takes_dextrocardia():
    usual, image = (
        read_body(load_config("quick", {"anatomy.dextrocardia": side})) for side in (False, True)
    )
    assert not usual.notes and "on the right" in image.notes[0]
    usual, image, chest = usual.organs, image.organs, usual.organs.chest
    assert image.heart_outline == pytest.approx(mirrored(usual.heart_outline, chest), abs=1)
    points = chest.centre + np.random.default_rng(0).uniform(-100, 100, (2000, 3))
    assert np.mean(usual.in_lungs(points) == image.in_lungs(mirrored(points, chest))) > 0.99
