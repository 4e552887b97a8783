"""The eikonal model of activation: a front takes the quickest path along the mesh's edges."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.mesh import Mesh

NEVER_MS = 1e4  # the activation time of a node that no front reaches

_EDGES = [[1, 2], [2, 0], [0, 1], [3, 0], [3, 1], [3, 2]]  # as igl.cotmatrix_entries orders them
_BLOCKED = 1e-9  # m/s: stands for a speed of zero, which could not divide
_HEAD_START_MS = 1e3  # keeps the graph's weights positive when a start time is not


@dataclass(frozen=True, eq=False)
class EdgeGraph:
    """A mesh's edges: their nodes `ends` (edges, 2), and each cell's `cell_edges` (cells, 6)."""

    ends: Ints
    cell_edges: Ints
    lengths_mm: Floats


def edge_graph(mesh: Mesh) -> EdgeGraph:
    pairs = np.sort(mesh.tetrahedra[:, _EDGES]).reshape(-1, 2).astype(np.int64)
    # As one number each, since sorting rows is ten times slower.
    codes, cell_edges = np.unique(pairs @ (len(mesh.points), 1), return_inverse=True)
    ends = np.column_stack(np.divmod(codes, len(mesh.points)))
    a, b = mesh.points[ends.T]
    return EdgeGraph(ends, cell_edges.reshape(-1, 6), np.linalg.norm(a - b, axis=1))


def activation_ms(graph: EdgeGraph, speeds: Floats, starts_ms: Floats) -> Floats:
    """When the first front reaches each node, or NEVER_MS.

    `speeds` is per cell, in m/s; an edge conducts as its fastest cell does. `starts_ms` is when
    each node is stimulated, or infinity. A stimulus does nothing where every cell's speed is zero.
    """
    nodes = len(starts_ms)
    edge_speeds = np.full(len(graph.ends), _BLOCKED)
    np.maximum.at(edge_speeds, graph.cell_edges.ravel(), np.repeat(speeds, 6))
    living = np.bincount(graph.ends[edge_speeds > _BLOCKED].ravel(), minlength=nodes) > 0
    sources = np.flatnonzero(np.isfinite(starts_ms) & living)
    # One search serves all sources, from an added node that is joined to each by its start time.
    root = nodes
    ends = np.vstack([graph.ends, np.column_stack([sources, np.full(len(sources), root)])])
    delays = np.r_[graph.lengths_mm / edge_speeds, _HEAD_START_MS + starts_ms[sources]]
    links = sparse.csr_array((delays, ends.T), shape=(nodes + 1, nodes + 1))
    return np.minimum(dijkstra(links, directed=False, indices=root)[:-1] - _HEAD_START_MS, NEVER_MS)
