"""The bidomain equations, coupled to the body around the heart.

    C·∂Vm/∂t = ∇·(σi∇(Vm + Ve)) - i_ion       in the myocardium
    ∇·((σi + σe)∇Ve) = -∇·(σi∇Vm)             in the whole body, with σi = 0 outside it

One continuous Ve over the body gives V = Ve and equal currents at the heart's surface; Vi has no
flux there. Elements are linear, and the capacitance is lumped.

The second equation costs far more than the first, so it is solved less often. For that, the
current is written as a local part and a rest:

    ∇·(σi∇(Vm + Ve)) = ∇·(σm∇Vm) + rest

With σm = σi·σe/(σi + σe), the rest vanishes inside isotropic muscle; it is the load of the blood
and the torso. Between solves it is extrapolated. The miss that the next solve reveals sets the
time to the solve after. No term is dropped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError

from .chebyshev import chebyshev_step
from .conductor import Method
from .forward import ForwardModel
from .membrane import Membrane
from .parallel import fetch_rows, largest
from .problem import Bidomain

_FIRST_STEP_MS = 0.05
_SHORTEST_STEP_MS = 1e-5
_LONGEST_STEP_MS = 10.0
_MOST_STEPS_PER_SOLVE = 4  # so that a front that starts after a calm is noticed soon
_MISS_SHARE = 0.25  # of the tolerance: along a front the misses share a sign, and so add up


@dataclass(frozen=True)
class Numerics:
    """A step may add `tolerance_mv` of error to Vm. With `step_ms`, every step solves for Ve."""

    tolerance_mv: float
    step_ms: float | None
    linear_solver: Method
    linear_tolerance: float


class BidomainSolver:
    """Collective: rank 0 gives the problem, and the others None.

    `state` is (states, heart.nodes), Vm first; `ve` is on body.nodes, against any reference.
    """

    def __init__(self, problem: Bidomain | None, numerics: Numerics) -> None:
        self.numerics = numerics
        self.forward = ForwardModel(problem, numerics.linear_solver, numerics.linear_tolerance)
        self.body, self.heart = self.forward.body, self.forward.heart
        self.membrane = Membrane(problem, self.heart, exact=numerics.step_ms is not None)
        self._injected = fetch_rows(problem and _injected(problem), self.body.nodes)

        self.time_ms, self.steps, self.solves = 0.0, 0, 0
        self.state = fetch_rows(problem and problem.initial_state, self.heart.nodes).T.copy()
        self.membrane.hold(0.0, self.state)
        self._rest = self._solve_rest()
        self._trend = np.zeros_like(self._rest)
        self._step = self._span = _FIRST_STEP_MS

    @property
    def ve(self) -> Floats:
        return self.forward.ve

    def advance(self, until_ms: float, watch: Callable[[], None] = lambda: None) -> Iterator[float]:
        """Yield each time at which Ve is solved for. `watch` is called after every step."""
        events = [t for t in self.membrane.events_ms if self.time_ms < t < until_ms]
        for stop in [*events, until_ms]:
            self._step = self._span = self.numerics.step_ms or _FIRST_STEP_MS
            while self.time_ms < stop:
                start = self.time_ms
                self.membrane.expect(start, self._rest, self._trend)
                end = _evenly(start, stop, self._span)
                for _ in range(_MOST_STEPS_PER_SOLVE):
                    if self.time_ms < end:
                        self._take_step(end)
                        watch()
                self._update_rest(self.time_ms - start)
                yield self.time_ms

    def _take_step(self, end: float) -> None:
        fixed, membrane = self.numerics.step_ms, self.membrane
        while True:
            after = _evenly(self.time_ms, end, self._step)
            step = after - self.time_ms
            state, error = chebyshev_step(
                membrane.rates, self.time_ms, self.state, step, membrane.fastest
            )
            error[0, membrane.held] = 0
            excess = self._excess(error[0])
            if excess < 3 or (fixed and np.isfinite(excess)):
                break
            self._step = step * max(0.2, 0.8 * excess ** (-1 / 3))
            if fixed or self._step < _SHORTEST_STEP_MS:
                raise ComputationError(
                    f"The solution diverged at {self.time_ms:.1f} ms. Check the tissues' values, "
                    "and remove or shorten solver.step_ms."
                )
        self.time_ms, self.state, self.steps = after, state, self.steps + 1
        self._step = fixed or _next(step, self._step, excess)

    def _update_rest(self, span: float) -> None:
        rest = self._solve_rest()
        # The miss grew with the square of time, while the nodes discharged to their neighbours.
        miss = rest - self._rest - span * self._trend
        miss *= span / (3 + span * self.membrane.decay_of(miss))
        self._rest, self._trend = rest, (rest - self._rest) / span
        self._span = self.numerics.step_ms or _next(span, span, self._excess(miss) / _MISS_SHARE)

    def _excess(self, error_mv: Floats) -> float:
        """The largest error over the tolerance."""
        worst = np.nan_to_num(np.abs(error_mv).max(initial=0), nan=np.inf, posinf=np.inf)
        return largest(float(worst)) / self.numerics.tolerance_mv

    def _solve_rest(self) -> Floats:
        """Solve for Ve, and return the part of dVm/dt that the local current leaves out."""
        vm, self.solves = self.state[0], self.solves + 1
        current = self.forward.solve(vm, self._injected)
        return self.membrane.mobility * (self.membrane.local_current(vm) - current)


def _injected(problem: Bidomain) -> Floats:
    return np.zeros(len(problem.body.points)) if problem.injected is None else problem.injected


def _evenly(start: float, stop: float, longest: float) -> float:
    """The end of the first of equal steps from start to stop: a last sliver would be wasted."""
    count = np.ceil((stop - start) / longest - 1e-6)
    return stop if count <= 1 else start + (stop - start) / count


def _next(taken: float, allowed: float, excess: float) -> float:
    """The error grows with the cube of the step; a milder power keeps the steps from swinging."""
    return min(taken * max(0.3, max(excess, 1e-9) ** (-1 / 4)), 1.6 * allowed, _LONGEST_STEP_MS)
