"""The FitzHugh-Nagumo cells of Oltmann et al. 2021, equations 3 to 5.

With v = (Vm - B)/A, and currents per unit of capacitance:

    dVm/dt = -k·c1·(Vm - B)(a - v)(1 - v) - k·c2·u·(Vm - B)     in muscle
    dVm/dt = -k·c1·(Vm - B)(a - v)(1 - v) - k·c2·u·(1 V)        in the sinoatrial node
    du/dt  = k·e·(v - d·u - b) - r·(1 - v)⁸·u

The paper has no r. Without it, u fades at rest no faster than it grew on the plateau, and what is
left of it slows the next beat's front. The power keeps that term out of the plateau.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.integrate import solve_ivp

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.solvers.compiled import kernel

from .model import Levels

_MV_PER_VOLT = 1000.0
_LONGEST_PERIOD_MS = 6000.0


@dataclass(frozen=True)
class Cell:
    """A `CellModel`. A and B are in mV, k and r in 1/s; the rest have no unit."""

    a: float
    b: float
    c1: float
    c2: float
    d: float
    e: float
    k: float
    A: float
    B: float
    r: float = 0.0

    @property
    def rates(self) -> tuple[float, ...]:
        """What `muscle_rates` takes: a, b, d, A, B, and k·c1, k·c2, k·e and r per ms."""
        k, r = self.k / 1000, self.r / 1000
        return self.a, self.b, self.d, self.A, self.B, k * self.c1, k * self.c2, k * self.e, r

    @property
    def rest_mv(self) -> float:
        return self.B

    @property
    def amplitude_mv(self) -> float:
        return self.A

    def front_speed(self, diffusivity: float) -> float:
        """√(2D·k·c1)·(½ - a) in m/s."""
        return 2 * diffusivity / self.smallest_ball(diffusivity)

    def smallest_ball(self, diffusivity: float) -> float:
        """L/(½ - a): the radius in mm under which an excited ball shrinks, and does not grow."""
        return self.front_length(diffusivity) / max(0.5 - self.a, 0.1)

    def front_length(self, diffusivity: float) -> float:
        """L = √(2D/(k·c1)) in mm, for D in mm²/ms."""
        return float(np.sqrt(2 * diffusivity / (self.k / 1000 * self.c1)))


_AMPLITUDE, _REST, _RECOVERY_RATE = 3, 4, 7  # the places of A, B and k·e in Cell.rates
_FAST_RATES = slice(5, 7)  # those of k·c1 and k·c2
_DURATION = [0, 2, _RECOVERY_RATE]  # those of a, d and k·e, which set how long the plateau lasts


@kernel(fastmath=True, error_model="numpy")
def muscle_rates(state: Floats, parameters: Floats, rates: Floats) -> None:
    """Fill `rates` (2, n) with d/dt of `state` (Vm, u), for `Cell.rates` per node, (9, n)."""
    one = np.float32(1)  # a plain 1 would turn single precision into double
    for i in range(state.shape[1]):
        a, b, d = parameters[0, i], parameters[1, i], parameters[2, i]
        A, B = parameters[3, i], parameters[4, i]
        kc1, kc2, ke, r = parameters[5, i], parameters[6, i], parameters[7, i], parameters[8, i]
        above_rest, u = state[0, i] - B, state[1, i]
        v = above_rest / A
        rates[0, i] = -kc1 * above_rest * (a - v) * (one - v) - kc2 * u * above_rest
        rates[1, i] = ke * (v - d * u - b) - r * (one - v) ** 8 * u


def node_parameters(
    heart: Mesh, by_cell: Floats, capacitance: Floats, pace: Floats, contrast: Floats, usual: Cell
) -> Floats:
    """(nodes, 9), from each cell's `Cell.rates`.

    `pace` scales a cell's fast rates, and `contrast` how far its plateau differs from the `usual`
    one. A node between regions takes the means that best keep the sum of their currents.
    """
    by_cell, plateau = by_cell.copy(), np.array(usual.rates)[_DURATION]
    by_cell[:, _DURATION] = plateau + contrast[:, None] * (by_cell[:, _DURATION] - plateau)
    by_cell[:, _FAST_RATES] *= pace[:, None]
    kc1, kc2 = by_cell[:, _FAST_RATES].T
    exciting, recovering = capacitance * kc1, capacitance * (kc2 + 1e-12)
    weights = (exciting, *[recovering] * 2, *[exciting] * 2, *[capacitance] * 2, *[recovering] * 2)
    return heart.node_average(by_cell, np.column_stack(weights))


def altered(
    parameters: Floats,
    *,
    recovery: Floats | float = 1.0,
    amplitude: Floats | float = 1.0,
    rest_rise_mv: Floats | float = 0.0,
) -> Floats:
    """With factors on each node's rate of recovery and on its amplitude, and a higher rest."""
    parameters = parameters.copy()
    parameters[:, _RECOVERY_RATE] *= recovery
    parameters[:, _AMPLITUDE] *= amplitude
    parameters[:, _REST] += rest_rise_mv
    return parameters


def levels_of(parameters: Floats) -> Levels:
    return Levels(parameters[:, _REST], parameters[:, _AMPLITUDE])


def resting_state(parameters: Floats) -> Floats:
    return np.column_stack([parameters[:, _REST], np.zeros(len(parameters))])


def fastest_rate(parameters: Floats) -> float:
    """A bound on the decay rates, per ms, which limits the step: the cubic's slope at v = 1.3."""
    kc1, kc2 = parameters[:, _FAST_RATES].T
    return float(np.max(2 * kc1 + kc2))


def recovery_strength(parameters: Floats) -> Floats:
    """Per ms: how strongly each node's own recovery pulls its Vm down."""
    return parameters[:, _FAST_RATES][:, 1]


@dataclass(frozen=True, eq=False)
class SinusRhythm:
    """One cycle of the sinoatrial node, from an upstroke to the next, placed in time."""

    phases_ms: Floats
    potentials_mv: Floats
    first_upstroke_ms: float

    @property
    def period_ms(self) -> float:
        return float(self.phases_ms[-1])

    def __call__(self, time_ms: float) -> float:
        phase = (time_ms - self.first_upstroke_ms) % self.period_ms
        return float(np.interp(phase, self.phases_ms, self.potentials_mv))


@lru_cache(maxsize=4)
def sinus_rhythm(cell: Cell, first_upstroke_ms: float = 0.0) -> SinusRhythm:
    """Let the node oscillate by itself, and keep a cycle once it has settled.

    Its own currents are some thousand times those that the atria draw from it. So it fires as a
    whole and imposes its potential on its part of the mesh, and its stiffness stays out of the PDE.
    """
    a, b, d, A, B, kc1, kc2, ke, r = cell.rates

    def rates(_: float, state: Floats) -> tuple[float, float]:
        v, u = (state[0] - B) / A, state[1]
        current = kc1 * (state[0] - B) * (a - v) * (1 - v) + kc2 * u * _MV_PER_VOLT
        return -current, ke * (v - d * u - b) - r * (1 - v) ** 8 * u

    def upstroke(_: float, state: Floats) -> float:
        return state[0] - B

    upstroke.direction, upstroke.terminal = 1, 2  # type: ignore[attr-defined]
    # It is on its cycle after one jump, since each jump forgets where the last began.
    span, start = (0, 2 * _LONGEST_PERIOD_MS), (B + a * A, 0)
    path = solve_ivp(
        rates, span, start, "LSODA", events=upstroke, dense_output=True, rtol=1e-8, atol=1e-9
    )
    if len(path.t_events[0]) < 2:
        raise InputError(
            "The sinoatrial node does not oscillate, or beats under 10 times a minute. "
            "Check tissue.san: e sets its rate, and b must lie between the knees of its cubic."
        )
    first, second = path.t_events[0]
    times = np.union1d(path.t[path.t > first], np.linspace(first, second, 2000))
    return SinusRhythm(times - first, path.sol(times)[0], first_upstroke_ms)
