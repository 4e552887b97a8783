"""The bidomain equations, coupled to the body around the heart.

    C·∂Vm/∂t = ∇·(σi∇(Vm + Ve)) - i_ion       in the myocardium
    ∇·((σi + σe)∇Ve) = -∇·(σi∇Vm)             in the whole body, with σi = 0 outside it

One continuous Ve over the body gives V = Ve and equal currents at the heart's surface; Vi has no
flux there. Elements are linear, and the capacitance is lumped.

The second equation (`forward.py`) costs far more than the first, so it is solved less often. For
that, the current is split into a local, monodomain-like part and a bath-loading term b:

    ∇·(σi∇(Vm + Ve)) = ∇·(σm∇Vm) + C·b

With σm = σi·σe/(σi + σe), b vanishes inside isotropic muscle. What remains is the load of the blood
and the torso, and the effect of unequal anisotropy. No term is dropped: b is extrapolated linearly
between elliptic solves, while `membrane.py` advances the first equation. Two error estimates are
held near the tolerance:

- The Runge-Kutta-Chebyshev method's own sets the time step.
- The error in Vm from extrapolating b sets the time between solves (`_extrapolation_error`).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats

from .conductor import Method
from .diffusion import local_conductivity
from .forward import ForwardModel
from .membrane import BathLoad, Membrane
from .problem import Bidomain
from .stepping import StepControl

_MOST_STEPS_PER_SOLVE = 4  # so that a front that starts after a calm is noticed soon
# The share of the tolerance that extrapolation may use: along a front its errors have one sign.
_EXTRAPOLATION_SHARE = 0.25


@dataclass(frozen=True)
class Numerics:
    """The solver's accuracy. Steps are sized to add about `tolerance_mv` of error to Vm.

    `step_ms` selects the fixed-step reference instead, in which every step solves for Ve.
    """

    tolerance_mv: float
    step_ms: float | None
    linear_solver: Method
    linear_tolerance: float


class BidomainSolver:
    """Advances Vm and Ve in time. Every MPI rank makes one; only rank 0 gives the problem.

    `state` is (states, heart.nodes), Vm first; `ve` is on body.nodes, against any reference.
    `local` is the stiffness of σm.
    """

    def __init__(self, problem: Bidomain | None, numerics: Numerics) -> None:
        self.numerics, exact = numerics, numerics.step_ms is not None
        self.forward = ForwardModel(problem, numerics.linear_solver, numerics.linear_tolerance)
        self.body, self.heart = self.forward.body, self.forward.heart
        self.local = self.heart.stiffness(problem and local_conductivity(problem))
        self.membrane = Membrane(problem, self.heart, self.local, numerics.tolerance_mv, exact)
        self.time_ms, self.steps, self.solves = 0.0, 0, 0
        self.state = self.membrane.initial_state
        load = self._solve_bath_load()
        self._bath_load = BathLoad(0.0, load, np.zeros_like(load))

    @property
    def ve(self) -> Floats:
        return self.forward.ve

    def advance(
        self, until_ms: float, watch: Callable[[float, Floats], None] = lambda time, vm: None
    ) -> Iterator[float]:
        """Yield each time at which Ve is solved for. `watch` gets Vm after every step."""
        events = [t for t in self.membrane.events_ms if self.time_ms < t < until_ms]
        for stop in [*events, until_ms]:
            steps, spans = StepControl(self.numerics.step_ms), StepControl(self.numerics.step_ms)
            while self.time_ms < stop:
                end = spans.end(self.time_ms, stop)
                for _ in range(_MOST_STEPS_PER_SOLVE):
                    if self.time_ms < end:
                        self.time_ms, self.state = steps.take(self._try_step, self.time_ms, end)
                        self.steps += 1
                        watch(self.time_ms, self.state[0])
                self._update_bath_load(spans)
                yield self.time_ms

    def _try_step(self, length: float) -> tuple[Floats, float]:
        return self.membrane.step(self.time_ms, self.state, length, self._bath_load)

    def _solve_bath_load(self) -> Floats:
        """Solve for Ve, and return b in mV/ms: the part of dVm/dt that the local current omits."""
        vm, self.solves = self.state[0], self.solves + 1
        return self.membrane.diffusion.bath_load(vm, self.forward.solve(vm))

    def _update_bath_load(self, spans: StepControl) -> None:
        """Solve for the bath load and its slope, and choose the span to the next solve."""
        before, load = self._bath_load, self._solve_bath_load()
        span = self.time_ms - before.time_ms
        error = self._extrapolation_error(load - before.at(self.time_ms), span)
        spans.adapt(span, self.membrane.excess(error) / _EXTRAPOLATION_SHARE)
        self._bath_load = BathLoad(self.time_ms, load, (load - before.load) / span)

    def _extrapolation_error(self, difference: Floats, span: float) -> Floats:
        """Estimate the error in Vm, in mV, from extrapolating the bath load over `span`.

        At the end of the span H, the true load differs from the extrapolated one by d. Linear
        extrapolation errs in second order, so take the difference at time t to be d·(t/H)². It
        drives an error δ in Vm, which diffusion damps at a rate λ:

            dδ/dt = d·(t/H)² - λ·δ,    δ(0) = 0

        Without diffusion, δ(H) = d·H/3, the integral of the parabola. Where λ·H is large, δ keeps
        up with its source, and δ(H) = d/λ. One expression has both limits, and lies within 9% of
        the exact solution between them:

            δ(H) ≈ d·H/(3 + λ·H)

        This is an estimate, not a bound. It leaves out the cells' response to δ, and that the slope
        is a backward difference, which between equal spans makes the 1/3 nearer 5/12.
        """
        return difference * (span / (3 + span * self.membrane.diffusion.decay_of(difference)))
