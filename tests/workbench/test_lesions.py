"""Segments, lesions, lead fields and eikonal beats, on the mesh of a `quick` run."""

import numpy as np
import pytest

from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.regions import Region
from leadshift.sensitivity.infarct.locator import shipped_locator
from leadshift.sensitivity.infarct.torso_lines import LineBeat, line_beat, torso_lines
from leadshift.solvers.cells.fitzhugh_nagumo import levels_of
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import plan_heartbeat, tissues_of
from leadshift.workbench.storage.runs import open_map
from tools.training.eikonal_beats import Conduction, eikonal_beat, eikonal_heart, random_beat


@pytest.fixture(scope="module")
def body(quick_run):
    mesh, arrays = read_mesh(quick_run / "mesh.vtu")
    return mesh, arrays["segment"]


@pytest.fixture(scope="module")
def healthy(quick_run):
    return open_map(quick_run)


@pytest.fixture(scope="module")
def heart(body, healthy):
    return eikonal_heart(body[0], healthy.electrodes, tissues_of(load_config("quick")))


def test_segments_lie_where_their_names_say(body):
    mesh, segments = body
    right, *at = (mesh.centres[segments == number].mean(axis=0) for number in range(18))
    anterior, anteroseptal, inferoseptal, inferior, inferolateral, anterolateral = at[6:12]
    assert anterior[2] > inferior[2] + 30
    assert anteroseptal[1] < inferolateral[1] - 30
    assert inferoseptal[0] < anterolateral[0] - 20
    assert np.linalg.norm(np.array(at[6:12]) - right, axis=1).argmin() in (1, 2)
    assert np.array_equal(np.sign(at[16] - np.mean(at[:6], axis=0)), [1, -1, -1])
    volumes = np.bincount(segments, mesh.volumes)[1:]
    assert volumes / volumes.mean() == pytest.approx(1, abs=0.4)


def test_a_scar_leaves_the_muscle_and_ischaemia_changes_it(body):
    mesh, segments = body
    settings = {"scar.segments": [4, 10], "scar.depth": 0.5, "ischaemia.segments": [7, 13]}
    config = load_config("quick", settings)
    plan = plan_heartbeat(config, mesh)
    assert set(segments[plan.scar]) == {4, 10}
    share = mesh.volumes[plan.scar].sum() / mesh.volumes[np.isin(segments, [4, 10])].sum()
    assert 0.35 < share < 0.55  # the inner half of a ring is the smaller
    wall = np.flatnonzero(np.isin(segments, [4, 10]))
    assert plan.scar[wall[plan.ventricles.left.distance(mesh.centres[wall]) < 2]].all()
    muscle = plan.problem.myocardium
    assert not plan.scar[muscle.body_cells].any()

    cells = np.isin(segments, [7, 13]) & (mesh.regions == Region.VENTRICLES)
    nodes = muscle.mesh.tetrahedra[cells[muscle.body_cells]].ravel()
    without = plan_heartbeat(load_config("quick", settings | {"ischaemia.segments": []}), mesh)
    sick, well = (levels_of(one.problem.cell_parameters[nodes]) for one in (plan, without))
    zone = config.ischaemia
    assert np.median(sick.rest_mv - well.rest_mv) == pytest.approx(zone.rest_rise_mv)
    assert np.median(sick.amplitude_mv / well.amplitude_mv) == pytest.approx(zone.amplitude_share)


def test_the_graphs_conductances_dissipate_what_a_uniform_field_does(heart):
    a, b = heart.mesh.points[heart.graph.ends.T] @ np.array([0.6, 0, 0.8])
    working = heart.mesh.regions == Region.VENTRICLES
    power = np.sum(heart.conductances * (a - b)[heart.graph.cell_edges] ** 2, axis=1)
    sigma_i = load_config("quick").tissue.ventricles.sigma_i
    assert power[working] == pytest.approx(sigma_i * heart.mesh.volumes[working])


def test_an_eikonal_beat_with_the_solvers_timing_gives_the_solvers_map(quick_run, heart, healthy):
    """Lead fields against the bidomain's own potentials, summed over the QRS."""
    mesh, arrays = read_mesh(quick_run / "mesh.vtu")
    own = {
        tuple(centre): time
        for centre, time in zip(mesh.centres, arrays["activation_ms"], strict=True)
    }
    times = heart.mesh.node_average(np.array([own[tuple(c)] for c in heart.mesh.centres]))
    cells, nodes = np.ones(len(heart.depths)), np.ones(len(times))
    eikonal = eikonal_beat(heart, Conduction(0.01 * cells, cells, times, nodes, 0 * nodes, 2)).qrs
    solved = line_beat(healthy, torso_lines(healthy.potentials.surface, healthy.electrodes)).qrs
    assert np.corrcoef(eikonal.sum(axis=0).ravel(), solved.sum(axis=0).ravel())[0, 1] > 0.9
    assert 0.6 < np.ptp(eikonal) / np.ptp(solved) < 1.6


def test_a_scar_over_every_source_blocks_an_eikonal_beat(heart):
    cells, nodes = np.ones(len(heart.depths)), np.ones(len(heart.mesh.points))
    assert eikonal_beat(heart, Conduction(0 * cells, cells, nodes, nodes, nodes, 2)) is None


def test_the_locator_knows_fresh_eikonal_beats_whatever_their_gain(heart):
    random, locator = np.random.default_rng(1), shipped_locator()
    beats, truths = zip(*(random_beat(heart, random) for _ in range(40)), strict=True)
    found = [locator.locate(beat) for beat in beats]
    assert np.mean([a.finding.kind == b.kind for a, b in zip(found, truths, strict=True)]) > 0.7
    louder = locator.locate(LineBeat(3 * beats[0].qrs, 3 * beats[0].st))
    assert louder.probabilities == pytest.approx(found[0].probabilities)
