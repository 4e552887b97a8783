import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import is_valid, repair
from leadshift.geometry.torso.trunk import MAX_TRIANGLES, trunk_of
from tests.support.mannequin import mannequin, tape

BALL = trimesh.creation.icosphere(3, 100)
POINTS, FACES = np.array(BALL.vertices), np.array(BALL.faces)
SPIKED = np.vstack([-1.1 * POINTS[0] + 3, POINTS[1:]])  # through the far side
DAMAGED = {
    "Filled 2 holes": Surface(POINTS, np.delete(FACES, [0, 700], axis=0)),
    "Turned 30 flipped": Surface(POINTS, np.vstack([FACES[:30, ::-1], FACES[30:]])),
    "Removed 7 duplicate": Surface(POINTS, np.vstack([FACES, FACES[:7]])),
    "Removed 1 loose fragment": Surface(
        np.vstack([POINTS, POINTS / 20 + 200]), np.vstack([FACES, FACES + len(POINTS)])
    ),
    "crossing triangle": Surface(SPIKED, FACES),
}


@pytest.mark.parametrize("note", DAMAGED)
def test_damage_is_mended_and_reported(note):
    mended, notes = repair(DAMAGED[note])
    assert note in " ".join(notes)
    solid = trimesh.Trimesh(mended.points, mended.triangles, process=False)
    assert solid.is_volume
    assert solid.volume == pytest.approx(BALL.volume, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_holes_fins_and_crossings_together_are_mended(seed):
    rng = np.random.default_rng(seed)
    points = POINTS + rng.normal(0, 3, POINTS.shape)
    far = np.linalg.norm(BALL.triangles_center - POINTS[seed], axis=1) > 35
    kept = FACES[far & (rng.random(len(FACES)) > 0.05)]
    ridges = kept[rng.choice(len(kept), 5, replace=False), :2]
    fins = np.c_[ridges, len(points) + np.arange(5)]
    mended, notes = repair(Surface(np.r_[points, 1.05 * points[ridges[:, 0]]], np.r_[kept, fins]))
    solid = trimesh.Trimesh(mended.points, mended.triangles)
    assert solid.is_volume and solid.euler_number == 2
    assert solid.volume == pytest.approx(BALL.volume, rel=0.03)
    assert "Separated" in " ".join(notes)


def test_a_tube_with_dented_ends_gets_flat_caps_that_follow_the_dents():
    angles, heights = np.linspace(0, 2 * np.pi, 300, endpoint=False), np.arange(0, 51, 5)
    radii = 100 + 40 * np.cos(3 * angles)
    ring = np.c_[radii * np.cos(angles), radii * np.sin(angles)]
    points = np.vstack([np.c_[ring, np.full(300, height)] for height in heights])
    a = np.arange(3000)
    b = a - a % 300 + (a + 1) % 300
    mended, _ = repair(Surface(points, np.r_[np.c_[a, b, b + 300], np.c_[a, b + 300, a + 300]]))
    area = np.pi * (100**2 + 40**2 / 2)
    assert mended.volume == pytest.approx(50 * area, rel=1e-3)
    assert mended.node_areas.sum() == pytest.approx(2 * area + 50 * perimeter(ring), rel=1e-3)


def perimeter(ring):
    return np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1).sum()


def test_a_tangle_is_refused():
    with pytest.raises(InputError, match="too damaged"):
        repair(Surface(np.random.default_rng(0).permutation(POINTS), FACES))


def test_a_subdivided_surface_is_sound_although_its_triangles_share_planes():
    coarse = trimesh.creation.icosphere(2, 100).subdivide().subdivide()
    turn = Rotation.from_rotvec([0.1, 0.2, 0])
    for points in coarse.vertices, turn.apply(np.array(coarse.vertices)):
        surface = Surface(points, coarse.faces)
        assert repair(surface) == (surface, [])


def test_a_whole_body_is_cut_to_a_trunk_with_the_same_chest():
    trunk, notes = trunk_of(mannequin(whole=True))
    assert "Cut off the head and arms and legs" in notes[0]
    assert is_valid(trunk)
    assert len(trunk.triangles) < MAX_TRIANGLES
    assert tape(trunk, -330) == pytest.approx(tape(mannequin(), -330), abs=10)
