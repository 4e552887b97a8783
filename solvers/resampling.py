"""Frames at even times, from a solver that steps unevenly."""

from collections import deque
from collections.abc import Callable

import numpy as np

from leadshift.common.arrays import Floats

# A next step this much shorter follows a stimulus or a jump, and says nothing of the time before.
_SHORTEST_SHARE = 0.1


class Resampler:
    """Calls `emit(index, values)` for each wanted time, as soon as the steps around it are known.

    Between two steps it takes the cubic through them whose slopes are those of the parabolas
    through each and its neighbours. It keeps four steps, however long the run.
    """

    def __init__(self, times_ms: Floats, emit: Callable[[int, Floats], None]) -> None:
        self._wanted, self._emit, self._next = times_ms, emit, 0
        self._times: deque[float] = deque(maxlen=4)
        self._values: deque[Floats] = deque(maxlen=4)

    def add(self, time_ms: float, values: Floats) -> None:
        self._times.append(time_ms)
        self._values.append(values)
        if len(self._times) > 2:
            self._fill(len(self._times) - 3)

    def finish(self) -> None:
        self._fill(len(self._times) - 2)

    def _fill(self, first: int) -> None:
        (start, stop), values = np.array(self._times)[first : first + 2], self._values
        end = int(np.searchsorted(self._wanted, stop + 1e-6))
        if end <= self._next:
            return
        # The cubic is linear in the steps' values, so their weights are found first.
        each = np.eye(len(values))
        times, slopes = np.array(self._times), np.zeros_like(each)
        used = np.ones(len(times), dtype=bool)
        used[first + 2 :] = times[first + 2 :] - stop > _SHORTEST_SHARE * (stop - start)
        slopes[used] = np.gradient(each[used], times[used], axis=0)
        before, after = each[first], each[first + 1]
        leaving, arriving = (stop - start) * slopes[first : first + 2] - (after - before)
        s = (self._wanted[self._next : end, None] - start) / (stop - start)
        weights = (1 - s) * before + s * after + s * (1 - s) * ((1 - s) * leaving - s * arriving)
        stacked = np.array(values)
        for index, row in enumerate(weights, self._next):
            self._emit(index, row @ stacked)
        self._next = end
