import numpy as np
import pytest

from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import walk
from leadshift.geometry.torso.correspondence import anchored_torso, carry, lies_on
from tests.support.known_beats import torso_and_sites


@pytest.fixture(scope="module")
def template():
    return anchored_torso(*torso_and_sites())


def test_a_stretched_and_shifted_copy_is_matched_node_for_node(template):
    def copied(points):
        return points * (1.12, 0.9, 0.95) + (300, -50, -800)

    skin, sites = torso_and_sites()
    other = Surface(copied(skin.points), skin.triangles)
    target = anchored_torso(other, Electrodes(sites.names, copied(sites.points)))
    errors = np.linalg.norm(carry(skin.points, template, target) - other.points, axis=1)
    assert errors.mean() < 3
    assert not lies_on(other, skin)
    assert lies_on(Surface(skin.points + 1, skin.triangles), skin)


def test_chest_electrodes_meet_their_namesakes_and_the_back_stays(template):
    skin, sites = torso_and_sites()
    points = sites.select(CHEST).points
    points[3:] = walk(skin, points[3:], "down-left", 25)
    target = anchored_torso(skin, Electrodes(CHEST, points))
    assert carry(template.anchors, template, target) == pytest.approx(points, abs=1e-6)
    back = skin.closest(np.array([-80.0, 120, 480]))[0]
    assert np.linalg.norm(carry(back, template, target) - back) < 5
