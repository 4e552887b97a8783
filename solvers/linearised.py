"""How a beat's activation times change with its stimuli and speeds, to first order.

A node fires after the neighbours that fired before it, so its delay is their mean delay, weighted
by the current that each gave it, plus what its own step adds:

    δτᵢ = Σⱼ wᵢⱼ·δτⱼ + sᵢ,        wᵢⱼ ∝ -Kᵢⱼ·(τᵢ - τⱼ) where both factors are positive

This is the eikonal equation, linearised about the beat that was solved. In the order of activation
it is triangular, so one sweep serves every unknown.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from leadshift.common.arrays import Bools, Floats


class Upwind:
    """The paths of one beat. `local` is the stiffness K; `started` marks what a stimulus fired."""

    def __init__(self, local: sparse.csr_array, activation_ms: Floats, started: Bools) -> None:
        times = np.nan_to_num(activation_ms, nan=np.inf)
        rows = np.repeat(np.arange(len(times)), np.diff(local.indptr))
        lead_ms = np.nan_to_num(activation_ms[rows] - activation_ms[local.indices])
        currents = np.maximum(-local.data, 0) * np.maximum(lead_ms, 0) * ~started[rows]
        used = currents > 0
        rows, columns, currents = rows[used], local.indices[used], currents[used]
        self._rows, self._columns = rows, columns
        self._weights = currents / np.bincount(rows, currents)[rows]
        self._order = np.argsort(times, kind="stable")
        self._rank = rank = np.argsort(self._order)
        self._matrix = sparse.csc_array((-self._weights, (rank[rows], rank[columns])), local.shape)

    def step_of(self, values: Floats) -> Floats:
        """How far each node's value lies beyond the mean of those that fired it."""
        steps = self._weights * (values[self._rows] - values[self._columns])
        return np.bincount(self._rows, steps, len(values))

    def delays_ms(self, added_ms: Floats) -> Floats:
        """(nodes, k): δτ, for k patterns of the time s that is added at each node."""
        ordered = spsolve_triangular(self._matrix, added_ms[self._order], unit_diagonal=True)
        return ordered[self._rank]
