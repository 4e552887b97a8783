"""The monodomain equation with ionic cells, on a mesh that resolves their front.

    ∂Vm/∂t = cells + stimulus + M⁻¹·(-K·Vm)

K is the stiffness of the diffusivity and M the mass matrix. Each step advances the cells, and then
diffusion by the method of Crank and Nicolson:

    (M + K·Δt/2)·ΔVm = -K·Vm·Δt

Lumping M would slow a front badly, so the lumped M serves only as the diagonal of two Jacobi sweeps
on that equation.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Bools, Floats, Ints

from .cells.kernel import Cells
from .compiled import kernel
from .sliced import LANES, Couplings

_SWEEPS = 2
_STABLE = 1.8  # the sweeps converge while Δt times the fastest lumped decay is under 2
_STILL_MV = 0.02  # a front's foot has not reached a node that is nearer its rest than this


def averaged_mass(M: sparse.csr_array) -> sparse.csr_array:
    """The mean of M and the lumped M, whose errors in h² are opposite, as in Numerov's method."""
    return sparse.csr_array(M + sparse.diags_array(M.sum(axis=1))) / 2


class ResolvedTissue:
    """`cells` are the nodes'. Number them so that neighbours lie near, and then `by_length`."""

    def __init__(self, K: sparse.csr_array, M: sparse.csr_array, cells: Cells) -> None:
        self.cells, self.time_ms = cells, 0.0
        lumped = M.sum(axis=1)
        fastest = np.max(abs(K).sum(axis=1) / lumped)  # by Gershgorin's theorem
        self._substeps = int(np.ceil(cells.kernel.step_ms * fastest / _STABLE))
        step_ms = cells.kernel.step_ms / self._substeps
        self._diffusion = Couplings.of(K, step_ms / lumped, np.float32)
        self._sweep = Couplings.of(M + step_ms / 2 * K, 1 / lumped, np.float32)
        self._lumped, *self._changes = np.zeros((3, len(cells.vm)), np.float32)
        starts = np.r_[M.indptr[:-1:LANES], M.nnz]
        self._touching = starts, M.indices // LANES
        self._awake, self._stirred = np.zeros((2, cells.slices), bool)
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
                cells.vm += self._diffused(cells.vm)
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

    def _diffused(self, vm: Floats) -> Floats:
        """ΔVm."""
        self._lumped[:] = 0
        change = self._diffusion.add_flows(vm, self._lumped, self._awake)
        for sweep in range(_SWEEPS):
            (better := self._changes[sweep % 2])[:] = self._lumped
            change = self._sweep.add_flows(change, better, self._awake)
        return change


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
