"""Error metrics between signals and a reference. Time runs along the first axis."""

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError


def rmse(reference: Floats, other: Floats) -> Floats:
    """The root mean square difference of each column, in the signals' unit."""
    return np.sqrt(np.mean((other - reference) ** 2, axis=0))


def relative_difference(reference: Floats, other: Floats) -> float:
    """rd: the RMS of all differences over the RMS of the reference. NaN if that is flat zero."""
    size = np.linalg.norm(reference)
    return float(np.linalg.norm(other - reference) / size) if size else float("nan")


def correlation(reference: Floats, other: Floats) -> Floats:
    """Pearson's coefficient for each column; NaN where either is constant."""
    a, b = reference - reference.mean(axis=0), other - other.mean(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
        return np.clip(np.sum(a * b, axis=0) / spread, -1, 1)


def less_baseline(times_ms: Floats, signals_mv: Floats, onset_ms: float) -> Floats:
    """Signals (times, k) less their levels at QRS onset, the one zero that recordings share."""
    return signals_mv - [np.interp(onset_ms, times_ms, signal) for signal in signals_mv.T]


def qrst_window(waves: Waves) -> tuple[float, float]:
    """The window of RMSE and rd, unless one is given: QRS onset to the end of T, in ms."""
    return waves.qrs_onset, waves.t_end


def in_window(times_ms: Floats, window_ms: tuple[float, float]) -> Bools:
    """Which samples lie in the window, both ends included."""
    start, end = window_ms
    inside = (times_ms >= start) & (times_ms <= end)
    if inside.sum() < 2:
        raise InputError(
            f"The window from {start:g} to {end:g} ms holds fewer than two samples. Give a start "
            f"and a later end between {times_ms[0]:g} and {times_ms[-1]:g} ms."
        )
    return inside
