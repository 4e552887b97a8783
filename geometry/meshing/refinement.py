"""Refine a user's mesh where its heart is too coarse to propagate an activation front."""

import itertools
from dataclasses import replace

import numpy as np

from leadshift.common.errors import InputError
from leadshift.geometry.mesh import MAX_CELLS, Mesh
from leadshift.geometry.regions import EXCITABLE

_CORNERS = np.array(list(itertools.combinations(range(4), 2)))  # of a cell's six edges
_COARSE = 1.5  # a mean edge, over the wanted size; Gmsh's own come out at 1.3
_LONGEST = 1.9  # halving the edges over this leaves about that mean
_CELLS_PER_CUBE = 8


def refine_heart(mesh: Mesh, size_mm: float) -> Mesh:
    """Bisect the myocardium's long edges towards `size_mm`. A fine enough mesh is unchanged."""
    muscle = mesh.cells_in(EXCITABLE)
    if mesh.edge_lengths[muscle].mean() <= _COARSE * size_mm:
        return mesh
    if len(muscle) + _CELLS_PER_CUBE * mesh.volumes[muscle].sum() / size_mm**3 > MAX_CELLS:
        raise InputError(f"Refining would pass {MAX_CELLS:,} cells. Raise mesh.heart_mm.")
    while (longest := mesh.edge_lengths[mesh.cells_in(EXCITABLE)].max()) > _LONGEST * size_mm:
        # The longest edges go first, which keeps the cells in shape.
        mesh = _halve_edges(mesh, max(_LONGEST * size_mm, 0.75 * float(longest)))
    return mesh


def _halve_edges(mesh: Mesh, over_mm: float) -> Mesh:
    """Halve the muscle's edges that are longer than this, in every cell that shares them.

    All cells take the edges in one order, so neighbours cut a shared face alike.
    """
    pairs = np.sort(mesh.tetrahedra[mesh.cells_in(EXCITABLE)][:, _CORNERS]).reshape(-1, 2)
    lengths = np.linalg.norm(np.diff(mesh.points[pairs], axis=1)[:, 0], axis=1)
    long = lengths > over_mm
    keys, first = np.unique(pairs[long] @ (2**32, 1), return_index=True)
    points = np.vstack([mesh.points, mesh.points[pairs[long][first]].mean(axis=1)])
    order = np.argsort(np.argsort(lengths[long][first]))

    cells, parents, done = mesh.tetrahedra, np.arange(len(mesh.regions)), []
    while len(cells):
        own = np.sort(cells[:, _CORNERS]) @ (2**32, 1)
        edges = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
        turns = np.where(keys[edges] == own, order[edges], -1)
        cut = turns.max(axis=1) >= 0
        done.append((cells[~cut], parents[~cut]))
        rows, edge = np.arange(cut.sum()), turns[cut].argmax(axis=1)
        halves = np.array([cells[cut], cells[cut]])
        halves[[[0], [1]], rows, _CORNERS[edge].T] = len(mesh.points) + edges[cut][rows, edge]
        cells, parents = halves.reshape(-1, 4), np.tile(parents[cut], 2)
    cells, parents = map(np.concatenate, zip(*done, strict=True))
    fibres = None if mesh.fibres is None else mesh.fibres[parents]
    return replace(
        mesh, points=points, tetrahedra=cells, regions=mesh.regions[parents], fibres=fibres
    )
