"""Pictures of surfaces, rendered off screen.

PyVista runs in a process of its own: a missing or clashing OpenGL library ends a process without
raising an exception, and this one may hold a result. If that process fails, Matplotlib paints the
same scenes, more plainly. Views are orthographic, so labels can be placed on a picture in mm.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from leadshift.common.arrays import Floats, Ints
from leadshift.common.messages import warn
from leadshift.common.worker import Worker
from leadshift.geometry.surface import Surface

from . import opengl

_AMBIENT = 0.35  # the share of light that does not depend on slope


@dataclass(frozen=True, eq=False)
class Layer:
    """A surface in one colour."""

    surface: Surface
    colour: str = "#e3cdbd"
    opacity: float = 1.0


@dataclass(frozen=True)
class Viewpoint:
    """Where the viewer stands: degrees from the front towards the patient's left, and above."""

    azimuth: float = 0.0
    elevation: float = 0.0

    @property
    def axes(self) -> Floats:
        """(3, 3): rows are the picture's right, its up, and the way to the viewer, in LPS."""
        turn, tilt = np.radians([self.azimuth, self.elevation])
        right = np.array([np.cos(turn), np.sin(turn), 0])
        viewer = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
        return np.array([right, np.cross(viewer, right), viewer])

    def project(self, points: Floats) -> Floats:
        """(k, 3): right, up and nearness, in mm."""
        return points @ self.axes.T


FRONT, LEFT = Viewpoint(0), Viewpoint(90)


@dataclass(frozen=True, eq=False)
class Scene:
    layers: Sequence[Layer]
    view: Viewpoint = FRONT
    height_px: int = 560

    @property
    def bounds(self) -> Floats:
        """(2, 3): the low and high corner of all layers in the view's axes, with a margin."""
        seen = self.view.project(np.vstack([layer.surface.points for layer in self.layers]))
        margin = 0.015 * np.ptp(seen, axis=0).max()
        return np.array([seen.min(axis=0) - margin, seen.max(axis=0) + margin])

    @property
    def size_px(self) -> tuple[int, int]:
        width, height, _ = np.ptp(self.bounds, axis=0)
        return max(1, round(self.height_px * width / height)), self.height_px


@dataclass(frozen=True, eq=False)
class Picture:
    """A rendered scene: `pixels` is (rows, columns, 3), on white."""

    scene: Scene
    pixels: Ints

    def show(self, axes: Axes) -> None:
        """Draw on axes whose coordinates become those of `scene.view.project`."""
        (left, bottom, _), (right, top, _) = self.scene.bounds
        axes.imshow(self.pixels, extent=(left, right, bottom, top), interpolation="bilinear")
        axes.set_axis_off()


def render(scenes: Sequence[Scene]) -> list[Picture]:
    """Render all the scenes of a report in one call: starting the renderer takes a second."""
    with Worker() as worker:
        return start_rendering(worker, scenes)()


def start_rendering(worker: Worker, scenes: Sequence[Scene]) -> Callable[[], list[Picture]]:
    """Return at once, with a function that waits for the pictures."""
    if not scenes:
        return list
    task = partial(opengl.rendered, [_described(scene) for scene in scenes])
    pixels = worker.start(task, lambda: [picture.pixels for picture in render_plainly(scenes)])
    return lambda: list(map(Picture, scenes, pixels()))


def render_in_worker(scenes: Sequence[Scene]) -> list[Picture]:
    """As `render`, within a task of a `Worker`."""
    return list(map(Picture, scenes, opengl.rendered([_described(scene) for scene in scenes])))


def render_plainly(scenes: Sequence[Scene]) -> list[Picture]:
    warn("PyVista could not render, so figures are drawn plainly. Install OSMesa (libosmesa6).")
    return [Picture(scene, _with_matplotlib(scene)) for scene in scenes]


def _described(scene: Scene) -> dict[str, Any]:
    """As plain data, so that the worker need not import the geometry."""

    def described(layer: Layer) -> dict[str, Any]:
        return {
            "points": layer.surface.points,
            "triangles": layer.surface.triangles,
            "normals": layer.surface.node_normals,
            "look": {"color": to_rgb(layer.colour), "opacity": layer.opacity, "ambient": _AMBIENT},
        }

    return {
        "layers": [described(layer) for layer in scene.layers],
        "axes": scene.view.axes,
        "bounds": scene.bounds,
        "size": scene.size_px,
    }


def _with_matplotlib(scene: Scene) -> Ints:
    """Paint flat triangles from far to near."""
    faces = [_lit_faces(layer, scene.view) for layer in scene.layers]
    corners, colours = (np.concatenate(part) for part in zip(*faces, strict=True))
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    figure = Figure(scene.size_px, dpi=1)
    (left, bottom, _), (right, top, _) = scene.bounds
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    polygons: Any = corners[order, :, :2]
    axes.add_collection(PolyCollection(polygons, facecolors=colours[order], antialiaseds=False))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3]


def _lit_faces(layer: Layer, view: Viewpoint) -> tuple[Floats, Floats]:
    """Corners (m, 3, 3) in the view's axes, and RGBA colours (m, 4)."""
    surface = layer.surface
    colours = np.tile((*to_rgb(layer.colour), 1.0), (len(surface.triangles), 1))
    areas = np.linalg.norm(surface.area_vectors, axis=1)
    facing = np.abs(surface.area_vectors @ view.axes[2]) / np.maximum(areas, 1e-30)
    colours[:, :3] *= (_AMBIENT + (1 - _AMBIENT) * facing)[:, None]
    colours[:, 3] = layer.opacity
    return view.project(surface.points)[surface.triangles], np.clip(colours, 0, 1)
