"""A heart comes back whole from its parts, and one that no one has is refused."""

import numpy as np
import pytest
import pyvista as pv
import trimesh
from scipy.spatial.transform import Rotation

from leadshift.common.errors import InputError
from leadshift.geometry.organs.cavities import face_centres, find_cavities
from leadshift.geometry.organs.fit_to_chest import Chest, heart_axes
from leadshift.geometry.organs.given_heart import assemble_heart, sort_parts
from leadshift.geometry.organs.human_ranges import LUNGS, check_ventricles
from leadshift.geometry.organs.pieces import flipped, joined, shells
from leadshift.geometry.surface import Surface
from tests.support import hearts

CHEST = Chest(np.zeros(3), 340, 230, 650)


def moved(surface, by=0, matrix=None):
    points = surface.points if matrix is None else surface.points @ matrix
    return Surface(points + by, surface.triangles)


def in_chest(surface, scale=1):
    return moved(surface, (20, -20, 0), scale * heart_axes(32, 38, 0))


def ball(centre, radius):
    sphere = trimesh.creation.icosphere(2, radius)
    return Surface(sphere.vertices + centre, sphere.faces)


def cavities_ml(*fields):
    return [hearts.ml(lambda p, f=field: np.maximum(f(p), p[:, 2])) for field in fields]


def test_one_sound_surface_stays_as_it_is_and_gets_no_note():
    given, notes = hearts.surface(hearts.muscle), []
    assert np.array_equal(assemble_heart([given], [], notes).muscle.points, given.points)
    assert notes + check_ventricles(in_chest(given), CHEST, False) == []
    volumes = np.sort(find_cavities(given).volumes) / 1000
    truth = sorted(cavities_ml(hearts.left_inside, hearts.right_inside))
    assert volumes == pytest.approx(truth, rel=0.15)


def test_solids_in_one_file_are_all_kept_however_small():
    walls = hearts.surface(hearts.left_wall), flipped(hearts.surface(hearts.right_wall))
    papillary, notes = ball((11, 0, -20), 8), []
    whole = assemble_heart([joined([*walls, papillary])], [], notes).muscle
    assert whole.volume / 1000 == pytest.approx(hearts.ml(hearts.muscle) + 2, rel=0.03)
    assert len(shells(whole)) == 1 and whole.contains(np.array([11, 0, -20])).all()
    assert len(find_cavities(whole).linings) == 2
    assert any("Bridged" in note for note in notes)


def test_a_part_far_from_the_rest_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"part of 2\.\d ml lies 2\d mm"):
        assemble_heart([hearts.surface(hearts.muscle), ball((30, 0, 32), 8)], [], [])


@pytest.mark.parametrize("count", [4, 3], ids=["with a base", "without"])
def test_patches_that_share_no_points_and_face_any_way_bound_the_muscle(count):
    loose = [moved(patch, 0.05 * i) for i, patch in enumerate(hearts.patches()[:count])]
    loose[1] = flipped(loose[1])
    whole = assemble_heart(loose, [], []).muscle
    assert whole.volume / 1000 == pytest.approx(hearts.ml(hearts.muscle), rel=0.05)
    assert len(find_cavities(whole).linings) == 2


def test_closed_surfaces_within_an_epicardium_are_its_cavities():
    given = ball((0, 0, 0), 42), ball((17, 0, 0), 15), ball((-19, 0, 0), 17)
    whole = assemble_heart([joined(given)], [], []).muscle
    truth = [given[0].volume, -given[2].volume, -given[1].volume]
    assert [shell.volume for shell in shells(whole)] == pytest.approx(truth, rel=0.05)


def test_a_solid_heart_is_refused_though_a_vessel_runs_through_it():
    def solid(p):
        return np.maximum(hearts.outside(p), 8 - np.hypot(p[:, 0], p[:, 1]))

    for field in solid, hearts.outside:
        with pytest.raises(InputError, match=r"no cavities.* ml of muscle"):
            check_ventricles(in_chest(hearts.surface(field)), CHEST, False)


def test_unusual_sizes_are_noted_and_impossible_ones_refused_with_the_figure():
    given = hearts.surface(hearts.muscle)
    (note,) = check_ventricles(in_chest(given, 1.35), CHEST, False)
    assert f"muscle is {given.volume * 1.35**3 / 1000:.0f} ml" in note
    with pytest.raises(InputError, match="No one has"):
        check_ventricles(in_chest(given, 2.1), CHEST, False)
    assert LUNGS.notes(5e6) == [] and "900 ml" in LUNGS.notes(9e5)[0]
    with pytest.raises(InputError, match="17,000 ml"):
        LUNGS.notes(17e6)


def test_one_ventricle_alone_is_noted():
    notes = check_ventricles(in_chest(hearts.surface(hearts.left_wall)), CHEST, False)
    assert any("one cavity" in note for note in notes)


def test_the_side_must_be_the_stated_one():
    usual = in_chest(hearts.surface(hearts.muscle))
    mirrored = flipped(moved(usual, matrix=np.diag([-1, 1, 1])))
    assert check_ventricles(mirrored, CHEST, True) == []
    for heart, dextrocardia in (mirrored, False), (usual, True):
        with pytest.raises(InputError, match="dextrocardia"):
            check_ventricles(heart, CHEST, dextrocardia)


def test_a_hearts_own_axes_are_found_in_any_frame():
    turn = Rotation.random(rng=3).as_matrix()
    axes = find_cavities(moved(hearts.surface(hearts.muscle), 500, turn)).axes()
    assert axes @ turn.T == pytest.approx(np.eye(3), abs=0.05)


def test_parts_are_sorted_by_their_names():
    names = "LeftVentricle", "septum", "right_atrium", "LA", "mitral valve", "LV_blood", "Aorta.001"
    parts, notes = [(name, name) for name in names], []
    assert sort_parts(parts, None, notes) == (list(names[:2]), list(names[2:4]))
    assert all(name in notes[0] for name in names[4:])
    assert sort_parts(parts, [], []) == (list(names[:2]), [])


def test_the_cavities_of_a_mean_heart_are_those_that_its_authors_labelled(data):
    given = pv.read(data / "cobiveco/mean_heart.vtp")
    muscle = Surface(given.points, given.regular_faces)
    cavities, labels = find_cavities(muscle), given["class"][given.regular_faces[:, 0]]
    left, right = (face_centres(muscle)[labels == label].mean(axis=0) for label in (3, 4))
    assert sorted(np.median(labels[faces]) for faces in cavities.linings) == [3, 4]
    assert cavities.axes()[0] @ (left - right) > 0.95 * np.linalg.norm(left - right)
    assert cavities.axes()[2, 2] > 0.95
