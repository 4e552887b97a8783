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
        """The boundary, less the walls of any voids within."""
        return self._outside[0]

    @property
    def skin_nodes(self) -> Ints:
        """The mesh node of each skin node."""
        return self._outside[1]

    @cached_property
    def _outside(self) -> tuple[Surface, Ints]:
        return self._surface(np.vstack([s for s in self.shells if self.enclosed(s) > 0]))

    @cached_property
    def shells(self) -> list[Ints]:
        """The faces (k, 3) of the outer boundary, and those around each void."""
        faces = igl.boundary_facets(self.tetrahedra)[0]
        shell = _shell_of_faces(self.points, faces)
        return np.split(faces[np.argsort(shell, kind="stable")], np.cumsum(np.bincount(shell))[:-1])

    def enclosed(self, shell: Ints) -> float:
        """In mm³; negative around a void."""
        return Surface(self.points, shell).volume

    def boundary(self, cells: Bools | slice = slice(None)) -> tuple[Surface, Ints]:
        """The surface of these cells, and the mesh node of each of its nodes."""
        return self._surface(igl.boundary_facets(self.tetrahedra[cells])[0])

    def _surface(self, faces: Ints) -> tuple[Surface, Ints]:
        nodes, triangles = np.unique(faces, return_inverse=True)
        return Surface(self.points[nodes], triangles.reshape(-1, 3)), nodes

    def sampler(self, points: Floats) -> sparse.csr_array:
        """(k, n): interpolates nodal values at the skin points nearest to (k, 3) points."""
        to_skin = sparse.eye_array(len(self.points), format="csr")[self.skin_nodes]
        return self.skin.sampler(points) @ to_skin

    def cells_in(self, regions: Iterable[int]) -> Bools:
        return np.isin(self.regions, list(regions))

    def nodes_in(self, regions: Iterable[int]) -> Bools:
        nodes = np.zeros(len(self.points), dtype=bool)
        nodes[self.tetrahedra[self.cells_in(regions)]] = True
        return nodes

    def has(self, region: Region) -> bool:
        return bool(np.any(self.regions == region))

    def label(self, region: int) -> str:
        if region >= FIRST_FURTHER_TISSUE:
            return self.further_tissues[region - FIRST_FURTHER_TISSUE]
        return Region(region).label

    def node_average(self, cell_values: Floats, weights: Floats | None = None) -> Floats:
        """(n, ...): the mean of each node's cells, weighted by volume times `weights`."""
        weights = np.ones_like(cell_values) if weights is None else weights
        return (self.lumping @ (weights * cell_values)) / (self.lumping @ weights)

    @cached_property
    def lumping(self) -> sparse.csc_array:
        """(n, m): a quarter of each cell's volume, at each of its nodes."""
        starts = 4 * np.arange(len(self.tetrahedra) + 1)
        entries = np.repeat(self.volumes / 4, 4), self.tetrahedra.ravel(), starts
        return sparse.csc_array(entries, shape=(len(self.points), len(self.tetrahedra)))


def _shell_of_faces(points: Floats, faces: Ints) -> Ints:
    """A label for each face, the same for faces that border one empty space.

    A void may touch the skin along an edge. Of the four faces there, each is joined to the next one
    that it meets when it is turned outwards about the edge.
    """
    start, end, tip = (np.roll(faces, -corner, axis=1).ravel() for corner in range(3))
    low, high = np.minimum(start, end), np.maximum(start, end)
    _, first, edge = np.unique(low * len(points) + high, return_index=True, return_inverse=True)
    axis = points[high] - points[low]
    normal = np.cross(axis, points[tip] - points[low])
    sine = np.vecdot(np.cross(normal[first[edge]], normal), axis)
    cosine = np.vecdot(normal[first[edge]], normal) * np.linalg.norm(axis, axis=1)
    order = np.lexsort((start > end, np.arctan2(sine, cosine), edge))
    following = np.roll(order, -1)
    bounds = np.cumsum(np.bincount(edge))
    following[bounds - 1] = order[np.r_[0, bounds[:-1]]]
    pairs = np.c_[order, following][(start < end)[order]] // 3
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(faces),) * 2)
    return sparse.csgraph.connected_components(links, directed=False)[1]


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
