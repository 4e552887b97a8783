"""Align a second beat of a person in time with the first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.quality.flaws import step_of
from leadshift.common.arrays import Floats

from .recorded_beat import RecordedBeat

# A Gaussian this wide halves the power at 26 Hz, so that 100 Hz and 1 kHz give the same beat.
SMOOTHING_MS = 5.0
_SHIFTS_MS = np.arange(-40, 40.1, 0.5)
_LOG_STRETCHES = np.linspace(-0.4, 0.4, 161)
_STRETCH_COST = 15.0  # of a squared log stretch, against the likeness: a flat T decides nothing
_MARGIN_MS = 20.0


@dataclass(frozen=True)
class Warp:
    """The second beat comes `shift_ms` later, and lasts `stretch` times as long after `j_ms`.

    `by_rate` is the stretch that the two heart rates explain, by Fridericia's rule.
    """

    shift_ms: float
    stretch: float
    j_ms: float
    by_rate: float

    def __call__(self, times_ms: Floats) -> Floats:
        """The second beat's times that answer to these of the first."""
        return times_ms + self.shift_ms + (self.stretch - 1) * np.maximum(times_ms - self.j_ms, 0)


def signals_of(ecg: Ecg, leads: Sequence[str], smoothing_ms: float = 0.0) -> CubicSpline:
    """The leads as a function of time, level beyond the beat's ends, and smoothed by a Gaussian.

    A median of beats that were aligned to whole samples is smooth already, and gets that much less.
    """
    step, reach = step_of(ecg.times_ms), 600.0
    fine = np.arange(ecg.times_ms[0] - reach, ecg.times_ms[-1] + reach, min(step, 2.0))
    spline = CubicSpline(ecg.times_ms, np.column_stack([ecg[lead] for lead in leads]))
    values = spline(fine.clip(ecg.times_ms[0], ecg.times_ms[-1]))
    if (variance := smoothing_ms**2 - step**2 / 12) > 0:
        values = gaussian_filter1d(values, np.sqrt(variance) / step_of(fine), axis=0)
    return CubicSpline(fine, values)


def find_warp(
    first: RecordedBeat, second: RecordedBeat, groups: Sequence[tuple[Sequence[str], float]]
) -> Warp:
    """The warp under which the beats are most alike, in groups of leads that each have a weight."""
    signals = [
        [signals_of(beat.ecg, leads, SMOOTHING_MS) for beat in (first, second)]
        for leads, _ in groups
    ]

    def likeness(times: Floats, trials: Floats) -> Floats:
        """On a logarithmic scale, so that a group which can match exactly decides."""
        misfits = [1 - _correlations(one(times), other(trials)) for one, other in signals]
        return -np.array([weight for _, weight in groups]) @ np.log(np.add(misfits, 1e-4))

    waves, later = first.waves, second.waves
    qrs = np.arange(waves.qrs_onset - _MARGIN_MS, waves.j + _MARGIN_MS, 4.0)
    shifts = (later.qrs_onset + later.j - waves.qrs_onset - waves.j) / 2 + _SHIFTS_MS
    shift = float(shifts[likeness(qrs, qrs + shifts[:, None]).argmax()])

    by_rate = 1.0
    if first.rate_per_min and second.rate_per_min:
        qt = waves.t_end - waves.qrs_onset
        change = qt * (np.cbrt(first.rate_per_min / second.rate_per_min) - 1)
        by_rate = max(1 + float(change) / (waves.t_end - waves.j), 0.5)
    j = max(waves.j, later.j - shift)
    after_j = np.arange(_MARGIN_MS, max(waves.t_end - j, 2 * _MARGIN_MS) + _MARGIN_MS, 8.0)
    stretches = by_rate * np.exp(_LOG_STRETCHES)
    merits = likeness(j + after_j, j + shift + stretches[:, None] * after_j)
    stretch = float(stretches[np.argmax(merits - _STRETCH_COST * _LOG_STRETCHES**2)])
    return Warp(shift, stretch, j, by_rate)


def _correlations(signals: Floats, trials: Floats) -> Floats:
    """(trials,): of (times, leads) signals with each of (trials, times, leads)."""
    signals, trials = signals - signals.mean(axis=0), trials - trials.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(signals) * np.linalg.norm(trials, axis=(1, 2))
    return np.tensordot(trials, signals) / (sizes + 1e-30)
