"""The solver less its bath load, and the linearised times that a search steers by."""

from dataclasses import replace

import numpy as np
import pytest

from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.solvers.linearised import Upwind
from leadshift.solvers.monodomain import Monodomain
from leadshift.solvers.problem import Pulses, Stimulus
from leadshift.solvers.tissue import with_source_strength

from .blocks import CELL, block, uniform_problem

NUMERICS = Numerics(2.0, None, "iterative", 3e-4)
TIMES = np.arange(0, 80.0, 2)


def from_both_ends(right_ms=10.0):
    """A strand without a bath, in which the monodomain equation is exact."""
    problem = uniform_problem(block((0, 0, 0), (80, 1, 1), (160, 1, 1)), 0.008, 0.008, 0)
    x = problem.myocardium.mesh.points[:, 0]
    ends = (x < 6, 2.0), (x > 74, right_ms)
    stimuli = tuple(Stimulus(170.0 * end, Pulses((ms,), 2.0)) for end, ms in ends)
    return replace(problem, stimuli=stimuli, error_weights=np.ones(len(x))), x


def full_beat(problem):
    nodes = problem.myocardium.body_nodes
    frames = np.zeros((len(TIMES), 2 * len(nodes)))
    beat = solve_beat(problem, NUMERICS, TIMES[-1], [Probe(TIMES, nodes, frames.__setitem__, True)])
    return beat, *np.hsplit(frames, 2)


def test_without_a_bath_it_is_the_bidomain_beat():
    problem, _ = from_both_ends()
    beat, (full, _, vm) = Monodomain(problem, 2.0).beat(problem, TIMES), full_beat(problem)
    assert beat.activation_ms == pytest.approx(full.activation_ms, rel=0.015)
    assert np.linalg.norm(beat.vm + CELL.B - vm) < 0.02 * np.linalg.norm(beat.vm)
    assert np.all(beat.upstrokes == 1)


def test_a_stimulus_delays_the_muscle_that_it_reaches_first_and_no_other():
    problem, x = from_both_ends()
    solver = Monodomain(problem, 2.0)
    before, after = (solver.beat(from_both_ends(ms)[0], TIMES).activation_ms for ms in (10, 10.5))
    upwind = Upwind(solver.local, before, (x < 6) | (x > 74))
    added = np.column_stack([0.5 * (x > 74), upwind.step_of(before)])
    by_stimulus, by_all_steps = upwind.delays_ms(added).T
    apart = np.abs(x - x[before.argmax()]) > 6  # from where the fronts meet
    assert by_stimulus[apart] == pytest.approx((after - before)[apart], abs=0.05)
    left = apart & (x > 6) & (x < x[before.argmax()])
    assert by_all_steps[left] == pytest.approx(before[left] - before[x == 5.5].mean(), abs=0.1)


def test_the_sources_strength_scales_every_potential_and_keeps_the_times():
    problem, _ = from_both_ends()
    (beat, ve, _), (stronger, more, _) = map(
        full_beat, (problem, with_source_strength(problem, 2.5, CELL.B))
    )
    assert stronger.activation_ms == pytest.approx(beat.activation_ms, abs=0.02)
    assert np.linalg.norm(more - 2.5 * ve) < 0.005 * np.linalg.norm(more)
