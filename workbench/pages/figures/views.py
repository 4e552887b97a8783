"""Flat views of the skin, in mm: from four sides, and the chest unrolled.

A view interpolates the nodes' values at its pixels, and Matplotlib then colours them. So a coarse
skin shows only colours that are on the scale, and no OpenGL is needed.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from PIL import Image, ImageDraw
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.rays import Target

from .scene import Viewpoint

ViewName = Literal["front", "left", "back", "right", "unrolled"]

_AZIMUTHS = {"front": 0, "left": 90, "back": 180, "right": 270}
EDGE_ON = -0.05  # the least cosine at which skin counts as facing the viewer
_HIDDEN_MM = 30.0  # a point so far behind the skin that is shown lies on other skin
_BELOW, _ABOVE = 0.24, 0.16  # how far the unrolled chest reaches from V1 and V2, in girths


class SkinView(ABC):
    """`bounds` (2, 2) are the lower left and upper right corner of the picture."""

    skin: Surface
    bounds: Floats
    height_px = 520

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """(k, 3): right, up and precedence, in mm. Skin of more precedence hides skin of less."""

    @abstractmethod
    def outwards(self, points: Floats) -> Floats:
        """(k, 3) or (3,): the direction from which the points are seen."""

    def locate(self, points: Floats, least_facing: float | Floats = EDGE_ON) -> Floats:
        """(k, 2): where skin points lie in the view, or NaN for those that it does not show.

        `least_facing` is the cosine between the skin's normal and the way to the viewer.
        """
        flat = self.project(points)
        normals = self.skin.sampler(points) @ self.skin.node_normals
        shown = self.image(self.project(self.skin.points)[:, 2])
        shares = (flat[:, :2] - self.bounds[0]) / np.ptp(self.bounds, axis=0)
        rows, columns = (np.clip(shares[:, ::-1], 0, 1 - 1e-9) * shown.shape).astype(int).T
        hidden = (
            (np.sum(normals * self.outwards(points), axis=1) < least_facing)
            | (shown[rows, columns] > flat[:, 2] + _HIDDEN_MM)
            | (np.abs(shares - 0.5) > 0.5).any(axis=1)
        )
        return np.where(hidden[:, None], np.nan, flat[:, :2])

    def image(self, values: Floats) -> Floats:
        """(rows, columns), from the bottom up: (nodes,) values at each pixel; NaN off the skin."""
        on_skin, sampler = self._pixels
        image = np.full(on_skin.shape, np.nan, np.float32)
        image[on_skin] = sampler @ values
        return image

    def prepare(self) -> None:
        """Find the pixels now, before any values are known."""
        _ = self._pixels

    def _triangles(self) -> tuple[Ints, Floats]:
        """The nodes (m, 3) and the projected corners (m, 3, 3) of those that face the viewer."""
        skin, areas = self.skin, self.skin.area_vectors
        facing = np.sum(areas * self.outwards(skin.points[skin.triangles].mean(axis=1)), axis=1)
        nodes = skin.triangles[facing > 0.01 * np.linalg.norm(areas, axis=1)]
        return nodes, self.project(skin.points)[nodes]

    @cached_property
    def _pixels(self) -> tuple[Bools, sparse.csr_array]:
        """Which pixels show skin, and the weights of the nodes at each of those."""
        nodes, corners = self._triangles()
        order = np.argsort(corners[:, :, 2].mean(axis=1))
        nodes, corners = nodes[order], corners[order, :, :2]
        raster = rasterised(corners, self.bounds, self.height_px)
        on_skin = raster >= 0
        pixel_mm = np.ptp(self.bounds, axis=0) / raster.shape[::-1]
        centres = self.bounds[0] + pixel_mm * (np.argwhere(on_skin)[:, ::-1] + 0.5)
        x, y = (corners[raster[on_skin]] - centres[:, None]).T
        # A corner's weight is the area of the triangle that the pixel makes with the other two.
        areas = np.maximum(x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]], 1e-12)
        weights = (areas / areas.sum(axis=0)).T.ravel()
        entries = weights, nodes[raster[on_skin]].ravel(), np.arange(0, len(weights) + 1, 3)
        return on_skin, sparse.csr_array(entries, shape=(len(centres), len(self.skin.points)))


class SideView(SkinView):
    """An orthographic view. Up is z, and to the right is x, y, -x or -y from the four sides."""

    def __init__(self, skin: Surface, viewpoint: Viewpoint) -> None:
        self.skin, self.viewpoint = skin, viewpoint
        seen, margin = self.project(skin.points)[:, :2], 0.015 * np.ptp(skin.points[:, 2]) + 1
        self.bounds = np.array([seen.min(axis=0) - margin, seen.max(axis=0) + margin])

    def project(self, points: Floats) -> Floats:
        return self.viewpoint.project(points)

    def outwards(self, points: Floats) -> Floats:
        return self.viewpoint.axes[2]


class UnrolledChest(SkinView):
    """The skin, projected from the chest's upright axis onto a tape round it at the level of V4.

    To the right is the distance along that tape, from between V1 and V2 towards the patient's
    left. Up is the height over V1 and V2. The cut lies opposite V4. The skin nearest the axis is
    shown, so that an arm does not hide the chest.
    """

    height_px = 300

    def __init__(self, skin: Surface, electrodes: Electrodes) -> None:
        self.skin = skin
        sternum, v4 = electrodes.select(["V1", "V2"]).points.mean(axis=0), electrodes["V4"]
        depths = skin.points[np.argsort(np.abs(skin.points[:, 2] - v4[2])), 1]
        depths = depths[: max(len(depths) // 10, 30)]
        self._origin = np.array([sternum[0], (depths.min() + depths.max()) / 2, sternum[2]])

        cut = self._angle(v4[None])[0] - np.pi
        self._angles = cut + np.linspace(0, 2 * np.pi, 361)
        rays = np.column_stack([np.sin(self._angles), -np.cos(self._angles), np.zeros(361)])
        radii = Target(skin).reach(np.r_[self._origin[:2], v4[2]], rays)
        radii[180] = np.nan_to_num(radii[180], nan=np.hypot(*(v4 - self._origin)[:2]))
        hit = np.isfinite(radii)  # the tape bridges holes
        radii = np.interp(self._angles, self._angles[hit], radii[hit], period=2 * np.pi)
        steps = np.linalg.norm(np.diff(radii[:, None] * rays, axis=0), axis=1)
        tape = np.r_[0, np.cumsum(steps)]
        self._tape_mm, self._girth_mm = tape - np.interp(0, self._angles, tape), tape[-1]

        heights = skin.points[:, 2] - sternum[2]
        reach = np.clip(tape[-1] * np.array([-_BELOW, _ABOVE]), heights.min(), heights.max())
        self.bounds = np.column_stack([self._tape_mm[[0, -1]], reach])

    def project(self, points: Floats) -> Floats:
        cut, offsets = self._angles[0], points - self._origin
        angles = cut + (self._angle(points) - cut) % (2 * np.pi)
        along = np.interp(angles, self._angles, self._tape_mm)
        return np.column_stack([along, offsets[:, 2], -np.hypot(*offsets[:, :2].T)])

    def outwards(self, points: Floats) -> Floats:
        angles = self._angle(points)
        return np.column_stack([np.sin(angles), -np.cos(angles), np.zeros(len(angles))])

    def _angle(self, points: Floats) -> Floats:
        """From the front, through the patient's left."""
        x, y, _ = (points - self._origin).T
        return np.arctan2(x, -y)

    def _triangles(self) -> tuple[Ints, Floats]:
        """Those that the cut crosses are drawn at both edges."""
        nodes, corners = super()._triangles()
        along, turn = corners[:, :, 0], np.array([self._girth_mm, 0, 0])
        beyond = along < along.max(axis=1, keepdims=True) - self._girth_mm / 2
        corners[beyond] += turn
        cut = beyond.any(axis=1)
        return np.vstack([nodes, nodes[cut]]), np.vstack([corners, corners[cut] - turn])


def skin_view(name: ViewName, skin: Surface, electrodes: Electrodes) -> SkinView:
    if name not in get_args(ViewName):
        raise InputError(f"There is no view {name!r}. Use {', '.join(get_args(ViewName))}.")
    if name == "unrolled":
        return UnrolledChest(skin, electrodes)
    return SideView(skin, Viewpoint(_AZIMUTHS[name]))


class SkinViews:
    """The views of one skin. Figures share them, since finding a view's pixels is the slow part."""

    def __init__(self, skin: Surface, electrodes: Electrodes) -> None:
        self._skin, self._electrodes = skin, electrodes
        self._made: dict[tuple[ViewName, int], SkinView] = {}

    def get(self, name: ViewName, zoom: int = 1) -> SkinView:
        """`zoom` multiplies the rows and columns of pixels."""
        if (name, zoom) not in self._made:
            view = self._made[name, zoom] = skin_view(name, self._skin, self._electrodes)
            view.height_px *= zoom
        return self._made[name, zoom]


def rasterised(corners: Floats, bounds: Floats, rows: int) -> Ints:
    """The last of the triangles (m, 3, 2) that covers each pixel, or -1, from the bottom row up.

    Matplotlib would take seconds to draw a fine mesh's triangles one by one.
    """
    width, height = np.ptp(bounds, axis=0)
    size = max(1, round(rows * width / height)), rows
    image = Image.new("I", size, -1)
    pen, pixels = ImageDraw.Draw(image), (corners - bounds[0]) * size / (width, height)
    for index, triangle in enumerate(np.floor(pixels).reshape(-1, 6).tolist()):
        pen.polygon(triangle, fill=index)
    return np.asarray(image)
