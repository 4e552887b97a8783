"""Register two scans of one person, by the front of the chest and any landmarks."""

from collections.abc import Sequence
from dataclasses import dataclass

import igl
import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import measure_body

from .cloud import PATCH_MM, Patches, moved, pose_of, thinned
from .registration import icp

_SAME_SKIN_MM = 0.5
_MOST_APART_MM = 6.0
_LEAST_FACING = 0.2  # a camera sees the front; the back of a scanned torso is mostly inferred
_LOWEST = 0.6  # of the torso's height below its top: the belly moves by itself
_SCALES_MM = 30, 20, 12, 8, 5, 4, 3, 3, 3, 3


@dataclass(frozen=True, eq=False)
class BodyMatch:
    """`pose` (4, 4) takes one body to the other, whose chests then lie `apart_mm` apart."""

    pose: Floats
    apart_mm: float

    @property
    def is_same_body(self) -> bool:
        return self.apart_mm < _MOST_APART_MM


def match_bodies(skins: Sequence[Surface], landmarks: Sequence[Landmarks]) -> BodyMatch:
    """Each is given for the body that moves, and then for the one that stays."""
    if np.quantile(skins[1].distance(skins[0].points), 0.9) < _SAME_SKIN_MM:
        return BodyMatch(np.eye(4), 0.0)
    (one, to_world), (other, others_to_world) = map(_front, skins)
    marks, others = (own.given() for own in landmarks)
    anchors = np.reshape([(marks[n], others[n]) for n in marks if n in others], (-1, 2, 3))
    pose, _ = icp(one, other, others_to_world @ np.linalg.inv(to_world), _SCALES_MM, anchors)
    return BodyMatch(pose, float(np.quantile(skins[1].distance(moved(one.points, pose)), 0.68)))


def _front(skin: Surface) -> tuple[Patches, Floats]:
    """The front of the chest and shoulders, and the pose that takes the body's frame to it."""
    body = measure_body(skin)
    frame = body.frame
    count = int(8 * skin.node_areas.sum() / PATCH_MM**2)
    shares, triangles, _ = igl.random_points_on_mesh(count, skin.points, skin.triangles, 0)
    points = np.einsum("kc,kcx->kx", shares, skin.points[skin.triangles[triangles]])
    points = skin.closest(thinned(points, PATCH_MM))[0]
    normals = skin.sampler(points) @ skin.node_normals
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    is_kept = normals @ frame.axes[1] < -_LEAST_FACING
    is_kept &= frame.to_body(points)[:, 2] > body.level(_LOWEST)
    return Patches(points, normals, True).where(is_kept), pose_of(frame.axes.T, frame.reference)
