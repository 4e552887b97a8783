"""The peaks of a short signal, as SciPy defines them.

Every run times its waves, and importing `scipy.signal` would take longer than its whole analysis.
"""

import numpy as np

from leadshift.common.arrays import Floats, Ints


def local_maxima(signal: Floats) -> Ints:
    """The samples that are higher than both neighbours, and the middle of each flat top."""
    steps = np.flatnonzero(signal[1:] != signal[:-1])
    rise, fall = steps[:-1], steps[1:]
    is_top = (signal[rise] < signal[rise + 1]) & (signal[fall] > signal[fall + 1])
    return (rise + 1 + fall)[is_top] // 2


def prominences(signal: Floats, peaks: Ints) -> Floats:
    """How far one must descend from each peak, at least, to reach higher ground or an end."""

    def descent(onwards: Floats) -> float:
        return onwards[0] - onwards[np.logical_and.accumulate(onwards <= onwards[0])].min()

    return np.array([min(descent(signal[peak:]), descent(signal[peak::-1])) for peak in peaks])
