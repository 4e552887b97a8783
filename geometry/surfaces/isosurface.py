"""Evenly triangulated, closed surfaces from fields on a grid."""

from collections.abc import Callable

import igl
import numpy as np
from scipy import ndimage, sparse

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface


def isosurface(
    field: Callable[[Floats], Floats], low: Floats, high: Floats, edge_mm: float
) -> Surface:
    """The boundary of where `field` is negative, which must be within the box `low` to `high`.

    `field` takes (n, 3) points, and should be close to the signed distance in mm.
    """
    shape = np.ceil((high - low) / edge_mm).astype(int) + 5
    origin = (low + high) / 2 - edge_mm * (shape - 1) / 2
    grid = origin + edge_mm * np.indices(shape[::-1]).reshape(3, -1).T[:, ::-1]  # x runs fastest
    values = field(grid)
    points, triangles = igl.marching_cubes(values, grid, *shape, 0.0)[:2]
    surface = Surface(points, triangles)
    if surface.volume < 0:
        surface = Surface(points, triangles[:, ::-1])
    spline = ndimage.spline_filter(values.reshape(shape[::-1]).T, mode="nearest")

    def interpolated(at: Floats) -> Floats:
        cells = ((at - origin) / edge_mm).T
        return ndimage.map_coordinates(spline, cells, mode="nearest", prefilter=False)

    return _relaxed(surface, interpolated, edge_mm)


def neighbour_mean(surface: Surface) -> sparse.csr_array:
    """(n, n): averages nodal values over each node's neighbours."""
    adjacency = sparse.csr_array(igl.adjacency_matrix(surface.triangles)).astype(float)
    return sparse.csr_array(sparse.diags_array(1 / adjacency.sum(axis=1)) @ adjacency)


def _relaxed(surface: Surface, field: Callable[[Floats], Floats], edge_mm: float) -> Surface:
    """Marching cubes leaves slivers: even them out, keeping the nodes on the zero level."""
    mean = neighbour_mean(surface)
    for _ in range(6):
        surface = Surface((surface.points + 3 * (mean @ surface.points)) / 4, surface.triangles)
        points, normals = surface.points, surface.node_normals
        value = field(points)
        slope = np.maximum(field(points + normals) - value, 0.3)
        step = np.clip(value / slope, -edge_mm / 4, edge_mm / 4)
        surface = Surface(points - step[:, None] * normals, surface.triangles)
    return surface


def blend(a: Floats, b: Floats, width_mm: float) -> Floats:
    """The union of two solids' fields, with a fillet where they meet."""
    overlap = np.maximum(width_mm - np.abs(a - b), 0)
    return np.minimum(a, b) - overlap**2 / (4 * width_mm)


def trim(a: Floats, b: Floats, width_mm: float) -> Floats:
    """The intersection of two solids' fields, with its edge rounded."""
    return -blend(-a, -b, width_mm)
