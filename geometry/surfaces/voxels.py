"""Thinning points and surfaces on a regular grid of cubes."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface


def coarsened(surface: Surface, cell_mm: float = 4.0, above: int = 60_000) -> Surface:
    """A coarse copy to measure on, with one point per grid cell. It need not be manifold."""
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
