"""Camera files: OpenCV's XML and YAML, ROS's YAML, Open3D's JSON, or plain keys in JSON."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.text import read_text
from leadshift.geometry.clouds.cloud import pose_of

from .cameras import Camera, advice, camera_model

CAMERA_SUFFIXES = (".xml", ".json", ".yml", ".yaml")
_MATRICES = ("intrinsic", "intrinsics", "intrinsic_matrix", "camera_matrix", "cameramatrix", "k")
_DISTORTIONS = ("distortion", "distortion_coefficients", "dist_coeffs", "distcoeffs", "d")
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")

type _Entries = dict[str, Floats]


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
    """The intrinsics, and the size, distortion and pose if the file has them."""
    entries = _entries(path)
    camera = _intrinsics(entries)
    if camera is None:
        raise InputError(
            f"{path} holds no intrinsics. It needs fx, fy, cx and cy, or a 3 by 3 matrix named "
            "intrinsic, camera_matrix or K."
        )
    width, height = (_first(entries, (name, f"image_{name}"), 1) for name in ("width", "height"))
    distortion = _first(entries, _DISTORTIONS, 4, 5, 8)
    if distortion is None and "k1" in entries:  # as the Azure SDK names them
        distortion = np.array([entries.get(name, [0.0])[0] for name in _COEFFICIENTS])
    return replace(
        camera,
        size=None if width is None or height is None else (int(width[0]), int(height[0])),
        distortion=() if distortion is None else tuple(distortion.tolist()),
        pose=_pose(entries, path),
    )


def _intrinsics(entries: _Entries) -> Camera | None:
    names = ("fx",), ("fy",), ("cx", "ppx"), ("cy", "ppy")
    plain = [float(value[0]) for own in names if (value := _first(entries, own, 1)) is not None]
    if (matrix := _first(entries, _MATRICES, 9, 4)) is not None and len(plain) < 4:
        plain = matrix.tolist()
        if len(matrix) == 9:  # Open3D lists it by columns
            plain = matrix[[0, 4, 6, 7] if matrix[6] or matrix[7] else [0, 4, 2, 5]].tolist()
    return Camera(plain[0], plain[1], plain[2], plain[3]) if len(plain) == 4 else None


def _pose(entries: _Entries, path: Path) -> Floats | None:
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


def _first(entries: _Entries, names: tuple[str, ...], *lengths: int) -> Floats | None:
    return next((entries[n] for n in names if len(entries.get(n, ())) in lengths), None)


def _entries(path: Path) -> _Entries:
    """Every named list of numbers in the file, at any depth; of two alike, the first."""
    text = read_text(path, 1_000_000).strip()
    entries: _Entries = {}
    try:
        if text.startswith("<"):
            if "<!ENTITY" in text:
                raise ValueError("it defines entities")
            for node in ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)).iter():
                _add(entries, node.tag, (node.findtext("data") or node.text or "").split())
        elif text.startswith("{"):
            _walk(entries, json.loads(text))
        else:
            plain = re.sub(r"^%YAML.*|!!opencv-\w+", "", text)
            if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(plain)):
                raise ValueError("it uses aliases")
            _walk(entries, yaml.safe_load(plain))
    except (ValueError, ElementTree.ParseError, yaml.YAMLError, RecursionError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(f"{path} is no camera file in XML, JSON or YAML ({reason}).") from None
    return entries


def _walk(entries: _Entries, tree: Any) -> None:
    for name, value in tree.items() if isinstance(tree, dict) else ():
        _add(entries, str(name), value.get("data") if isinstance(value, dict) else value)
        _walk(entries, value)


def _add(entries: _Entries, name: str, value: Any) -> None:
    try:
        numbers = np.array(value, dtype=float).ravel()
    except (ValueError, TypeError, OverflowError):
        return
    if len(numbers) and (np.abs(numbers) < 1e9).all():
        entries.setdefault(name.strip().lower(), numbers)
