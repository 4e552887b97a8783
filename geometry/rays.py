"""Casting rays at a surface, which may be open."""

import igl
import numpy as np

from leadshift.common.arrays import Floats

from .mesh import without_unused
from .surface import Surface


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


def coarsened(surface: Surface, cell_mm: float = 4.0, above: int = 60_000) -> Surface:
    """A quick likeness to measure on, with one point per cell. It need not be manifold."""
    if len(surface.triangles) <= above:
        return surface
    cell = cell_index(surface.points, cell_mm)
    triangles = cell[surface.triangles]
    distinct = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return Surface(*without_unused(cell_means(surface.points, cell), triangles[distinct]))


def cell_index(points: Floats, cell_mm: float) -> np.ndarray:
    """(n,): which occupied cell of a cubic grid each of (n, 3) points is in, counted from 0."""
    cells = ((points - points.min(axis=0)) / cell_mm).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
    return np.unique(keys, return_inverse=True)[1]


def cell_means(values: Floats, cell: np.ndarray) -> Floats:
    """(cells, k): the mean of (n, k) values in each cell."""
    sums = np.stack([np.bincount(cell, column) for column in values.T], axis=1)
    return sums / np.bincount(cell)[:, None]
