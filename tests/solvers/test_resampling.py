import numpy as np
import pytest

from leadshift.solvers.resampling import Resampler


def test_uneven_steps_give_every_frame_of_a_smooth_signal():
    steps = np.r_[0, np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 60))]
    wanted, frames = np.linspace(0, steps[-1], 500), {}
    resampler = Resampler(wanted, frames.__setitem__)
    for time in steps:
        resampler.add(time, np.array([np.sin(time)]))
    resampler.finish()
    assert list(frames) == list(range(500))
    # Straight lines between these steps would be off by 0.005.
    assert np.abs(np.ravel(list(frames.values())) - np.sin(wanted))[20:-20].max() < 3e-4


def test_a_jump_after_a_long_step_leaves_the_frames_before_it_alone():
    wanted, frames = np.arange(5.0), np.zeros((5, 1))
    resampler = Resampler(wanted, frames.__setitem__)
    for time, value in (0, 0), (2, 0), (4, 0), (4.05, 1), (4.1, 1):
        resampler.add(time, np.array([value], float))
    resampler.finish()
    assert frames == pytest.approx(0)
