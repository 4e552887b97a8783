from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks, RibSpaces
from leadshift.geometry.torso.standard_sites import place
from leadshift.geometry.torso.template import template_torso


@cache
def skin(height=650, girth=980, depth=225):
    return template_torso(height, girth, depth)


def front(torso, share):
    """The midline's point at this share of the height below the shoulders."""
    frame = place(torso).frame
    return torso.closest(frame.to_world(np.array([[0, -110, (0.25 - share) * frame.height_mm]])))[
        0
    ][0]


def from_notch(torso, notch, sex):
    placement = place(torso, landmarks=Landmarks(notch), sex=sex)
    between = torso.closest(placement.electrodes.points[:2].mean(axis=0)[None])[0][0]
    return np.linalg.norm(between - notch), placement.fourth.sd_mm


def test_the_space_lies_the_published_way_down_the_sternum_of_each_sex():
    woman = skin(580, 862, 203)
    man, _ = from_notch(skin(), front(skin(), 0.08), "male")
    assert man == pytest.approx(0.67 * 192, abs=3)
    assert from_notch(woman, front(woman, 0.08), "female")[0] == pytest.approx(0.67 * 163, abs=3)


def test_an_unknown_sex_is_covered_by_the_uncertainty():
    notch = front(skin(), 0.08)
    (man, sure), (woman, _), (either, unsure) = (
        from_notch(skin(), notch, sex) for sex in ("male", "female", None)
    )
    assert either == pytest.approx((man + woman) / 2, abs=1)
    assert unsure == pytest.approx(np.hypot(sure, (man - woman) / 2), abs=1)


def test_a_childs_sternum_is_shorter_and_a_broad_chests_is_not_longer():
    child, broad = skin(450, 660, 160), skin(650, 1250, 290)
    assert from_notch(child, front(child, 0.08), "male")[0] < 0.8 * 129
    assert from_notch(broad, front(broad, 0.08), "male")[0] == pytest.approx(129, abs=4)


def test_leaning_back_does_not_move_the_space_on_the_skin():
    notch, lean = front(skin(), 0.08), Rotation.from_euler("x", -8, degrees=True)
    leaning = Surface(lean.apply(skin().points), skin().triangles)
    upright = from_notch(skin(), notch, "male")[0]
    assert from_notch(leaning, lean.apply(notch), "male")[0] == pytest.approx(upright, abs=3)


@pytest.mark.parametrize(
    ("given", "image_sd_mm", "source"),
    [
        ("sternal_notch", 5, "image"),
        ("sternal_notch", 20, "notch"),
        ("fourth_space", 5, "palpation"),
    ],
)
def test_the_surer_of_an_image_and_a_landmark_counts(given, image_sd_mm, source):
    marks = Landmarks(**{given: front(skin(), 0.08 if given == "sternal_notch" else 0.25)})
    marks = marks.with_spaces(RibSpaces(front(skin(), 0.3), image_sd_mm), notes := [])
    assert (place(skin(), landmarks=marks, sex="male").fourth.source, len(notes)) == (source, 1)


def test_a_notch_that_the_outline_contradicts_is_doubted_or_refused():
    at_the_angle = place(skin(), landmarks=Landmarks(front(skin(), 0.19)), sex="male")
    error = at_the_angle.electrodes["V2"][2] - place(skin()).electrodes["V2"][2]
    assert 50 < abs(error) < 2 * at_the_angle.fourth.sd_mm
    assert "below where the body's outline does" in at_the_angle.notes[-1]
    with pytest.raises(InputError, match="between the collarbones"):
        place(skin(), landmarks=Landmarks(front(skin(), 0.37)), sex="male")


def test_a_palpated_level_keeps_the_images_midline():
    image = RibSpaces(front(skin(), 0.3) + np.array([9, 0, 0]), 5)
    marks = Landmarks(fourth_space=front(skin(), 0.25)).with_spaces(image, notes := [])
    assert place(skin(), landmarks=marks).fourth.x == pytest.approx(9, abs=1)
    assert "mm above it" in notes[0]


@pytest.mark.parametrize("name", ["Sternal Notch", "jugular notch", "Suprasternal-notch"])
def test_the_notch_goes_by_its_usual_names(name):
    assert list(Landmarks.named(Electrodes((name,), np.ones((1, 3)))).given()) == ["sternal_notch"]
