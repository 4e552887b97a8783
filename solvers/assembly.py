"""Distributed linear finite elements. Every call to DOLFINx is in this module."""

import functools
import itertools
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import h5py  # noqa: F401  (once PETSc has loaded its own HDF5, h5py cannot load)
import numpy as np
from mpi4py import MPI  # noqa: F401  (before DOLFINx, which needs its library loaded)

# isort: split
import basix.ufl
import dolfinx
import ufl
from dolfinx import fem
from dolfinx.common import IndexMap
from petsc4py import PETSc
from scipy import sparse
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats, Ints
from leadshift.common.cache import cache_folder
from leadshift.geometry.mesh import Mesh

from .compiled import verified_forms
from .parallel import IS_ROOT, WORLD, Collector, broadcast, fetch_rows


class Space:
    """Continuous P1 functions on a mesh that rank 0 gives and all ranks then share out.

    `nodes` and `cells` are this rank's, by their numbers in that mesh.
    """

    def __init__(self, mesh: Mesh | None) -> None:
        self._domain = _distribute(mesh)
        self._space = fem.functionspace(self._domain, ("Lagrange", 1))
        self._owned = self._space.dofmap.index_map
        geometry = self._domain.geometry
        nodes = np.empty(self._owned.size_local + self._owned.num_ghosts, dtype=np.int64)
        nodes[self._space.dofmap.list] = geometry.input_global_indices[geometry.dofmaps[0]]
        self.nodes: Ints = nodes[: self._owned.size_local]
        self.cells: Ints = np.asarray(self._domain.topology.original_cell_index)
        self.collect = Collector(self.nodes)

    @property
    def row_lengths(self) -> Ints:
        """How many entries a stiffness matrix has for each of `nodes`."""
        return np.diff(self._pattern.graph[1])[: len(self.nodes)].astype(np.int64)

    def stiffness(self, conductivity: Floats) -> PETSc.Mat:
        """∫ σ∇u·∇v, for σ on this rank's cells: (cells,) or (cells, 3, 3)."""
        cellwise = fem.functionspace(self._domain, ("DG", 0, conductivity.shape[1:]))
        sigma = fem.Function(cellwise)
        sigma.x.array.reshape(conductivity.shape)[cellwise.dofmap.list[:, 0]] = conductivity
        u, v = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        return self._assembled(ufl.dot(sigma * ufl.grad(u), ufl.grad(v)))

    def mass(self) -> PETSc.Mat:
        """∫ u·v."""
        return self._assembled(ufl.TrialFunction(self._space) * ufl.TestFunction(self._space))

    def _assembled(self, integrand: Any) -> PETSc.Mat:
        with _form_cache() as options:
            form = fem.form(integrand * ufl.dx, jit_options=options)
        # Assembling straight into PETSc's matrix would find the pattern anew for each form.
        matrix = dolfinx.la.matrix_csr(self._pattern)
        fem.assemble_matrix(matrix, form)
        matrix.scatter_reverse()
        own, count = matrix.to_scipy(), len(self.nodes)
        numbers = matrix.index_map(1).local_to_global(np.arange(own.shape[1], dtype=np.int32))
        rows = (
            own.indptr.astype(PETSc.IntType),
            numbers.astype(PETSc.IntType)[own.indices],
            own.data,
        )
        return PETSc.Mat().createAIJ(((count, None), (count, None)), csr=rows, comm=WORLD)

    @functools.cached_property
    def _pattern(self) -> Any:
        """Which nodes share a cell. Each pair is given once, as DOLFINx is slow to drop repeats."""
        cells = self._space.dofmap.list
        starts = np.arange(0, cells.size + 1, 4, dtype=np.int32)
        shape = len(cells), self._owned.size_local + self._owned.num_ghosts
        corners = sparse.csr_array((np.ones(cells.size, bool), cells.ravel(), starts), shape)
        pairs = sparse.csr_array(corners.T) @ corners
        pattern = dolfinx.cpp.la.SparsityPattern(WORLD, [self._owned] * 2, [1, 1])
        rows, columns = np.arange(shape[1], dtype=np.int32)[:, None], pairs.indices.astype(np.int32)
        for row, (start, end) in zip(rows, itertools.pairwise(pairs.indptr.tolist()), strict=True):
            pattern.insert(row, columns[start:end])
        pattern.finalize()
        return pattern

    def sampler(self, nodes: Ints) -> PETSc.Mat:
        """The matrix whose rows on this rank pick the values at these nodes of the mesh."""
        numbers = self.collect(np.arange(*self._owned.local_range))
        columns = fetch_rows(numbers if IS_ROOT else None, nodes).astype(PETSc.IntType)
        rows = np.arange(len(nodes) + 1, dtype=PETSc.IntType)
        size = (len(nodes), None), (len(self.nodes), None)
        return PETSc.Mat().createAIJ(size, csr=(rows, columns, np.ones(len(nodes))), comm=WORLD)


def to_scipy(matrix: PETSc.Mat) -> sparse.csr_array:
    """This rank's rows of a matrix, with all its columns."""
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_array((values, columns, starts), (len(starts) - 1, matrix.size[1]))


def _distribute(mesh: Mesh | None) -> Any:
    element = basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,))
    if mesh is not None and WORLD.size == 1:
        return _whole(mesh, element)
    cells = np.empty((0, 4), dtype=np.int64) if mesh is None else mesh.tetrahedra
    points = np.empty((0, 3)) if mesh is None else mesh.points
    # ParMETIS, which conda's DOLFINx uses, fails on a mesh with hardly a cell for each rank.
    partitioner = _all_on_root if broadcast(len(cells)) < 4 * WORLD.size else None
    return dolfinx.mesh.create_mesh(WORLD, cells, ufl.Mesh(element), points, partitioner)


def _all_on_root(_comm: Any, _ranks: int, _types: Any, corners: list[Ints]) -> Any:
    return dolfinx.cpp.graph.AdjacencyList_int32(np.zeros((corners[0].size // 4, 1), np.int32))


def _whole(mesh: Mesh, element: Any) -> Any:
    """A mesh for one rank. `create_mesh` would spend a second on a graph for partitioning it."""
    # The leaves of a k-d tree put neighbours near each other in memory.
    nodes = KDTree(mesh.points, balanced_tree=False).indices.astype(np.int64)
    cells = np.argsort(nodes).astype(np.int32)[mesh.tetrahedra]
    # Keys without ties allow a faster sort than the stable one.
    lowest = functools.reduce(np.minimum, cells.T).astype(np.int64)
    order = np.sort(lowest * len(cells) + np.arange(len(cells))) % len(cells)
    cells, node_map = cells.take(order, axis=0), IndexMap(WORLD, len(nodes))
    topology = dolfinx.cpp.mesh.Topology(
        dolfinx.mesh.CellType.tetrahedron,
        node_map,
        IndexMap(WORLD, len(cells)),
        dolfinx.cpp.graph.AdjacencyList_int32(cells),
        order,
    )
    coordinates = fem.coordinate_element(element.basix_element)
    points = np.ascontiguousarray(mesh.points[nodes], dtype=float)
    geometry = dolfinx.mesh.create_geometry(node_map, cells, coordinates, points, nodes)
    whole = dolfinx.cpp.mesh.Mesh_float64(WORLD, topology, geometry._cpp_object)
    return dolfinx.mesh.Mesh(whole, ufl.Mesh(element))


@contextmanager
def _form_cache() -> Iterator[dict[str, Any]]:
    """Rank 0 compiles, and the others load what it made."""
    folder = broadcast(cache_folder("forms") if IS_ROOT else None)
    with verified_forms(folder) if IS_ROOT else nullcontext():
        yield {"cache_dir": folder}
