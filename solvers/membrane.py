"""The myocardium's own dynamics, with the bath load b given:

dVm/dt = cells + stimuli + ∇·(σm∇Vm)/C + b
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from leadshift.common.arrays import Bools, Floats

from .chebyshev import chebyshev_step, step_error
from .compiled import kernel
from .diffusion import Diffusion
from .network import Network, Stiffness
from .parallel import broadcast, fetch_rows, largest
from .problem import Bidomain
from .sliced import LANES

# Single precision rounds a step by about 0.01 mV, so tolerances below this get double.
_SINGLE_PRECISION_MV = 0.2
# A Vm that would take a second to change by the tolerance is still.
_STILL_PER_MS = 1e-3


@dataclass(frozen=True, eq=False)
class BathLoad:
    """The `load` in mV/ms that was found at a time, and its `slope` in mV/ms²."""

    time_ms: float
    load: Floats
    slope: Floats

    def at(self, time_ms: float) -> Floats:
        return self.load + (time_ms - self.time_ms) * self.slope


class Membrane:
    """Steps the state of this rank's `heart.nodes`. Collective: only rank 0 gives the problem.

    `local` is the stiffness of σm. If `exact`, it takes none of the tolerance's short cuts.
    """

    def __init__(
        self,
        problem: Bidomain | None,
        heart: Network,
        local: Stiffness,
        tolerance_mv: float,
        exact: bool,
    ) -> None:
        dtype = np.float64 if exact or tolerance_mv < _SINGLE_PRECISION_MV else np.float32
        self.diffusion = Diffusion(problem, heart, local, exact, dtype)
        self._tolerance_mv = tolerance_mv
        self._still_rate = None if exact else _STILL_PER_MS * tolerance_mv

        def own(by_node: Any) -> Floats:
            return np.array(fetch_rows(by_node, heart.nodes).T, dtype, order="C")

        self._cell_rates = broadcast(problem and problem.cell_rates)
        self._parameters = own(problem and problem.cell_parameters)
        self._fastest = self.diffusion.fastest + broadcast(problem and problem.fastest_cell_rate)
        self._weights = own(problem and _error_weights(problem))
        self._pulses = broadcast(problem and [stimulus.pulses for stimulus in problem.stimuli])
        self._rises = [
            own(problem and problem.stimuli[i].rise_mv) for i in range(len(self._pulses))
        ]
        clamp = problem and problem.clamp
        self._held_at, upstrokes = broadcast(
            (clamp.potential, clamp.upstrokes_ms) if clamp else (None, ())
        )
        self._held = np.flatnonzero(self.diffusion.mobility == 0)
        self.events_ms = sorted({*upstrokes, *(t for p in self._pulses for t in p.starts_ms)})
        self.initial_state = own(problem and problem.initial_state)
        self._hold(0.0, self.initial_state)
        self._last: tuple[Floats, BathLoad, Floats] | None = None  # a state, and its rates there

    def step(
        self, time_ms: float, state: Floats, length: float, bath: BathLoad
    ) -> tuple[Floats, float]:
        """The state after a step of this length, and the step's `excess`."""
        if self._last and self._last[0] is state and self._last[1] is bath:
            start = self._last[2]
        else:
            self._fill_rates(bath, None, time_ms, state, start := np.empty_like(state))
        first = start.copy()
        moving = self._leave_out_still(first[0], time_ms, length, bath)
        rates = partial(self._fill_rates, bath, moving)
        after = chebyshev_step(rates, time_ms, state, first, length, self._fastest)
        self._fill_rates(bath, None, time_ms + length, after, end := np.empty_like(state))
        self._last = after, bath, end
        error = step_error(state[0], after[0], start[0], end[0], length)
        error[self._held] = 0
        return after, self.excess(error)

    def excess(self, error_mv: Floats) -> float:
        """The largest error over the tolerance."""
        worst = float(np.abs(self._weights * error_mv).max(initial=0))
        return largest(np.inf if np.isnan(worst) else worst) / self._tolerance_mv

    def _leave_out_still(
        self, rate: Floats, time_ms: float, length: float, bath: BathLoad
    ) -> Bools | None:
        """The slices of nodes whose Vm this step advances, or None for all. `rate` is Vm's.

        In the others, `rate` is set to 0. That spares their diffusion, while their other states go
        on. The test is on the whole rate, so it holds for any cell and any resting potential. The
        step's error comes from every node's true rates, so it shows if one should have moved.
        """
        stimulated = any(pulses.act_between(time_ms, time_ms + length) for pulses in self._pulses)
        if self._still_rate is None or stimulated:
            return None
        rate[self._held] = 0
        return _moving_slices(rate, bath.slope, length, self._weights, self._still_rate, LANES)

    def _fill_rates(
        self, bath: BathLoad, moving: Bools | None, time_ms: float, state: Floats, rates: Floats
    ) -> None:
        """Fill `rates` with d/dt of `state`; both are (states, nodes)."""
        self._hold(time_ms, state)
        self._cell_rates(state, self._parameters, rates)
        vm_rate = rates[0]
        for rise, pulses in zip(self._rises, self._pulses, strict=True):
            if strength := pulses(time_ms):
                vm_rate += strength * rise
        _add_line(vm_rate, bath.load, bath.slope, time_ms - bath.time_ms)
        self.diffusion.rate.add(state[0], vm_rate, moving)

    def _hold(self, time_ms: float, state: Floats) -> None:
        """Set Vm at the clamped nodes to the clamp's potential at this time."""
        if self._held_at:
            state[0][self._held] = self._held_at(time_ms)


@kernel(fastmath=True)
def _add_line(rate: Floats, load: Floats, slope: Floats, elapsed: float) -> None:
    """rate += load + elapsed·slope, in one pass."""
    time = rate.dtype.type(elapsed)  # so that single precision stays single
    for i in range(len(rate)):
        rate[i] += load[i] + time * slope[i]


@kernel()
def _moving_slices(
    rate: Floats, slope: Floats, length: float, weights: Floats, still_rate: float, lanes: int
) -> Bools:
    """Whether any node of each slice may pass `still_rate`. Where none may, zero the rates."""
    moving = np.empty(-(-len(rate) // lanes), np.bool_)
    for s in range(len(moving)):
        first, end = lanes * s, min(lanes * (s + 1), len(rate))
        moving[s] = False
        for i in range(first, end):
            if not weights[i] * (abs(rate[i]) + length * abs(slope[i])) < still_rate:
                moving[s] = True
                break
        else:
            for i in range(first, end):
                rate[i] = 0
    return moving


def _error_weights(problem: Bidomain) -> Floats:
    weights = problem.error_weights
    return np.ones(len(problem.initial_state)) if weights is None else weights
