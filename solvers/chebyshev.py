"""The second-order Runge-Kutta-Chebyshev method (Sommeijer, Shampine and Verwer 1998).

It is explicit, yet s stages are stable for steps up to 0.65·s²/ρ, where ρ is the fastest decay
rate. So reaction and diffusion advance together, with no splitting error and no linear solve.
"""

import functools
from collections.abc import Callable

import numpy as np

from leadshift.common.arrays import Floats

from .compiled import kernel

type Rates = Callable[[float, Floats, Floats], None]  # (t, y, out): fills out with dy/dt

_DAMPING = 2 / 13


def chebyshev_step(
    rates: Rates, t: float, y: Floats, start_rate: Floats, step: float, fastest: float
) -> Floats:
    """y after the step. y is (states, n), and `start_rate` is its dy/dt at t."""
    first, later = coefficients(stage_count(step, fastest))
    older, old, rate, time = y.copy(), np.empty_like(y), np.empty_like(y), first
    np.add(y, np.multiply(start_rate, first * step, out=old), out=old)
    by_stage = (later[:, :4] * (1, 1, step, step)).astype(y.dtype)
    for weights, next_time in zip(by_stage, later[:, 4].tolist(), strict=True):
        rates(t + time * step, old, rate)
        _next_stage(older, old, y, rate, start_rate, weights)
        older, old, time = old, older, next_time
    return old


@kernel()
def step_error(
    before: Floats, after: Floats, start_rate: Floats, end_rate: Floats, step: float
) -> Floats:
    """An estimate of the error that a step added to one state, from its two ends. All are (n,)."""
    error = np.empty_like(before)
    for i in range(len(error)):
        error[i] = 0.8 * (before[i] - after[i]) + 0.4 * step * (start_rate[i] + end_rate[i])
    return error


def stage_count(step: float, fastest: float) -> int:
    """The fewest stages that are stable, where nothing decays faster than at the rate `fastest`."""
    return 1 + int(np.sqrt(1 + 1.54 * step * fastest))


@functools.cache
def coefficients(stages: int) -> tuple[float, Floats]:
    """The first stage's weight, which is also its time; and each later one's weights and time.

    The four weights are those of `_next_stage`. Times, and the weights of rates, are in steps.
    """
    w0 = 1 + _DAMPING / stages**2
    T, dT, ddT = np.zeros((3, stages + 1))  # Chebyshev polynomials at w0, and their derivatives
    T[:2], dT[1] = (1, w0), 1
    for j in range(2, stages + 1):
        T[j] = 2 * w0 * T[j - 1] - T[j - 2]
        dT[j] = 2 * w0 * dT[j - 1] - dT[j - 2] + 2 * T[j - 1]
        ddT[j] = 2 * w0 * ddT[j - 1] - ddT[j - 2] + 4 * dT[j - 1]
    w1 = dT[-1] / ddT[-1]
    b = np.r_[[ddT[2] / dT[2] ** 2] * 2, ddT[2:] / dT[2:] ** 2]
    later: list[tuple[float, ...]] = []
    for j in range(2, stages + 1):
        mu, nu, weight = 2 * b[j] * w0 / b[j - 1], -b[j] / b[j - 2], 2 * b[j] * w1 / b[j - 1]
        later.append((mu, nu, weight, -(1 - b[j - 1] * T[j - 1]) * weight, w1 * ddT[j] / dT[j]))
    return float(b[1] * w1), np.array(later)


@kernel(fastmath=True)
def _next_stage(
    older: Floats, old: Floats, start: Floats, rate: Floats, start_rate: Floats, weights: Floats
) -> None:
    """The three-term recurrence. The new stage overwrites `older`."""
    mu, nu, weight, start_weight = weights
    for k in range(old.shape[0]):
        for i in range(old.shape[1]):
            blend = mu * (old[k, i] - start[k, i]) + nu * (older[k, i] - start[k, i])
            change = blend + weight * rate[k, i] + start_weight * start_rate[k, i]
            older[k, i] = start[k, i] + change
