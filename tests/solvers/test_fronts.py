"""A plane front, whose speed is √(2D·k·c1)·(½ - a) when nothing recovers."""

from dataclasses import replace

import numpy as np
import pytest

from leadshift.common.errors import ComputationError
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.workbench.config.load import load_config

from .blocks import CELL, block, uniform_problem

DEFAULT = Numerics(**load_config().solver.model_dump())


def starts_left(points):
    return points[:, 0] < 8


@pytest.mark.parametrize(
    ("sigma_i", "sigma_e", "diffusivity"),
    [
        (0.008, 0.008, 4.0),
        (np.diag([0.024, 0.004, 0.004]), np.diag([0.012, 0.008, 0.008]), 8.0),
        (np.diag([0.004, 0.024, 0.004]), np.diag([0.008, 0.012, 0.008]), 8 / 3),
    ],
    ids=["isotropic", "along the fibres", "across them"],
)
def test_front_speed(sigma_i, sigma_e, diffusivity):
    body = block((0, 0, 0), (80, 1, 1), (160, 2, 2))
    problem = uniform_problem(body, sigma_i, sigma_e, 0, replace(CELL, c2=0), starts_left)
    times, x = solve_beat(problem, DEFAULT, 60).activation_ms, problem.myocardium.mesh.points[:, 0]
    middle = (x > 30) & (x < 65)
    speed, expected = (
        np.polyfit(times[middle], x[middle], 1)[0],
        np.sqrt(2 * diffusivity * 2.6) * 0.37,
    )
    print(f"{speed:.4f} m/s against {expected:.4f}")
    assert speed == pytest.approx(expected, rel=0.02)


def test_a_smaller_tolerance_comes_closer_to_the_fixed_step_reference():
    """In a bath, where the part of the current that is extrapolated is large."""
    body = block((0, 0, 0), (40, 12, 3), (40, 12, 2), lambda centres: centres[:, 1] < 5)
    problem, times = uniform_problem(body, 0.008, 0.008, 0.2, excited=starts_left), np.arange(25.0)

    def skin(numerics):
        frames = np.zeros((len(times), len(body.skin_nodes)))
        solve_beat(problem, numerics, 24, [Probe(times, body.skin_nodes, frames.__setitem__)])
        return frames

    reference = skin(Numerics(1, 0.02, "direct", 0))
    loose, tight = (
        np.linalg.norm(skin(numerics) - reference) / np.linalg.norm(reference)
        for numerics in (DEFAULT, replace(DEFAULT, tolerance_mv=0.02, linear_tolerance=1e-6))
    )
    print(loose, tight)
    assert tight < loose / 5 < 0.01


def test_a_diverging_solve_is_reported():
    body = block((0, 0, 0), (20, 1, 1), (20, 1, 1))
    problem = uniform_problem(body, 0.008, 0.008, 0, replace(CELL, c1=2000), starts_left)
    with pytest.raises(ComputationError, match="diverged"), np.errstate(all="ignore"):
        solve_beat(replace(problem, fastest_cell_rate=0), replace(DEFAULT, step_ms=2), 20)
