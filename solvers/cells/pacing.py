"""Single ionic cells: their time step, their steady state, and their action potential."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError
from leadshift.solvers.sliced import LANES

from .equations import Equations
from .kernel import CellKernel, Cells
from .scheme import scheme_of
from .terms import DEPTH

STIMULUS_MV_PER_MS, STIMULUS_MS = 50.0, 1.0
_STEPS_MS = 0.05 / 2 ** np.arange(7)
# What halving the step may change. The scheme is of first order, so its error is twice that.
_PEAK_MV, _APD_MS = 0.8, 0.3
_UPSTROKE_MS, _SAMPLE_MS = 10.0, 0.5
_BEATS_AT_ONCE, _MOST_BEATS = 25, 1000  # an odd number, so that alternans shows
_STEADY_MS = 0.05  # the change of APD90 over those beats
_FIRED_MV = -10.0  # which no stimulus reaches by itself


@dataclass(frozen=True, eq=False)
class ActionPotentials:
    """Each cell's. `apd90_ms` runs from the stimulus, and is NaN if it did not fire and recover."""

    rest_mv: Floats
    peak_mv: Floats
    apd90_ms: Floats


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Cells at even `depths` in the wall, or one if all are alike, as their next beat is due.

    `drift_ms` is how much APD90 still changed over the last 25 of the `beats`.
    """

    kernel: CellKernel
    depths: Floats
    states: Floats
    potentials: ActionPotentials
    beats: int
    drift_ms: float

    def at(self, depths: Floats, values: Floats) -> Floats:
        """Interpolate values that are given for each of its own depths."""
        weights = np.stack([np.interp(depths, self.depths, one) for one in np.eye(len(values))])
        return weights.T @ values


def kernel_of(equations: Equations, step_ms: float) -> CellKernel:
    return CellKernel.of(scheme_of(equations, step_ms), equations.initial, step_ms)


def accurate_kernel(equations: Equations, period_ms: float = 1000.0) -> CellKernel:
    """The kernel with the longest step at which the first beat has converged."""
    depths = _depths(equations)
    start = np.tile(equations.initial, (len(depths), 1))
    coarser, before = None, None
    for step_ms in _STEPS_MS:
        cells = Cells(kernel := kernel_of(equations, step_ms), start, depths)
        beat = measured_beat(cells, period_ms)
        if coarser and before and not cells.has_diverged:
            apd = np.nan_to_num(beat.apd90_ms) - np.nan_to_num(before.apd90_ms)
            if max(abs(beat.peak_mv - before.peak_mv)) < _PEAK_MV and max(abs(apd)) < _APD_MS:
                return coarser
        coarser, before = kernel, None if cells.has_diverged else beat
    fault = "does not converge" if before else "diverges"
    raise ComputationError(
        f"the cell {fault} in its first beat, even with steps of {1000 * step_ms:.1f} µs. Check "
        "its initial values, and the constants that you set or scaled."
    )


def steady_state(
    equations: Equations, period_ms: float, progress: Callable[[float], None] = lambda done: None
) -> SteadyState:
    """Pace until APD90 has settled."""
    kernel, depths = accurate_kernel(equations, period_ms), _depths(equations)
    cells = Cells(kernel, np.tile(equations.initial, (len(depths), 1)), depths)
    stimulus, period = (round(ms / kernel.step_ms) for ms in (STIMULUS_MS, period_ms))
    beats, drift_ms, last = 1, np.inf, _whole_beat(cells, period_ms, 1)
    while drift_ms > _STEADY_MS and beats < _MOST_BEATS:
        for _ in range(_BEATS_AT_ONCE - 1):
            for drive, steps in (STIMULUS_MV_PER_MS, stimulus), (0, period - stimulus):
                cells.drive[:] = drive
                cells.advance(steps)
        beats += _BEATS_AT_ONCE
        before, last = last, _whole_beat(cells, period_ms, beats)
        drift_ms = float(np.abs(last.apd90_ms - before.apd90_ms).max())
        progress(min(beats / _MOST_BEATS, 1))
    return SteadyState(kernel, depths, cells.states, last, beats, drift_ms)


def measured_beat(cells: Cells, period_ms: float) -> ActionPotentials:
    """Stimulate the cells, and follow them for one period."""
    step_ms = cells.kernel.step_ms
    upstroke, sample, whole = (round(ms / step_ms) for ms in (_UPSTROKE_MS, _SAMPLE_MS, period_ms))
    marks = np.r_[0:upstroke, upstroke:whole:sample, whole]
    vm = np.tile(cells.vm.astype(float), (len(marks), 1))
    for row, (done, steps) in enumerate(zip(marks, np.diff(marks), strict=False), 1):
        cells.drive[:] = STIMULUS_MV_PER_MS * (done < round(STIMULUS_MS / step_ms))
        cells.advance(steps)
        vm[row] = cells.vm
    durations = [_apd90_ms(step_ms * marks, one) for one in vm.T]
    return ActionPotentials(vm[0], vm.max(axis=0), np.array(durations))


def _apd90_ms(times_ms: Floats, vm: Floats) -> float:
    if not (np.isfinite(vm).all() and vm.max() > _FIRED_MV):
        return np.nan
    level = vm.max() - 0.9 * (vm.max() - vm[0])
    falls = np.flatnonzero((vm[:-1] > level) & (vm[1:] <= level))
    if not len(falls):
        return np.nan
    return float(np.interp(level, vm[falls[0] + [1, 0]], times_ms[falls[0] + [1, 0]]))


def _whole_beat(cells: Cells, period_ms: float, number: int) -> ActionPotentials:
    beat = measured_beat(cells, period_ms)
    if cells.has_diverged:
        fault = f"the cell has diverged by its beat number {number}. Check"
    elif (beat.peak_mv <= _FIRED_MV).any():
        fault = f"the cell does not fire in its beat number {number}. Check"
    elif np.isnan(beat.apd90_ms).any():
        fault = f"the cell does not recover within {period_ms:.0f} ms. Lower the rate, or check"
    else:
        return beat
    raise ComputationError(f"{fault} the constants that you set or scaled.")


def _depths(equations: Equations) -> Floats:
    varies = any(DEPTH.inputs <= rate.inputs for rate in equations.rates)
    return np.linspace(0, 1, LANES if varies else 1)
