"""A tetrahedral mesh in which every cell has one region."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import igl
import numpy as np
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints

from .regions import FIRST_FURTHER_TISSUE, Region
from .surface import Surface

MAX_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points (n, 3) in mm and LPS; tetrahedra (m, 4); regions (m,).

    `fibres` (m, 3) are unit directions, if the mesh came with them. `further_tissues` names the
    regions from FIRST_FURTHER_TISSUE up.
    """

    points: Floats
    tetrahedra: Ints
    regions: Ints
    fibres: Floats | None = None
    further_tissues: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # The faces of a tetrahedron point outwards only if its volume is positive.
        points = np.ascontiguousarray(self.points, dtype=np.float64)
        tetrahedra = np.array(self.tetrahedra, dtype=np.int64, order="C")
        inverted = igl.volume(points, tetrahedra) < 0
        tetrahedra[inverted] = tetrahedra[inverted][:, [1, 0, 2, 3]]
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "tetrahedra", tetrahedra)

    @cached_property
    def volumes(self) -> Floats:
        """(m,) in mm³."""
        return igl.volume(self.points, self.tetrahedra)

    @cached_property
    def centres(self) -> Floats:
        return igl.barycenter(self.points, self.tetrahedra)

    @cached_property
    def edge_lengths(self) -> Floats:
        """(m, 6) in mm."""
        return igl.edge_lengths(self.points, self.tetrahedra)

    @property
    def quality(self) -> Floats:
        """(m,): the mean ratio, 1 for a regular tetrahedron and 0 for a flat one."""
        return 12 * (3 * self.volumes) ** (2 / 3) / np.sum(self.edge_lengths**2, axis=1)

    @property
    def skin(self) -> Surface:
        return self._outside[0]

    @property
    def skin_nodes(self) -> Ints:
        """The mesh node of each skin node."""
        return self._outside[1]

    @cached_property
    def _outside(self) -> tuple[Surface, Ints]:
        return self.boundary(np.ones(len(self.tetrahedra), dtype=bool))

    def boundary(self, cells: Bools) -> tuple[Surface, Ints]:
        """The surface of these cells, and the mesh node of each of its nodes."""
        faces = igl.boundary_facets(self.tetrahedra[cells])[0]
        nodes, triangles = np.unique(faces, return_inverse=True)
        return Surface(self.points[nodes], triangles.reshape(-1, 3)), nodes

    def sampler(self, points: Floats) -> sparse.csr_array:
        """(k, n): interpolates nodal values at the skin points nearest to (k, 3) points."""
        to_skin = sparse.eye_array(len(self.points), format="csr")[self.skin_nodes]
        return self.skin.sampler(points) @ to_skin

    def cells_in(self, regions: Iterable[int]) -> Bools:
        return np.isin(self.regions, list(regions))

    def has(self, region: Region) -> bool:
        return bool(np.any(self.regions == region))

    def label(self, region: int) -> str:
        if region >= FIRST_FURTHER_TISSUE:
            return self.further_tissues[region - FIRST_FURTHER_TISSUE]
        return Region(region).label

    def node_average(self, cell_values: Floats, weights: Floats | float = 1.0) -> Floats:
        """(n,): the mean of each node's cells, weighted by volume times `weights`."""
        nodes, share = self.tetrahedra.ravel(), self.volumes * weights
        total = np.bincount(nodes, np.repeat(share * cell_values, 4), len(self.points))
        return total / np.bincount(nodes, np.repeat(share, 4), len(self.points))


def connected_cells(cells: Ints) -> Ints:
    """A label for each cell, the same for cells that are joined through nodes."""
    first = np.repeat(cells[:, 0], cells.shape[1])
    links = sparse.coo_array((np.ones(cells.size), (first, cells.ravel())), (cells.max() + 1,) * 2)
    labels = sparse.csgraph.connected_components(links, directed=False)[1]
    return np.unique(labels[cells[:, 0]], return_inverse=True)[1]


def without_unused(points: Floats, cells: Ints) -> tuple[Floats, Ints]:
    """Drop the points that no cell uses, and return the points and the renumbered cells."""
    used, renumbered = np.unique(cells, return_inverse=True)
    return points[used], renumbered.reshape(cells.shape)
