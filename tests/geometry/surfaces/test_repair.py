import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import is_sound, repair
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


def test_a_subdivided_surface_is_sound_although_its_triangles_share_planes():
    coarse = trimesh.creation.icosphere(2, 100).subdivide().subdivide()
    turn = Rotation.from_rotvec([0.1, 0.2, 0])
    for points in coarse.vertices, turn.apply(np.array(coarse.vertices)):
        surface = Surface(points, coarse.faces)
        assert repair(surface) == (surface, [])


def test_a_whole_body_is_cut_to_a_trunk_with_the_same_chest():
    trunk, notes = trunk_of(mannequin(whole=True))
    assert "Cut off the head and arms and legs" in notes[0]
    assert is_sound(trunk)
    assert len(trunk.triangles) < MAX_TRIANGLES
    assert tape(trunk, -330) == pytest.approx(tape(mannequin(), -330), abs=10)
