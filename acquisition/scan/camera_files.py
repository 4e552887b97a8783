"""Camera files: OpenCV's XML and YAML, ROS's YAML, Open3D's or RealSense's JSON, or plain keys."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.cloud import pose_of

from .cameras import Camera, advice, camera_model
from .entries import Entries, Words, read_entries
from .lenses import Lens

CAMERA_SUFFIXES = (".xml", ".json", ".yml", ".yaml")
_MATRICES = ("intrinsic", "intrinsics", "intrinsic_matrix", "camera_matrix", "cameramatrix", "k")
_DISTORTIONS = (
    *("distortion", "distortion_coefficients", "distortion_coeffs", "distortion_parameters"),
    *("dist_coeffs", "distcoeffs", "dist", "coeffs", "d"),
)
_SCALES = ("depth_scale", "depthscale", "depth_units", "depthmapfactor")
_LENS_KEYS = ("distortion_model", "distortion_type", "camera_model", "model")
# By a word in the model's name; the first that fits counts. None marks a model that is not known.
_LENSES: dict[str, Lens | None] = {
    "omni|mei$|ucm|^ds$|sphere|theta|fov|prism_fisheye|radial_fisheye": None,
    "equi|fisheye|kannala|kb4": "fisheye",
    "inverse.?brown": "inverse-brown-conrady",
    "modified.?brown": "modified-brown-conrady",
    "brown|plumb|rational|rad.*tan|opencv|pinhole|none": "brown-conrady",
}
_REALSENSE_LENSES = ("none", "modified_brown", "inverse_brown", "ftheta", "brown", "kannala")
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")


def camera_from(text: str, size: tuple[int, int]) -> Camera:
    """The camera that "FX,FY,CX,CY", a file or a model's name gives, for this frame size."""
    if Path(text).suffix.lower() in CAMERA_SUFFIXES:
        return read_camera(Path(text))
    if model := camera_model(text, size):
        return model
    try:
        fx, fy, cx, cy = map(float, re.split(r"[,;\s]+", text.strip(" ()[]")))
    except ValueError:
        raise InputError(f"Cannot read the intrinsics {text!r}. {advice(*size)}") from None
    return Camera(fx, fy, cx, cy)


def read_camera(path: Path) -> Camera:
    """The intrinsics, and the size, lens, pose and depth scale if the file has them."""
    entries, words = read_entries(path, _DISTORTIONS)
    camera = _intrinsics(entries)
    if camera is None:
        raise InputError(
            f"{path} holds no intrinsics. It needs fx, fy, cx and cy, or a 3 by 3 matrix named "
            "intrinsic, camera_matrix or K."
        )
    width, height = (_first(entries, (name, f"image_{name}"), 1) for name in ("width", "height"))
    lens, scale = _lens(entries, words, path), _first(entries, _SCALES, 1)
    return replace(
        camera,
        size=None if width is None or height is None else (int(width[0]), int(height[0])),
        distortion=_distortion(entries, lens, path),
        pose=_pose(entries, path),
        lens=lens,
        depth_scale=None if scale is None else float(scale[0]),
    )


def _lens(entries: Entries, words: Words, path: Path) -> Lens:
    """The model that the file names; by default, OpenCV's."""
    named = {key: words[key] for key in _LENS_KEYS if key in words}
    if "coeffs" in entries and (number := _first(entries, ("model",), 1)) is not None:
        named["model"] = dict(enumerate(_REALSENSE_LENSES)).get(int(number[0]), f"{number[0]:g}")
    if np.any(entries.get("fisheye_model", 0)):  # as OpenCV's calibration program writes it
        return "fisheye"
    lenses = []
    for key, name in named.items():
        fitting = [lens for word, lens in _LENSES.items() if re.search(word, name.lower())]
        # `model` and `camera_model` may as well hold the name of the device.
        is_lens = key.startswith("distortion") or (key == "model" and "coeffs" in entries)
        if fitting and fitting[0]:
            lenses.append(fitting[0])
        elif fitting or is_lens:
            raise InputError(
                f"{path} has the lens model {name[:40]!r}, which is not supported. Calibrate with "
                "OpenCV's standard or fisheye model, or undistort the frames first."
            )
    return next((lens for lens in lenses if lens != "brown-conrady"), "brown-conrady")


def _distortion(entries: Entries, lens: Lens, path: Path) -> tuple[float, ...]:
    """The lens's terms, in OpenCV's order. None is dropped unless it is zero."""
    terms = next((entries[name] for name in _DISTORTIONS if name in entries), None)
    if terms is None:  # named one by one, as in the Azure SDK
        names = ("k1", "k2", "k3", "k4") if lens == "fisheye" else _COEFFICIENTS
        terms = np.array([entries.get(name, [0.0])[0] for name in names])
    most = 4 if lens == "fisheye" else 12
    if terms[most:].any():
        raise InputError(
            f"{path} has {len(terms)} distortion coefficients, but only the first {most} of a "
            f"{lens} lens are supported, and the rest are not zero. Calibrate without them (in "
            "OpenCV, without CALIB_TILTED_MODEL), or undistort the frames first."
        )
    return tuple(terms[:most].tolist()) if terms.any() else ()


def _intrinsics(entries: Entries) -> Camera | None:
    names = ("fx",), ("fy",), ("cx", "ppx"), ("cy", "ppy")
    plain = [float(value[0]) for own in names if (value := _first(entries, own, 1)) is not None]
    if (matrix := _first(entries, _MATRICES, 9, 4)) is not None and len(plain) < 4:
        plain = matrix.tolist()
        if len(matrix) == 9:  # Open3D lists it by columns
            plain = matrix[[0, 4, 6, 7] if matrix[6] or matrix[7] else [0, 4, 2, 5]].tolist()
    return Camera(plain[0], plain[1], plain[2], plain[3]) if len(plain) == 4 else None


def _pose(entries: Entries, path: Path) -> Floats | None:
    """`R` and `t`, or `pose`, go from camera to world; `extrinsic` goes back."""
    rotation, shift = (
        _first(entries, ("r", "rotation"), 9),
        _first(entries, ("t", "translation"), 3),
    )
    matrix = _first(entries, ("pose", "extrinsic"), 16)
    if rotation is not None and shift is not None:
        pose = pose_of(rotation.reshape(3, 3), shift)
    elif matrix is not None:
        by_columns = matrix[12:15].any() or "intrinsic_matrix" in entries
        pose = matrix.reshape(4, 4, order="F" if by_columns else "C")
    else:
        return None
    turn = pose[:3, :3]
    if np.abs(turn @ turn.T - np.eye(3)).max() > 0.02 or np.linalg.det(turn) < 0:
        raise InputError(f"The pose in {path} is no rotation and shift. Correct or remove it.")
    u, _, v = np.linalg.svd(turn)
    pose = pose_of(u @ v, pose[:3, 3])
    return np.linalg.inv(pose) if "extrinsic" in entries and "pose" not in entries else pose


def _first(entries: Entries, names: tuple[str, ...], *lengths: int) -> Floats | None:
    return next((entries[n] for n in names if len(entries.get(n, ())) in lengths), None)
