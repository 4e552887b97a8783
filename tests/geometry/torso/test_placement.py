import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from leadshift.common.coordinates import to_lps
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import place, place_on_mended
from tests.support.mannequin import HEIGHT, SHOULDERS, mannequin, tape


def chest(placement):
    return placement.electrodes.select(CHEST).points


def mean_distance(a, b):
    return np.linalg.norm(a - b, axis=1).mean()


def test_recorded_sites_are_met_within_20_mm(data):
    folder = data / "ecgsim-normal-male"
    torso = read_surface(folder / "model/thorax.tri", axes="ALS")
    recorded = read_electrodes(folder / "electrodes.csv", axes="ALS").select(CHEST).points
    assert mean_distance(chest(place(torso)), recorded) < 20

    torso = read_surface(data / "cinc2007-dalhousie/daltorso.pts", axes="LIP")
    nodes = [169], [171], [192, 193], [216], [217, 218, 218], [219]
    recorded = np.array([torso.points[np.subtract(n, 1)].mean(axis=0) for n in nodes])
    assert mean_distance(chest(place(torso)), recorded) < 20


@pytest.mark.parametrize("whole", [False, True])
def test_the_frame_is_the_papers(whole):
    placed = place(mannequin(whole))
    assert placed.frame.inferred == ()
    assert placed.frame.height_mm == pytest.approx(HEIGHT, abs=12)
    np.testing.assert_allclose(placed.frame.reference, [0, 0, SHOULDERS - HEIGHT / 4], atol=10)


def test_sites_lie_on_the_skin_in_anatomical_order():
    placed = place(mannequin())
    sites = placed.electrodes
    assert mannequin().distance(sites.points).max() < 1e-6
    order = ["V5R", "V4R", "V3R", *CHEST, "V7", "V8", "V9"]
    x, y, _ = sites.select(order).points.T
    assert (np.diff(np.arctan2(x, -y)) > 0).all()
    assert np.ptp(sites.select(["V4", "V5", "V6", "V7", "V8", "V9", "V4R"]).points[:, 2]) < 2
    assert 35 < sites["V2"][2] - sites["V4"][2] < 50
    assert sites["V6"][0] == pytest.approx(165, abs=4)
    np.testing.assert_allclose(sites["V4R"], sites["V4"] * (-1, 1, 1), atol=2)
    assert placed.chest.girth_mm == pytest.approx(tape(mannequin(), sites["V2"][2]), abs=3)


def test_mason_likar_sites_are_on_the_front_of_the_trunk():
    standard, trunk = (place(mannequin(), kind).electrodes for kind in ("standard", "mason-likar"))
    assert 0 < trunk["LA"][0] < standard["LA"][0]
    assert trunk["RA"][0] < 0
    assert trunk["LA"][1] < -20
    assert standard["LL"][2] < SHOULDERS - HEIGHT < trunk["LL"][2] - 150


def test_sites_follow_a_body_that_is_turned_and_far_away():
    turn, body = Rotation.from_euler("zy", [20, 8], degrees=True), mannequin()
    placed = place(Surface(turn.apply(body.points) + 7000, body.triangles))
    assert mean_distance(turn.inv().apply(chest(placed) - 7000), chest(place(body))) < 4


def test_a_torso_open_at_the_neck_and_waist_infers_its_crotch():
    body = mannequin()
    z = body.points[body.triangles, 2]
    cut = Surface(*without_unused(body.points, body.triangles[((z > -400) & (z < 25)).all(axis=1)]))
    placed, closed = place(cut), place(body)
    assert "crotch" in placed.frame.inferred
    assert mean_distance(chest(placed), chest(closed)) < 15
    assert (placed.uncertainty_mm[:6] > closed.uncertainty_mm[:6]).all()
    assert "Filled 2 holes." in place_on_mended(cut).notes


def test_a_chest_that_is_cut_level_is_not_pitched_by_its_wedge_shape():
    body = mannequin()
    z = body.points[body.triangles, 2]
    points, triangles = without_unused(body.points, body.triangles[(z > -330).all(axis=1)])
    points[:, 1] += 0.3 * np.clip(points[:, 2] + 250, 0, None)  # the front slopes, the back stands
    assert place(Surface(points, triangles)).frame.axes[2, 2] > np.cos(np.radians(2))


def test_arms_that_hang_below_a_cut_trunk_leave_the_leg_sites_on_it():
    body = mannequin(whole=True)
    x, _, z = body.points[body.triangles].mean(axis=1).T
    cut = Surface(*without_unused(body.points, body.triangles[(z > -420) | (np.abs(x) > 190)]))
    x, _, z = place(cut).electrodes["LL"]
    assert 0 < x < 150
    assert -420 < z < -350


def test_a_fine_surface_gives_the_same_sites():
    body = mannequin()
    fine = trimesh.Trimesh(body.points, body.triangles, process=False).subdivide().subdivide()
    assert len(fine.faces) > 200_000
    placed = place_on_mended(Surface(fine.vertices, fine.faces))
    assert mean_distance(chest(placed), chest(place(body))) < 4


def test_the_sternums_landmarks_take_precedence():
    def placed(drop):
        notch, xiphoid = mannequin().closest(np.array([[0, -90, -50], [0, -120, -230]]) - drop)[0]
        return place(mannequin(), landmarks=Landmarks(notch, xiphoid)), notch, xiphoid

    for drop in np.array([[0, 0, 0], [0, 0, 50]]):
        result, notch, xiphoid = placed(drop)
        share = (result.electrodes["V2"][2] - notch[2]) / (xiphoid[2] - notch[2])
        assert share == pytest.approx(2 / 3, abs=0.03)
    assert result.up_sd_mm[0] < place(mannequin()).up_sd_mm[0]
    with pytest.raises(InputError, match="not swapped"):
        place(mannequin(), landmarks=Landmarks(xiphoid, notch))


@pytest.mark.parametrize(
    ("scale", "axes", "message"),
    [(0.001, "LPS", "probably 'm'"), (1, "ALS", "face along x"), (1, "LSA", "face along z")],
)
def test_a_wrong_unit_or_frame_is_named(scale, axes, message):
    body = mannequin()
    with pytest.raises(InputError, match=message):
        place(Surface(scale * to_lps(body.points, axes=axes), body.triangles))
