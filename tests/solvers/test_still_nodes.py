"""Steps leave out the nodes whose Vm is still. That must not show, whatever wakes them."""

from dataclasses import replace

import numpy as np
import pytest

from leadshift.solvers import membrane
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.cells.fitzhugh_nagumo import altered, resting_state
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.solvers.problem import Clamp, Pulses, Stimulus

from .blocks import CELL, block, uniform_problem

TIMES = np.arange(90.0)


def upstroke(time_ms):
    return CELL.B + CELL.A * np.sin(np.pi / 2 * np.clip((time_ms - 30) / 5, 0, 1)) ** 3


def strip(waker, rest_rise_mv):
    """Muscle beside a bath, perhaps ischaemic at its far end. It rests for 30 ms."""
    body = block((0, 0, 0), (70, 8, 2), (70, 8, 2), lambda centres: centres[:, 1] < 5)
    problem = uniform_problem(body, 0.008, 0.008, 0.2)
    x = problem.myocardium.mesh.points[:, 0]
    cells = altered(problem.cell_parameters, rest_rise_mv=rest_rise_mv * (x > 55))
    problem = replace(problem, cell_parameters=cells, initial_state=resting_state(cells))
    if waker == "clamp":
        return replace(problem, clamp=Clamp(x < 4, upstroke, (30.0,)))
    return replace(problem, stimuli=(Stimulus(150.0 * (x < 8), Pulses((30.0,), 5.0)),))


def solved(problem, numerics):
    nodes = problem.body.skin_nodes
    frames = np.zeros((len(TIMES), len(nodes)))
    beat = solve_beat(problem, numerics, TIMES[-1], [Probe(TIMES, nodes, frames.__setitem__)])
    return frames, beat.activation_ms


@pytest.mark.parametrize("rest_rise_mv", [0, 15])
@pytest.mark.parametrize("waker", ["stimulus", "clamp"])
def test_the_front_and_the_potentials_are_those_of_every_node(waker, rest_rise_mv, monkeypatch):
    problem, numerics, shares = strip(waker, rest_rise_mv), Numerics(2, None, "iterative", 1e-5), []
    moving_slices = membrane._moving_slices

    def counted(*arguments):
        shares.append((moving := moving_slices(*arguments)).mean())
        return moving

    monkeypatch.setattr(membrane, "_moving_slices", counted)
    frames, times = solved(problem, numerics)
    assert min(shares) < 0.7
    monkeypatch.setattr(membrane, "_moving_slices", lambda *_: None)
    every_frames, every_times = solved(problem, numerics)
    assert np.isfinite(times).all()
    assert times == pytest.approx(every_times, abs=0.002)
    assert np.linalg.norm(frames - every_frames) < 5e-4 * np.linalg.norm(every_frames)
    # Before the beat, there is only the current of injury.
    assert frames[15] == pytest.approx(every_frames[15], abs=0.003)


def test_a_slice_moves_if_any_of_its_nodes_may():
    random = np.random.default_rng(0)
    rate, slope, weights = random.normal(size=100), random.normal(size=100), random.random(100)
    fast = weights * (np.abs(rate) + 0.5 * np.abs(slope)) >= 1.8
    expected = np.logical_or.reduceat(fast, np.arange(0, 100, 16))
    left = rate * np.repeat(expected, 16)[:100]
    assert 0 < expected.sum() < 7
    assert np.array_equal(membrane._moving_slices(rate, slope, 0.5, weights, 1.8, 16), expected)
    assert np.array_equal(rate, left)
