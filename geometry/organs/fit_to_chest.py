"""Fitting the template heart and lungs into a torso, by the proportions of its chest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Sex
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import place

from . import template_heart

TEMPLATE_SECTION_MM2 = 340 * 230  # width times depth of the chest that the template heart suits
CHEST_WALL_MM = 18.0  # the least tissue over a fitted organ
CLEARANCE_MM = 4.0  # the least between any heart and the skin
# The width and depth of the largest chest that is all frame. With them, the lungs hold 6.6 litres.
LARGEST_FRAME_MM = (362.0, 242.0)
_FULL_HEIGHT_MM = 600.0  # a shorter torso's largest frame is smaller in proportion


@dataclass(frozen=True)
class Chest:
    """The chest at the fourth intercostal space, less its fat. `centre` is (3,); all in mm.

    `height` is the torso's, from shoulders to crotch. `bare` is the skin as it would be without
    fat and breasts, where that is known: the organs keep clear of it.
    """

    centre: Floats
    width: float
    depth: float
    height: float
    bare: Surface | None = None


@dataclass(frozen=True)
class HeartPose:
    """Where the template lies. The rows of `axes` are its own x, y and z in LPS."""

    centre: Floats
    axes: Floats
    scale: float

    def to_body(self, points: Floats) -> Floats:
        return self.centre + self.scale * (points - template_heart.CENTRE) @ self.axes

    def to_heart(self, points: Floats) -> Floats:
        return template_heart.CENTRE + (points - self.centre) @ self.axes.T / self.scale


def measure_chest(
    torso: Surface, landmarks: Landmarks | None = None, sex: Sex | None = None
) -> Chest:
    """The chest's centre, breadth and depth, by which the heart and lungs are fitted.

    The skin does not show how thick the wall is. What lies beyond the largest frame is taken to be
    fat, so a small frame under much fat gets organs that are too large, but of a human size.
    """
    import trimesh  # slow to import, and a kept body needs none of it

    placement = place(torso, landmarks=landmarks, sex=sex)
    sternum = placement.electrodes.select(["V1", "V2"]).points.mean(axis=0)
    solid = trimesh.Trimesh(torso.points, torso.triangles, process=False)

    def extent(axis: int, through: Floats) -> tuple[float, float]:
        """Where a line through a point inside leaves the trunk; arms lie beyond that."""
        cut = trimesh.intersections.mesh_plane(solid, (0, 0, 1), through)
        across = cut[:, :, 1 - axis] - through[1 - axis]
        crossing = (across[:, 0] < 0) != (across[:, 1] < 0)
        share = across[crossing, 0] / (across[crossing, 0] - across[crossing, 1])
        hits = (1 - share) * cut[crossing, 0, axis] + share * cut[crossing, 1, axis]
        before, after = hits[hits < through[axis]], hits[hits > through[axis]]
        if not len(before) or not len(after):
            raise InputError("The torso has no chest behind V1 and V2. Check `unit` and `axes`.")
        return before.max(), after.min()

    front, back = extent(1, sternum + np.array([0, 30, 0]))
    right, left = extent(0, np.array([sternum[0], (front + back) / 2, sternum[2]]))
    centre = np.array([(left + right) / 2, (front + back) / 2, sternum[2]])
    size, height = np.array([left - right, back - front]), placement.frame.height_mm
    frame = np.minimum(size, np.multiply(LARGEST_FRAME_MM, min(height / _FULL_HEIGHT_MM, 1)))
    return Chest(centre, frame[0], frame[1], height)


def heart_axes(down_deg: float, forward_deg: float, roll_deg: float) -> Floats:
    """The heart's frame when its apex points left, this far down and this far forward.

    The first two are the long axis's angles to the transverse and the frontal plane. At no roll
    the ventricles lie side by side; a positive roll lifts the left one.
    """
    down, forward = np.sin(np.radians([down_deg, forward_deg]))
    if down**2 + forward**2 >= 1:
        raise InputError(
            f"No axis points {down_deg:g}° down and {forward_deg:g}° forward. "
            "Keep the sum of anatomy.heart.down_deg and forward_deg under 90."
        )
    z = -np.array([np.sqrt(1 - down**2 - forward**2), -forward, -down])
    level = np.cross(z, (0, 0, 1))
    x = Rotation.from_rotvec(-np.radians(roll_deg) * z).apply(level / np.linalg.norm(level))
    return np.array([x, np.cross(z, x), z])


def fit_heart(torso: Surface, chest: Chest, axes: Floats, scale: float | None) -> HeartPose:
    """The heart behind the lower sternum, two thirds of it left of the midline."""
    if scale is None:
        scale = float(np.clip(np.cbrt(chest.width * chest.depth / TEMPLATE_SECTION_MM2), 0.5, 1.15))
    centre = chest.centre + np.array([0.09 * chest.width, -0.16 * chest.depth, -15 * scale])
    skin = chest.bare or torso
    # In a flat or narrow chest, it gives way towards the middle.
    for share in np.linspace(0, 1, 21):
        inward = share * (chest.centre - centre) * (0.5, 1, 0)
        pose = HeartPose(centre + inward, axes, scale)
        if depth_under(skin, pose.to_body(template_heart.outline())).min() >= CHEST_WALL_MM:
            break
    return pose


def shifted(pose: HeartPose, offset_mm: Floats) -> HeartPose:
    return replace(pose, centre=pose.centre + offset_mm)


def depth_under(torso: Surface, points: Floats) -> Floats:
    """(k,): how far the points lie under the skin, in mm; negative outside."""
    return np.where(torso.contains(points), 1, -1) * torso.distance(points)


def in_fitted_lungs(torso: Surface, chest: Chest, points: Floats) -> Bools:
    """Whether points lie in the lungs: two domes on the diaphragm, clear of the heart's front."""
    # A narrow chest's lungs are as long as its height allows.
    length = np.clip(0.55 * chest.height, chest.width, LARGEST_FRAME_MM[0])
    x, y, z = ((points - chest.centre) / (chest.width, chest.depth, length)).T
    dome = ((np.abs(x) - 0.22) / 0.22) ** 2 + (y / 0.40) ** 2 + ((z + 0.08) / 0.54) ** 2 < 1
    above_diaphragm = z > -0.16 - 0.12 * y
    mediastinum = np.abs(x) < 0.06
    cardiac_notch = (x > -0.1) & (x < 0.27) & (y < -0.05) & (z < 0.09)
    lung = dome & above_diaphragm & ~mediastinum & ~cardiac_notch
    lung[lung] = (chest.bare or torso).distance(points[lung]) > CHEST_WALL_MM
    return lung
