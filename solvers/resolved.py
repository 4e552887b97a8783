"""The monodomain equation with ionic cells, on a mesh that resolves their front.

    ∂Vm/∂t = cells + stimulus + M⁻¹·(-K·Vm)

K is the stiffness of the diffusivity and M the mass matrix. Lumping M would slow a front by a
quarter at 0.2 mm, so M⁻¹ is applied by Jacobi sweeps, with the lumped M as their diagonal. Each
step advances the cells, and then diffusion by Euler's method.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints

from .cells.kernel import Cells
from .compiled import kernel
from .sliced import LANES, Couplings

_SWEEPS = 3
_STABLE = 1.9  # Euler's method is stable while the step times the fastest decay is under 2
_STILL_MV = 0.02  # a front's foot has not reached a node whose neighbours differ by less than this


class ResolvedTissue:
    """`cells` are the nodes'. Number them so that neighbours lie near, and then `by_length`."""

    def __init__(self, K: sparse.csr_array, M: sparse.csr_array, cells: Cells) -> None:
        self.cells, self.time_ms = cells, 0.0
        per_mass = sparse.diags_array(-1 / M.sum(axis=1))
        self._diffusion, self._unlumping = (_couplings(per_mass @ matrix) for matrix in (K, M))
        self._lumped, *self._sweeps = np.zeros((3, len(cells.vm)), np.float32)
        self._awake = np.ones(cells.slices, bool)
        self._substeps = int(np.ceil(cells.kernel.step_ms * self._fastest_decay() / _STABLE))
        rows, columns = M.nonzero()
        touching = sparse.csr_array((np.ones(len(rows), bool), (rows // LANES, columns // LANES)))
        self._touching = touching.indptr, touching.indices
        self._awake[:], self._stirred = False, np.zeros(cells.slices, bool)
        self._rest = cells.vm.copy()

    def advance(self, until_ms: float, stimulus: Floats | float = 0.0) -> Iterator[float]:
        """Yield the time after each step. `stimulus` is in mV/ms at each node.

        Slices of nodes sleep until a stimulus or a front comes near, so they must start at rest.
        """
        cells, step_ms = self.cells, self.cells.kernel.step_ms
        cells.drive[:] = stimulus
        self._awake[np.flatnonzero(cells.drive) // LANES] = True
        for _ in range(round((until_ms - self.time_ms) / step_ms)):
            cells.advance(self._awake)
            _wake(cells.vm, self._rest, *self._touching, self._awake, self._stirred, LANES)
            for _ in range(self._substeps):
                rate = self._rate(cells.vm)
                rate *= step_ms / self._substeps
                cells.vm += rate
            self.time_ms += step_ms
            yield self.time_ms

    def activation_ms(
        self, stimulus: Floats, stimulus_ms: float, level_mv: float, until_ms: float
    ) -> Floats:
        """When each node first rises through the level, or NaN. It stops once all have."""
        times, before = np.full(len(stimulus), np.nan), self.cells.vm.copy()
        step_ms, waiting = self.cells.kernel.step_ms, len(times)
        for end_ms, drive in (stimulus_ms, stimulus), (until_ms, 0.0):
            for now in self.advance(end_ms, drive):
                waiting -= _note_rises(self.cells.vm, before, level_mv, now, step_ms, times)
                if not waiting:
                    return times
        return times

    def _rate(self, vm: Floats) -> Floats:
        self._lumped[:] = 0
        rate = self._diffusion.add_flows(vm, self._lumped, self._awake)
        for sweep in range(_SWEEPS):
            (better := self._sweeps[sweep % 2])[:] = self._lumped
            rate = self._unlumping.add_flows(rate, better, self._awake)
        return rate

    def _fastest_decay(self) -> float:
        """The largest eigenvalue, by power iteration."""
        vm = np.random.default_rng(0).standard_normal(len(self._lumped), np.float32)
        for _ in range(40):
            vm = self._rate(vm / np.linalg.norm(vm))
        return float(np.linalg.norm(vm))


def _couplings(matrix: sparse.sparray) -> Couplings:
    weights = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    weights.data[np.abs(weights.data) < 1e-9 * np.abs(weights.data).max()] = 0
    weights.eliminate_zeros()
    return Couplings(weights, np.float32)


@kernel()
def _wake(
    vm: Floats,
    rest: Floats,
    starts: Ints,
    touching: Ints,
    awake: Bools,
    stirred: Bools,
    lanes: int,
) -> None:
    """Wake the slices that touch one in which a node has newly left its rest."""
    for s in range(len(awake)):
        if awake[s] and not stirred[s]:
            for i in range(lanes * s, min(lanes * (s + 1), len(vm))):
                stirred[s] |= abs(vm[i] - rest[i]) > _STILL_MV
            if stirred[s]:
                awake[touching[starts[s] : starts[s + 1]]] = True


@kernel()
def _note_rises(
    vm: Floats, before: Floats, level: float, now: float, step: float, times: Floats
) -> int:
    """Time the nodes that rose through the level for the first time, and count them."""
    count = 0
    for i in range(len(vm)):
        if before[i] < level <= vm[i] and np.isnan(times[i]):
            times[i] = now - step * (vm[i] - level) / (vm[i] - before[i])
            count += 1
        before[i] = vm[i]
    return count
