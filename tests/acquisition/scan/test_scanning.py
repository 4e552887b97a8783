import json

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import scan
from leadshift.acquisition.scan.rendering import CameraScene, looking_at, render
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import is_valid
from tests.support.mannequin import (
    CAMERA,
    CHEST_CENTRE,
    INTRINSICS,
    chest_points,
    mannequin,
    on_front,
    tape,
    write_frame,
)

GIRTH = tape(mannequin(), -170)


def errors(result, pose, truth):
    """Of the first chest electrodes, in mm."""
    found = result.electrodes.select(CHEST[: len(truth)]).points @ result.to_lps
    return np.linalg.norm(moved(found, pose) - truth, axis=1)


def pixel(point, pose):
    x, y, z = moved(point, np.linalg.inv(pose))
    return f"{CAMERA.fx * x / z + CAMERA.cx},{CAMERA.fy * y / z + CAMERA.cy}"


def test_one_frame_on_a_couch_with_coloured_electrodes_a_space_high(tmp_path):
    truth = chest_points(rise=43)
    pose = write_frame(tmp_path / "a_depth.png", truth, colour=True, whole=True)
    result = scan(Source([tmp_path], INTRINSICS))
    assert result.chest_circumference_mm == pytest.approx(GIRTH, abs=40)
    assert result.back == "couch"
    assert result.sources == ("colour",) * 5 + ("standard",) * 5
    assert errors(result, pose, truth).max() < 6
    assert "V6" in result.hidden
    assert is_valid(result.torso)
    assert result.residual_mm < 4
    assert result.seen_shares()["chest_front"] > 0.9
    assert result.seen_shares()["chest_back"] == 0


def test_relief_in_a_mirrored_frame_that_lies_sideways(tmp_path):
    truth, path = chest_points()[:4], tmp_path / "a_depth.png"
    pose = write_frame(path, truth, roll=90)
    Image.open(path).transpose(Image.Transpose.FLIP_LEFT_RIGHT).save(path)
    result = scan(Source([path], INTRINSICS, mirrored=True))
    assert result.sources == ("relief",) * 4 + ("standard",) * 6
    assert errors(result, pose, truth).max() < 6


def test_a_tape_picked_pixels_and_a_landmark_are_obeyed(tmp_path):
    pose = write_frame(tmp_path / "a_depth.png", gap=None)
    site = chest_points(rise=-70)[0]
    (tmp_path / "picks.csv").write_text(f"name,u,v\nV1,{pixel(site, pose)}\n")
    x, y, z = moved(np.array([0, -60, -560.0]), np.linalg.inv(pose))
    (tmp_path / "marks.csv").write_text(f"name,x,y,z\nCrotch,{x},{y},{z}\n")
    result = scan(
        Source([tmp_path / "a_depth.png"], INTRINSICS),
        girth_mm=GIRTH + 70,
        electrodes=tmp_path / "picks.csv",
        landmarks=tmp_path / "marks.csv",
    )
    assert result.chest_circumference_mm == pytest.approx(GIRTH + 70, abs=10)
    assert result.sources == ("picked",) + ("standard",) * 9
    assert errors(result, pose, [site])[0] < 4
    assert result.standard.frame.height_mm == pytest.approx(560, abs=15)


def test_a_picked_notch_leaves_the_girth_as_the_tape_gave_it(tmp_path):
    pose = write_frame(tmp_path / "a_depth.png", gap=None, whole=True)
    (tmp_path / "marks.csv").write_text(f"name,u,v\nsternal notch,{pixel(on_front(0, -15), pose)}")
    source = Source([tmp_path / "a_depth.png"], INTRINSICS)
    result = scan(source, girth_mm=GIRTH + 40, landmarks=tmp_path / "marks.csv", sex="female")
    assert result.landmark_sources == {"sternal_notch": "picked"}
    assert result.chest_circumference_mm == pytest.approx(GIRTH + 40, abs=8)


def test_a_slanting_view_of_a_short_chest_keeps_its_midline(tmp_path):
    body = mannequin()
    chest = Surface(body.points, body.triangles[body.points[body.triangles, 2].min(axis=1) > -380])
    pose = looking_at(CHEST_CENTRE, 1100, yaw=42)
    depth, _ = render(CameraScene(chest, (), 0), CAMERA, pose)
    Image.fromarray(depth).save(tmp_path / "a_depth.png")
    result = scan(Source([tmp_path], INTRINSICS))
    sternum = result.standard.electrodes.select(CHEST[:2]).points.mean(axis=0)
    assert moved(sternum @ result.to_lps, pose)[0] == pytest.approx(0, abs=8)


@pytest.mark.parametrize("posed", [True, False])
def test_a_turn_of_frames_gives_the_girth_within_20_mm(tmp_path, posed):
    for index, yaw in enumerate(range(0, 360, 45)):
        pose = write_frame(tmp_path / f"{index}_depth.png", gap=None, distance=1400, yaw=yaw)
        keys = {"K": [CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy]}
        keys |= {"R": pose[:3, :3].tolist(), "t": (pose[:3, 3] / 1000).tolist()} if posed else {}
        (tmp_path / f"{index}_camera.json").write_text(json.dumps(keys))
    result = scan(Source([tmp_path]))
    assert (result.frames, result.back) == (8, "seen")
    assert result.chest_circumference_mm == pytest.approx(GIRTH, abs=20)
    assert set(result.sources) == {"standard"}


def test_a_cloud_in_metres_and_any_orientation(tmp_path):
    body, turn = mannequin(whole=True), Rotation.from_euler("xz", [100, 35], degrees=True)
    points = np.vstack([body.points, body.points[body.triangles].mean(axis=1)])
    np.savetxt(tmp_path / "a.xyz", turn.apply(points) / 1000 + 2, fmt="%.4f")
    result = scan(Source([tmp_path / "a.xyz"]))
    assert np.degrees((Rotation.from_matrix(result.to_lps) * turn).magnitude()) < 10
    assert result.chest_circumference_mm == pytest.approx(GIRTH, abs=20)


def test_a_girth_scales_a_whole_cloud_with_its_picks_but_not_a_front(tmp_path):
    body, truth = mannequin(), chest_points()
    points = 0.85 * np.vstack([body.points, body.points[body.triangles].mean(axis=1)])
    rows = [f"{name},{x},{y},{z}" for name, (x, y, z) in zip(CHEST, 0.85 * truth, strict=False)]
    (tmp_path / "picks.csv").write_text("\n".join(["name,x,y,z", *rows]))
    np.save(tmp_path / "whole.npy", points)
    source = Source([tmp_path / "whole.npy"])
    result = scan(source, axes="LPS", girth_mm=GIRTH, electrodes=tmp_path / "picks.csv")
    assert errors(result, np.eye(4), truth).max() < 6
    np.save(tmp_path / "front.npy", points[points[:, 1] < 10])
    with pytest.raises(InputError, match="scale and --girth disagree"):
        scan(Source([tmp_path / "front.npy"]), axes="LPS", girth_mm=GIRTH)
    deep_chest = scan(Source([tmp_path / "front.npy"], unit="mm"), axes="LPS", girth_mm=GIRTH)
    assert deep_chest.back == "girth"


def test_a_small_child_is_refused_as_one(tmp_path):
    np.save(tmp_path / "a.npy", 0.55 * mannequin().points)
    with pytest.raises(InputError, match="Small children"):
        scan(Source([tmp_path / "a.npy"]), axes="LPS")


def test_a_real_frame_of_the_back_is_refused(data):
    frames = sorted((data / "kinect-turnaround").glob("*_depth.png"))
    with pytest.raises(InputError, match="face backward"):
        scan(Source([frames[48]]))


def test_real_frames_agree_and_show_no_electrodes(data):
    frames = sorted((data / "kinect-turnaround").glob("*_depth.png"))
    one, several = scan(Source(frames[:1])), scan(Source(frames[::12]))
    assert (one.back, several.back) == ("prior", "seen")
    assert one.chest_circumference_mm == pytest.approx(several.chest_circumference_mm, abs=60)
    assert {*one.sources, *several.sources} == {"standard"}
    assert not one.landmarks.given()
    assert not several.landmarks.given()
    oblique = scan(Source([frames[8]]))  # turned by some 30°, and still taken to be upright
    assert oblique.to_lps[2] @ (0, -1, 0) > 0.9


@pytest.mark.parametrize("focal", [150, 1100])
def test_intrinsics_that_make_an_impossible_body_are_refused(tmp_path, focal):
    write_frame(tmp_path / "a_depth.png")
    with pytest.raises(InputError, match="intrinsics"):
        scan(Source([tmp_path], f"{focal},{focal},200,200"))


@pytest.mark.parametrize("thing", ["wall", "ball", "box", "noise"])
def test_a_frame_without_a_body_is_refused(tmp_path, thing):
    random = np.random.default_rng(0)
    u, v = np.indices((240, 240)) - 120
    ball = np.where(np.hypot(u, v) < 50, 1200 - 4 * np.sqrt(np.abs(50**2 - u**2 - v**2)), 2000)
    depth = {
        "wall": 2000 + 2.0 * u,
        "ball": ball,
        "box": np.where((np.abs(u) < 70) & (np.abs(v) < 40), 1100, 2000),
        "noise": random.uniform(500, 4000, u.shape),
    }[thing]
    np.save(tmp_path / "a.npy", depth + random.normal(0, 2.5, u.shape))
    with pytest.raises(InputError, match="No body"):
        scan(Source([tmp_path / "a.npy"], "260,260,120,120"))
