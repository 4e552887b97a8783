"""Front and back are told apart, in frames and in surfaces."""

import numpy as np
import pytest
from PIL import Image

from leadshift.acquisition.scan.capture import Source, read_capture
from leadshift.acquisition.scan.lie import find_lie
from leadshift.acquisition.scan.pipeline import scan
from leadshift.acquisition.scan.rendering import CameraScene, looking_at, render
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import place_on_mended
from leadshift.geometry.torso.template import template_torso
from tests.support.mannequin import CAMERA, INTRINSICS


@pytest.fixture(scope="module")
def body():
    """Of a size that the model of the two sides was not fitted to."""
    return template_torso(610, 930, 215)


def write_frame(path, body, yaw):
    pose = looking_at(np.array([0, 0, 330.0]), 1300, yaw)
    Image.fromarray(render(CameraScene(body), CAMERA, pose)[0]).save(path)
    return pose


def test_a_frame_of_the_back_is_refused_unless_its_axes_are_given(tmp_path, body):
    write_frame(tmp_path / "a.png", body, 185)
    source = Source([tmp_path / "a.png"], INTRINSICS)
    with pytest.raises(InputError, match="face backward"):
        scan(source)
    assert any("faces backward" in note for note in scan(source, axes="LIP").notes)


def test_a_turn_of_frames_may_start_behind_the_body(tmp_path, body):
    for index, yaw in enumerate((180, 240, 300, 0, 60, 120)):
        pose = write_frame(tmp_path / f"{index}_depth.png", body, yaw)
        (tmp_path / f"{index}_camera.yaml").write_text(f"K: [{INTRINSICS}]\npose: {pose.tolist()}")
    orientation, facing = find_lie(read_capture(Source([tmp_path])), None, Landmarks())
    assert np.diag(orientation.pose).min() > 0.95
    assert not facing.is_ambiguous


def test_a_surface_that_faces_backward_is_refused_unless_a_landmark_says_otherwise(body):
    turned = Surface(body.points * (-1, -1, 1), body.triangles)
    with pytest.raises(InputError, match=r"face backward.*probably RAS"):
        place_on_mended(turned)
    notch = turned.closest(np.array([[0, -200, 570.0]]))[0][0]
    placement = place_on_mended(turned, landmarks=Landmarks(sternal_notch=notch))
    assert any("facing backward" in note for note in placement.notes)
