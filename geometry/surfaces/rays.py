"""Casting rays at a surface, which may be open."""

import igl
import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface


class Target:
    """A surface with its search tree, built once for many rays."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._tree = igl.AABB()
        self._tree.init(surface.points, surface.triangles)

    def reach(self, origins: Floats, directions: Floats) -> Floats:
        """(...): how many lengths of each (..., 3) direction to the first hit; NaN for a miss."""
        origins, directions = np.broadcast_arrays(origins, directions)
        rays = (np.array(a, dtype=float).reshape(-1, 3) for a in (origins, directions))
        triangle, length, _ = self._tree.intersect_ray_first(
            self.surface.points, self.surface.triangles, *rays
        )
        return np.where(triangle >= 0, length, np.nan).reshape(origins.shape[:-1])
