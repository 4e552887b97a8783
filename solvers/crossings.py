"""When each node fires and recovers, found between the solver's steps."""

import numpy as np

from leadshift.common.arrays import Floats, Ints

from .cells.model import Levels


class Crossings:
    """When Vm rises through half of its amplitude, and then falls through a tenth.

    `first_ms` and `count` are of the upstrokes within the window, and `total` counts them all.
    """

    def __init__(
        self, levels: Levels, time_ms: float, vm: Floats, window_ms: tuple[float, float]
    ) -> None:
        # Mixed types would be converted at every step.
        self._excited = levels.excited_mv.astype(vm.dtype)
        self._recovered = levels.recovered_mv.astype(vm.dtype)
        self._time_ms, self._vm, self._window_ms = time_ms, vm, window_ms
        self._above, self._below = vm > self._excited, vm < self._recovered
        self.first_ms, self.recovered_ms = np.full((2, len(vm)), np.nan)
        self.count, self.total = np.zeros((2, len(vm)), dtype=np.int64)

    def watch(self, now: float, vm: Floats) -> None:
        """Call this after every step."""

        def time_at(level: Floats, nodes: Ints) -> Floats:
            share = (vm[nodes] - level[nodes]) / (vm[nodes] - self._vm[nodes])
            return now - (now - self._time_ms) * share.astype(float)

        above, below = vm > self._excited, vm < self._recovered
        if len(rising := np.flatnonzero(above > self._above)):
            self.total[rising] += 1
            if self._window_ms[0] <= now < self._window_ms[1]:
                times = time_at(self._excited, rising)
                self.first_ms[rising] = np.fmin(self.first_ms[rising], times)
                self.count[rising] += 1
        if len(falling := np.flatnonzero(below > self._below)):
            falling = falling[self.count[falling] > 0]
            times = time_at(self._recovered, falling)
            self.recovered_ms[falling] = np.fmin(self.recovered_ms[falling], times)
        self._time_ms, self._vm, self._above, self._below = now, vm, above, below
