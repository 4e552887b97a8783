"""Setting up the multigrid: each level's matrix in triangles, and the coarser level below it.

The coarsening is smoothed aggregation (Vaněk, Mandel and Brezina 1996).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats, Ints

from .compiled import kernel
from .sliced import LANES

_TILE = 4096  # nodes that are relaxed together, few enough to stay in the fastest cache
_STRONG = 0.06  # of the diagonal: a weaker coupling does not put two nodes in one aggregate
# Jacobi's method, scaled by each row's absolute sum, converges on any mesh at weights under 2.
_JACOBI_WEIGHT = 1.7
_SLIGHT = 0.1  # of a row's largest entry: smaller ones in P and Q cost more than they help


@dataclass(frozen=True, eq=False)
class Split:
    """scale·A·scale = I + lower + upper, with node i in the row `places[i]`.

    No two nodes in a slice are coupled, so Gauss-Seidel can relax a slice at once. To that end,
    some rows stay empty.
    """

    A: sparse.csr_array
    scale: Floats
    places: Ints
    lower: sparse.csr_array
    upper: sparse.csr_array

    @property
    def size(self) -> int:
        return self.lower.shape[0]

    def sources(self, b: Floats) -> Floats:
        """A's right-hand side as that of the split matrix, in single precision."""
        placed = np.zeros(self.size, np.float32)
        _scatter(b, self.scale, self.places, placed)
        return placed

    def add_potentials(self, x: Floats, total: Floats) -> None:
        """Add the split matrix's solution x to `total`, as a solution of A."""
        _add_gathered(x, self.scale, self.places, total)

    def columns(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """A matrix that acts on A's solutions, as one that acts on the split matrix's."""
        entries = matrix.data * self.scale[matrix.indices], self.places[matrix.indices]
        return sparse.csr_array((*entries, matrix.indptr), (matrix.shape[0], self.size))


def split(A: sparse.csr_array) -> Split:
    """Split a symmetric matrix for Gauss-Seidel."""
    scale = A.diagonal() ** -0.5
    groups, before, after = _colour(*_arrays(A)[:2])
    # Rows of like length in both triangles come together, if the second key runs to and fro.
    order = np.argsort(
        groups * 2**32 + before * 2**16 + np.where(before % 2, after, -after), kind="stable"
    )
    counts = np.bincount(groups)
    gaps = -counts % LANES
    places, size = np.empty_like(order), len(order) + int(gaps.sum())
    places[order] = np.arange(len(order)) + np.repeat(np.cumsum(gaps) - gaps, counts)

    def triangle(lengths: Ints, side: int) -> sparse.csr_array:
        starts = np.r_[0, np.cumsum(np.bincount(places, lengths, size))].astype(np.int32)
        columns, values = np.empty(starts[-1] + 1, np.int32), np.empty(starts[-1] + 1)
        _fill_triangle(*_arrays(A), scale, places, side, starts, columns, values)
        return sparse.csr_array((values[:-1], columns[:-1], starts), (size, size))

    return Split(A, scale, places, triangle(before, -1), triangle(after, 1))


def coarsen(fine: Split, depth: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Q = lower·P, and the coarser matrix Pᵀ·(I + lower + upper)·P."""
    A, scale, count = fine.A, fine.scale, len(fine.scale)
    # On coarser levels a node has more neighbours, so weaker couplings count.
    labels = _aggregate(*_arrays(A), scale, _STRONG / 2**depth)
    nodes = np.flatnonzero(labels >= 0)
    flat = _sparse(np.ones(len(nodes)), nodes, labels[nodes], (count, labels.max() + 1))
    # One step of Jacobi's method smooths the aggregates' flat shapes.
    change = A @ flat
    change.data *= np.repeat(_JACOBI_WEIGHT * scale / (abs(A) @ scale), np.diff(change.indptr))
    placing = _sparse(1 / scale, fine.places, np.arange(count), (fine.size, count))
    P = placing @ _thinned(flat - change)
    Q = fine.lower @ P
    half = sparse.csr_array(P.T) @ (Q + P / 2)
    return _thinned(Q), half + half.T


def _sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """With 32-bit indices, lest SciPy widen those of every matrix that this one meets."""
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)


def _arrays(matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Always of the same types, so that each kernel is compiled once."""
    return np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32), matrix.data


@kernel()
def _scatter(values: Floats, scale: Floats, places: Ints, placed: Floats) -> None:
    for i in range(len(places)):
        placed[places[i]] = scale[i] * values[i]


@kernel()
def _add_gathered(placed: Floats, scale: Floats, places: Ints, total: Floats) -> None:
    for i in range(len(places)):
        total[i] += scale[i] * placed[places[i]]


@kernel()
def _fill_triangle(
    starts: Ints,
    columns: Ints,
    values: Floats,
    scale: Floats,
    places: Ints,
    side: int,
    new_starts: Ints,
    new_columns: Ints,
    new_values: Floats,
) -> None:
    """Copy the scaled entries on one side of the diagonal: -1 for below it, and 1 for above."""
    spare = len(new_values) - 1  # the other side's go here, as a branch would be mispredicted
    for i in range(len(places)):
        end = new_starts[places[i]]
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            wanted = side * (places[j] - places[i]) > 0
            at = end if wanted else spare
            new_columns[at], new_values[at] = places[j], values[k] * scale[i] * scale[j]
            end += wanted


@kernel()
def _aggregate(starts: Ints, columns: Ints, values: Floats, scale: Floats, strong: float) -> Ints:
    """A node whose strong neighbours are all free founds an aggregate with them.

    Every other node then joins the one to which it is most strongly coupled, or is labelled -1.
    """
    nodes, count = len(starts) - 1, 0
    founded, labels = np.full(nodes, -1), np.full(nodes, -1)
    for i in range(nodes):
        free, has_neighbour = founded[i] < 0, False
        for k in range(starts[i], starts[i + 1]):
            if free and -values[k] * scale[i] * scale[columns[k]] > strong:
                free, has_neighbour = founded[columns[k]] < 0, True
        if free and has_neighbour:
            founded[i] = count
            for k in range(starts[i], starts[i + 1]):
                if -values[k] * scale[i] * scale[columns[k]] > strong:
                    founded[columns[k]] = count
            count += 1
    for i in range(nodes):
        labels[i], strongest = founded[i], 0.0
        if founded[i] < 0:
            for k in range(starts[i], starts[i + 1]):
                label = max(founded[columns[k]], labels[columns[k]])
                if label >= 0 and -values[k] > strongest:
                    labels[i], strongest = label, -values[k]
    return labels


@kernel()
def _colour(starts: Ints, columns: Ints) -> tuple[Ints, Ints, Ints]:
    """Each node's group, and how many of its neighbours are in earlier and in later groups.

    A group is the nodes of one colour in one tile. Each takes the first that no neighbour has.
    """
    nodes = len(starts) - 1
    groups, taken_for = np.full(nodes, -1), np.full(nodes, -1)
    for i in range(nodes):
        for k in range(starts[i], starts[i + 1]):
            if columns[k] < i:
                taken_for[groups[columns[k]]] = i
        groups[i] = i - i % _TILE
        while taken_for[groups[i]] == i:
            groups[i] += 1
    before, after = np.full(nodes, 0), np.full(nodes, 0)
    for i in range(nodes):
        for k in range(starts[i], starts[i + 1]):
            before[i] += groups[columns[k]] < groups[i]
            after[i] += groups[columns[k]] > groups[i]
    return groups, before, after


def _thinned(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix itself, with its slight entries spread over the others in their rows."""
    _thin(_arrays(matrix)[0], matrix.data, _SLIGHT)
    matrix.eliminate_zeros()
    return matrix


@kernel()
def _thin(starts: Ints, values: Floats, share: float) -> None:
    for i in range(len(starts) - 1):
        largest, dropped, kept = 0.0, 0.0, 0.0
        for k in range(starts[i], starts[i + 1]):
            largest = max(largest, abs(values[k]))
        for k in range(starts[i], starts[i + 1]):
            small = abs(values[k]) < share * largest
            dropped += small * values[k]
            values[k] *= not small
            kept += abs(values[k])
        if dropped:
            for k in range(starts[i], starts[i + 1]):
                values[k] += abs(values[k]) * (dropped / kept)
