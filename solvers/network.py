"""The myocardium's nodes and the currents between them, numbered for fast products."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.mesh import Mesh

from .assembly import Space, to_scipy
from .parallel import Collector, Halo, fetch_rows
from .sliced import Couplings, by_length

type Stiffness = tuple[sparse.csr_array, Halo]  # K's rows, and the halo that numbers its columns


class Network:
    """This rank's `nodes` of a mesh that rank 0 gives. Its methods are collective."""

    def __init__(self, mesh: Mesh | None) -> None:
        self._space = Space(mesh)
        self._order = by_length(self._space.row_lengths)
        self.nodes = self._space.nodes[self._order]
        self.collect = Collector(self.nodes)

    def stiffness(self, conductivity: Any) -> Stiffness:
        """The rows of `nodes`. Rank 0 gives σ by cell."""
        return self._rows(self._space.stiffness(fetch_rows(conductivity, self._space.cells)))

    def mass(self) -> sparse.csr_array:
        """The same rows of the mass matrix."""
        return self._rows(self._space.mass())[0]

    def _rows(self, matrix: Any) -> Stiffness:
        K = to_scipy(matrix)
        halo = Halo(self._order, K.indices)
        shape = len(self.nodes), halo.size
        return sparse.csr_array((K.data, halo.local(K.indices), K.indptr), shape)[self._order], halo


class Inflow:
    """x ↦ -scale·K·x: ∇·(σ∇x) summed at each node, times the node's `scale`. Collective."""

    def __init__(self, K: sparse.csr_array, halo: Halo, scale: Floats, dtype: DTypeLike) -> None:
        self._couplings, self._halo = Couplings.of(K, scale, dtype), halo

    def add(self, x: Floats, total: Floats, moving: Bools | None = None) -> Floats:
        """Add it to `total` in the slices that are `moving`, or all. In others, set that to 0."""
        return self._couplings.add_flows(self._halo.extended(x), total, moving)

    def __call__(self, x: Floats) -> Floats:
        x = np.asarray(x, self._couplings.dtype)
        return self.add(x, np.zeros_like(x))
