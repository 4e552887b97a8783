"""Rendering with PyVista. Only a `Worker` may call this, since OpenGL can end a process."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def rendered(scenes: Sequence[dict[str, Any]]) -> list[np.ndarray]:
    """The pixels of each scene, which is plain data as scene.py describes it."""
    import pyvista as pv  # the caller, which imports this module, may have no need of it

    # One window serves all scenes, because making a context and its shaders is the slow part.
    plotter = pv.Plotter(off_screen=True, lighting="none")
    plotter.render_window.SetMultiSamples(0)
    plotter.add_light(pv.Light(light_type="headlight"))
    plotter.set_background("white")
    plotter.enable_parallel_projection()
    pictures = []
    for scene in scenes:
        plotter.clear_actors()
        for layer in scene["layers"]:
            mesh = pv.PolyData.from_regular_faces(layer["points"], layer["triangles"])
            # VTK's own normals take longer than the rendering.
            mesh.point_data.active_normals = np.nan_to_num(layer["normals"])
            plotter.add_mesh(
                mesh,
                diffuse=1 - layer["look"]["ambient"],
                smooth_shading=True,
                show_scalar_bar=False,
                render=False,
                **layer["look"],
            )
        _aim(plotter, scene["axes"], scene["bounds"])
        plotter.window_size = scene["size"]
        plotter.render()
        pictures.append(np.array(plotter.screenshot(return_img=True)))
    plotter.close()
    return pictures


def _aim(plotter: Any, axes: np.ndarray, bounds: np.ndarray) -> None:
    centre, (_, height, depth) = bounds.mean(axis=0) @ axes, np.ptp(bounds, axis=0)
    camera = plotter.camera
    camera.focal_point, camera.position, camera.up = centre, centre + 2 * depth * axes[2], axes[1]
    camera.parallel_scale, camera.clipping_range = height / 2, (depth, 3 * depth)
