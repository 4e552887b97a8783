"""An ionic cell that is ready for a tissue: paced to its steady state, with its front measured."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError
from leadshift.solvers.resolved import ResolvedTissue, averaged_mass

from .equations import Equations
from .kernel import Cells
from .pacing import STIMULUS_MS, STIMULUS_MV_PER_MS, SteadyState, steady_state

# A front is timed in a cable. Its speed and its length both go as the root of the diffusivity.
CABLE_DIFFUSIVITY, CABLE_STEP_MM = 0.1, 0.04
_CABLE_MM, _STIMULATED_MM, _TIMED_MM, _LONGEST_MS = 8.0, 1.5, (4.0, 6.4), 150.0


@dataclass(frozen=True, eq=False)
class IonicCell:
    """A `CellModel`. `speeds` are a plane front's at each depth, in m/s at CABLE_DIFFUSIVITY."""

    steady: SteadyState
    speeds: Floats
    front_mm: float

    @property
    def rest_mv(self) -> float:
        return float(self.steady.potentials.rest_mv.mean())

    @property
    def amplitude_mv(self) -> float:
        return float(self.steady.potentials.peak_mv.mean()) - self.rest_mv

    def front_length(self, diffusivity: float) -> float:
        return self.front_mm * (diffusivity / CABLE_DIFFUSIVITY) ** 0.5

    def front_speed(self, diffusivity: float) -> float:
        return float(self.speeds.mean()) * (diffusivity / CABLE_DIFFUSIVITY) ** 0.5


def ionic_cell(
    equations: Equations, period_ms: float, progress: Callable[[float], None] = lambda done: None
) -> IonicCell:
    steady = steady_state(equations, period_ms, progress)
    speeds, lengths = np.transpose([_front(steady, depth) for depth in steady.depths])
    return IonicCell(steady, speeds, float(lengths.min()))


def cable(cells: Cells, step_mm: float, diffusivity: float) -> ResolvedTissue:
    """These cells in a row, joined by linear elements."""
    count = len(cells.vm)
    slope, mean = (
        sparse.diags_array(pair, offsets=[0, 1], shape=(count - 1, count))
        for pair in ([-1 / step_mm, 1 / step_mm], [0.5, 0.5])
    )
    K = diffusivity * step_mm * slope.T @ slope
    M = step_mm * (mean.T @ mean + step_mm**2 / 12 * slope.T @ slope)
    return ResolvedTissue(sparse.csr_array(K), averaged_mass(sparse.csr_array(M)), cells)


def _front(steady: SteadyState, depth: float) -> tuple[float, float]:
    """Its speed, and its length."""
    x = np.arange(0, _CABLE_MM, CABLE_STEP_MM)
    cells = Cells(steady.kernel, steady.at(np.full(len(x), depth), steady.states), depth)
    tissue, rest = cable(cells, CABLE_STEP_MM, CABLE_DIFFUSIVITY), float(cells.vm[0])
    list(tissue.advance(STIMULUS_MS, STIMULUS_MV_PER_MS * (x < _STIMULATED_MM)))
    half, times = (rest + steady.potentials.peak_mv.min()) / 2, []
    for node in np.searchsorted(x, _TIMED_MM):
        if not any(cells.vm[node] > half for _ in tissue.advance(_LONGEST_MS)):
            raise ComputationError(
                "a front dies in a strand of these cells. Check the constants that you set or "
                "scaled, above all those of the sodium current."
            )
        times.append(tissue.time_ms)
    steepest = np.abs(np.diff(cells.vm)).max() / CABLE_STEP_MM
    return (_TIMED_MM[1] - _TIMED_MM[0]) / (times[1] - times[0]), np.ptp(cells.vm) / steepest / 4
