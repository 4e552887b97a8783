"""A triangulated surface, and sampling on it."""

from dataclasses import dataclass
from functools import cached_property

import igl
import numpy as np
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Surface:
    """Points (n, 3) in mm and LPS; triangles (m, 3), anticlockwise from outside."""

    points: Floats
    triangles: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", np.ascontiguousarray(self.points, dtype=np.float64))
        object.__setattr__(self, "triangles", np.ascontiguousarray(self.triangles, dtype=np.int64))

    @cached_property
    def area_vectors(self) -> Floats:
        """(m, 3): each triangle's outward normal times its area, in mm²."""
        a, b, c = self.points[self.triangles].transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def node_areas(self) -> Floats:
        """(n,): a third of the area of each node's triangles, in mm²."""
        thirds = np.linalg.norm(self.area_vectors, axis=1) / 3
        return np.bincount(self.triangles.ravel(), np.repeat(thirds, 3), len(self.points))

    @cached_property
    def node_normals(self) -> Floats:
        """(n, 3): outward unit normals."""
        return igl.per_vertex_normals(self.points, self.triangles)

    @cached_property
    def tree(self) -> igl.AABB:
        tree = igl.AABB()
        tree.init(self.points, self.triangles)
        return tree

    def __getstate__(self) -> dict[str, object]:
        """The tree cannot be sent to another process."""
        return {"points": self.points, "triangles": self.triangles}

    @property
    def volume(self) -> float:
        """What a closed surface encloses, in mm³; negative if it is inside out."""
        return float(np.sum(self.points[self.triangles[:, 0]] * self.area_vectors) / 3)

    def closest(self, points: Floats) -> tuple[Floats, Ints]:
        """The nearest surface points (k, 3) to (k, 3) points, and their triangles (k,)."""
        _, triangle, nearest = self.tree.squared_distance(
            self.points, self.triangles, _rows(points)
        )
        return nearest, triangle

    def distance(self, points: Floats) -> Floats:
        """(k,): how far the points lie from the surface, in mm."""
        return np.linalg.norm(self.closest(points)[0] - points, axis=1)

    def contains(self, points: Floats) -> Bools:
        """(k,): whether the points lie inside, by winding number, which forgives small holes."""
        return np.abs(igl.fast_winding_number(self.points, self.triangles, _rows(points))) > 0.5

    def sampler(self, points: Floats) -> sparse.csr_array:
        """(k, n): interpolates nodal values at the surface points nearest to (k, 3) points."""
        nearest, triangle = self.closest(points)
        corners = self.triangles[triangle]
        weights = igl.barycentric_coordinates(nearest, *(self.points[c] for c in corners.T))
        rows = np.repeat(np.arange(len(corners)), 3)
        return sparse.csr_array(
            (weights.ravel(), (rows, corners.ravel())), shape=(len(corners), len(self.points))
        )


def _rows(points: Floats) -> Floats:
    return np.ascontiguousarray(points, dtype=np.float64).reshape(-1, 3)
