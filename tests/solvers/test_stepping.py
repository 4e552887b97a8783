"""Steps and their control, apart from any mesh."""

import numpy as np
import pytest

from leadshift.common.errors import ComputationError
from leadshift.solvers.chebyshev import chebyshev_step, step_error
from leadshift.solvers.stepping import StepControl

DECAYS = np.array([[0.1, 1.0, 300.0]])


def rates(t, y, out):
    """Solved by y = sin t + exp(-decay·t)."""
    out[:] = np.cos(t) - DECAYS * (y - np.sin(t))


@pytest.mark.parametrize(("tolerance", "most_steps"), [(1e-2, 40), (1e-4, 200)])
def test_controlled_steps_follow_a_stiff_equation(tolerance, most_steps):
    def attempt(step):
        start, end = np.empty((2, *y.shape))
        rates(t, y, start)
        after = chebyshev_step(rates, t, y, start, step, DECAYS.max())
        rates(t + step, after, end)
        return after, np.abs(step_error(y[0], after[0], start[0], end[0], step)).max() / tolerance

    control, t, y, steps = StepControl(), 0.0, np.ones((1, 3)), 0
    while t < 3:
        t, y = control.take(attempt, t, 3)
        steps += 1
    assert t == 3
    assert steps <= most_steps
    assert y == pytest.approx(np.sin(3) + np.exp(-3 * DECAYS), abs=2 * tolerance)


def test_a_fixed_step_ignores_its_error_unless_it_diverged():
    assert StepControl(0.5).take(lambda step: (step, 1e6), 1, 2) == (1.5, 0.5)
    for control in StepControl(0.5), StepControl():
        with pytest.raises(ComputationError, match=r"diverged at 1\.0 ms"):
            control.take(lambda step: (step, np.inf), 1, 2)
