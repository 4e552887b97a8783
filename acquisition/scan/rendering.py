"""What a depth camera would record of a known body, to try `scan` against the truth."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.clouds.cloud import pose_of
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.rays import Target

from .cameras import Camera

_FACING_THE_FRONT = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # the camera's axes, in columns
_GRAZING_DEG = 78  # skin that is turned further than this from the camera returns no depth

type Colour = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Sticker:
    """A disc on the skin at `point` (3,). Without a colour it is skin-coloured."""

    point: Floats
    radius_mm: float = 11.0
    height_mm: float = 5.0
    colour: Colour | None = (240, 240, 240)


@dataclass(frozen=True, eq=False)
class CameraScene:
    """A body in LPS. `couch_gap_mm` puts a couch behind it, and a floor behind that.

    `hole_share` of the pixels return no depth, in blots.
    """

    body: Surface
    stickers: Sequence[Sticker] = ()
    couch_gap_mm: float | None = None
    couch_width_mm: float = 750.0
    noise_mm: float = 2.5
    hole_share: float = 0.0
    skin: Colour = (205, 160, 135)


def looking_at(
    target: Floats, distance_mm: float, yaw: float = 0, pitch: float = 0, roll: float = 0
) -> Floats:
    """(4, 4): a camera's pose. With no angles, in degrees, it stands upright before the body."""
    turn = Rotation.from_euler("ZXY", [yaw, pitch, roll], degrees=True).as_matrix()
    axes = turn @ _FACING_THE_FRONT
    return pose_of(axes, target - distance_mm * axes[:, 2])


def render(scene: CameraScene, camera: Camera, pose: Floats, seed: int = 0) -> tuple[Ints, Ints]:
    """Depth (rows, columns) in mm with 0 for none, and RGB (rows, columns, 3)."""
    assert camera.size is not None
    random = np.random.default_rng(seed)
    rays = camera.rays(*np.meshgrid(*(np.arange(float(n)) for n in camera.size))) @ pose[:3, :3].T
    origin, body = pose[:3, 3], scene.body
    depth = Target(body).reach(origin, rays)
    hit = np.isfinite(depth)
    points = origin + depth[hit, None] * rays[hit]
    normals = body.area_vectors[body.closest(points)[1]]
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    facing = np.abs(np.sum(normals * rays[hit], axis=1))  # a step of depth, along the normal

    paint, lift = np.tile(np.array(scene.skin, dtype=float), (len(points), 1)), 0 * facing
    for sticker in scene.stickers:
        # Where a ray would meet the disc's top, which stands over the skin.
        rise = sticker.height_mm / np.maximum(facing, 0.3)
        below = points - rise[:, None] * rays[hit] - sticker.height_mm * normals
        on = np.linalg.norm(below - sticker.point, axis=1) < sticker.radius_mm
        lift[on], paint[on] = rise[on], sticker.colour or scene.skin
    cosine = facing / np.linalg.norm(rays[hit], axis=1)
    colour = np.full((*depth.shape, 3), (70.0, 110.0, 140.0))
    colour[hit] = paint * (0.45 + 0.55 * cosine[:, None])
    depth[hit] = np.where(cosine > np.cos(np.radians(_GRAZING_DEG)), depth[hit] - lift, np.nan)

    if scene.couch_gap_mm is not None:
        back = body.points[:, 1].max() + scene.couch_gap_mm
        couch, floor = ((y - origin[1]) / rays[..., 1] for y in (back, back + 700))
        across = origin[0] + couch * rays[..., 0] - body.points[:, 0].mean()
        depth[~hit] = np.where(np.abs(across) < scene.couch_width_mm / 2, couch, floor)[~hit]
    depth += random.normal(0, scene.noise_mm, depth.shape)
    if scene.hole_share:
        blots = ndimage.gaussian_filter(random.normal(size=depth.shape), 3)
        depth[blots < np.quantile(blots, scene.hole_share)] = np.nan
    colour += random.normal(0, 3, colour.shape)
    valid = (depth > 0) & (depth < 8000)
    return np.where(valid, depth, 0).round().astype(np.uint16), colour.clip(0, 255).astype(np.uint8)


def write_frame(stem: Path, camera: Camera, depth: Ints, colour: Ints) -> None:
    """Write STEM_depth.png, STEM_color.png and STEM_camera.json, as `scan` reads them."""
    for name, pixels in ("depth", depth), ("color", colour):
        Image.fromarray(pixels).save(f"{stem}_{name}.png", compress_level=1)
    intrinsics = {key: getattr(camera, key) for key in ("fx", "fy", "cx", "cy")}
    Path(f"{stem}_camera.json").write_text(json.dumps(intrinsics) + "\n")
