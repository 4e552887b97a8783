"""Step control: how long a step is, given the error of the one before it."""

import math
from collections.abc import Callable

from leadshift.common.errors import ComputationError

_FIRST_MS = 0.05
_SHORTEST_MS = 1e-5
_LONGEST_MS = 10.0
# Steps aim at the tolerance, so many exceed it a little. Only one this many times over is redone.
# The value is a choice between cost and accuracy, and is not derived.
_REJECTED_EXCESS = 3


class StepControl:
    """Chooses steps whose error grows with the cube of their length, or keeps to `fixed_ms`.

    A step's "excess" is its error over the tolerance, and is infinite if the step diverged.
    """

    def __init__(self, fixed_ms: float | None = None) -> None:
        self._fixed = fixed_ms
        self._length = fixed_ms or _FIRST_MS

    def end(self, start: float, stop: float) -> float:
        """The end of the first of equal steps from start to stop: a last sliver would be wasted."""
        count = math.ceil((stop - start) / self._length - 1e-6)
        return float(stop if count <= 1 else start + (stop - start) / count)

    def adapt(self, taken: float, excess: float) -> None:
        """Choose the next length, after a step of length `taken` with this excess.

        excess^(-1/3) would meet the tolerance at once. The milder power keeps the lengths from
        oscillating. Growth is limited from the length that was proposed last time.
        """
        wanted = taken * max(0.3, max(excess, 1e-9) ** (-1 / 4))
        self._length = self._fixed or min(wanted, 1.6 * self._length, _LONGEST_MS)

    def take[T](
        self, attempt: Callable[[float], tuple[T, float]], start: float, stop: float
    ) -> tuple[float, T]:
        """One step towards `stop`, shortened until it is accepted: its end, and its result.

        `attempt(length)` returns the result and the excess of a step from `start`.
        """
        while True:
            end = self.end(start, stop)
            result, excess = attempt(end - start)
            if excess < _REJECTED_EXCESS or (self._fixed and math.isfinite(excess)):
                self.adapt(end - start, excess)
                return end, result
            # This aims at 0.8³, half of the tolerance.
            self._length = (end - start) * max(0.2, 0.8 * excess ** (-1 / 3))
            if self._fixed or self._length < _SHORTEST_MS:
                raise ComputationError(
                    f"The solution diverged at {start:.1f} ms. Check the tissues' values, "
                    "and remove or shorten solver.step_ms."
                )
