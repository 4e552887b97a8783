"""A body with known measures that owes nothing to the template torso, and frames of it."""

from functools import cache

import numpy as np
import trimesh
from PIL import Image
from scipy.spatial import ConvexHull

from leadshift.acquisition.scan.cameras import Camera
from leadshift.acquisition.scan.rendering import CameraScene, Sticker, looking_at, render
from leadshift.geometry.surfaces.isosurface import blend, isosurface, trim
from leadshift.geometry.surfaces.rays import Target

SHOULDERS, HEIGHT = 0.0, 620.0
NOTCH_Z = -48.0
CAMERA = Camera(420, 420, 199.5, 199.5, (400, 400))
INTRINSICS = "420,420,199.5,199.5"
CHEST_CENTRE = np.array([0, 0, -200.0])


@cache
def mannequin(whole=False):
    """A rounded trunk, 330 mm by 220, with a neck and legs; if `whole`, with head and arms too."""

    def field(points):
        x, y, z = np.abs(points[:, 0]), points[:, 1], points[:, 2]
        dome = np.clip((z + 170) / 175, 0, None)
        front = np.where(y < 15, 125, 95) * (1 - 0.35 * dome**2)
        trunk = 110 * (((x / 165) ** 2.8 + np.abs((y - 15) / front) ** 2.8) ** (1 / 2.8) - 1)
        body = trim(trunk, z - SHOULDERS + 0.25 * (x - 110), 30)
        body = blend(body, rod(x, y - 25, z, -60, 190 if whole else 10, 55), 20)
        body = trim(body, -rod(x, 0 * y, z, -2000, SHOULDERS - HEIGHT - 22, 22), 10)
        if whole:
            body = blend(body, rod(x - 195 + 0.2 * (z + 70), y - 20, z, -560, -70, 42), 12)
        return trim(body, (-1100 if whole else -700) - z, 15)

    return isosurface(field, np.array([-350, -120, -1110.0]), np.array([350, 120, 260.0]), 12.0)


def rod(x, y, z, low, high, radius):
    return np.sqrt(x**2 + y**2 + (z - np.clip(z, low, high)) ** 2) - radius


def tape(surface, z):
    """The girth at this level, by another library's section."""
    solid = trimesh.Trimesh(surface.points, surface.triangles, process=False)
    cut = trimesh.intersections.mesh_plane(solid, (0, 0, 1), (0, 0, z))
    return ConvexHull(cut.reshape(-1, 3)[:, :2]).area


def chest_points(rise=0.0):
    """(5, 3): V1-V5 as a nurse might stick them."""
    places = (-25, -170), (25, -170), (62, -192), (100, -214), (138, -216)
    solid = mannequin().points
    front = solid[solid[:, 1] < 0]
    wanted = [(x, 0, z + rise) for x, z in places]
    depths = [front[np.linalg.norm((front - p)[:, ::2], axis=1).argmin(), 1] for p in wanted]
    return mannequin().closest(np.array(wanted) + np.outer(depths, (0, 1, 0)))[0]


def on_front(x, z):
    """(3,): the skin that is seen there from the front."""
    ahead, backward = np.array([x, -400.0, z]), np.array([0, 1.0, 0])
    return ahead + Target(mannequin()).reach(ahead, backward) * backward


def write_frame(path, points=(), *, colour=False, whole=False, gap=5, distance=1050, **angles):
    """Write NAME_depth.png, and perhaps NAME_color.png. Returns the camera's pose."""
    pose = looking_at(CHEST_CENTRE, distance, **angles)
    stickers = [Sticker(point, height_mm=0 if colour else 6) for point in points]
    depth, rgb = render(CameraScene(mannequin(whole), stickers, gap), CAMERA, pose)
    Image.fromarray(depth).save(path)
    if colour:
        Image.fromarray(rgb).save(str(path).replace("_depth", "_color"))
    return pose
