from dataclasses import replace

import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.geometry.surfaces.gradient import surface_gradient
from leadshift.geometry.surfaces.skin_paths import skin_directions
from leadshift.sensitivity.maps import sensitivity_maps
from tests.support.known_beats import WAVES, beat_on, bump, cylinder, sphere


def gradient_error(surface):
    """The relative RMS error for a wave that crosses a sphere of radius 100 mm."""
    wave = np.array([0.02, -0.01, 0.015])
    values, exact = np.sin(surface.points @ wave), np.outer(np.cos(surface.points @ wave), wave)
    gradient, (up, left) = surface_gradient(surface), skin_directions(surface.points / 100)
    size = np.hypot(np.sum(exact * up, axis=1), np.sum(exact * left, axis=1))
    found = np.hypot(gradient.up @ values, gradient.left @ values)
    return np.linalg.norm(found - size) / np.linalg.norm(size)


def test_the_gradient_converges_at_third_order_on_an_irregular_sphere():
    errors = np.array([gradient_error(sphere(level, jitter=0.25)) for level in (2, 3, 4)])
    assert errors[-1] < 1e-3
    assert 2.5 < np.log2(errors[1] / errors[2]) < 4.5


def test_a_constant_has_no_gradient():
    gradient = surface_gradient(sphere(2, jitter=0.25))
    assert np.allclose(gradient.up @ np.full(162, 80.0), 0, atol=1e-12)


def test_up_and_left_are_signed_and_hold_at_an_open_edge():
    tube = cylinder()
    x, y, z = tube.points.T
    gradient, front = surface_gradient(tube), y < -50
    assert gradient.up @ (3 * z + x) == pytest.approx(3, abs=1e-3)
    assert (gradient.left @ (3 * z + x))[front] == pytest.approx(-y[front] / 150, abs=1e-3)


@pytest.fixture(scope="module")
def central_dipole():
    """At the centre of a sphere, along x at P, along z at R and along y at T."""
    ball = sphere(3)
    moments = np.column_stack([0.1 * bump(100, 40), 0.3 * bump(480, 100), 2 * bump(244, 44)])
    return beat_on(ball, moments @ ball.points.T / 100)


@pytest.mark.parametrize(("wave", "axis", "peak_mv"), [("P", 0, 0.1), ("R", 2, 2), ("T", 1, 0.3)])
def test_a_central_dipoles_map_is_the_sine_of_the_angle(central_dipole, wave, axis, peak_mv):
    one = sensitivity_maps(central_dipole)[wave]
    sine = np.sqrt(np.maximum(1 - (one.surface.points[:, axis] / 100) ** 2, 0))
    assert one.size == pytest.approx(peak_mv / 100 * sine, abs=peak_mv * 2e-5)
    assert one.normalised == pytest.approx(sine, abs=2e-3)
    assert abs(one.peak.point_mm[axis]) < 10


def test_the_rms_map_averages_over_the_wave(central_dipole):
    one = sensitivity_maps(central_dipole)["R"]
    # The mean of cos⁴ is 3/8, and the bump spans 44 of the window's 46 samples.
    assert one.rms == pytest.approx(one.size * np.sqrt(3 / 8 * 44 / 46), abs=1e-6)


def test_a_beat_without_p_has_no_p_map(central_dipole):
    waves = replace(WAVES, p_onset=None, p=None, p_end=None)
    maps = sensitivity_maps(replace(central_dipole, waves=waves))
    assert {"sensitivity_R", "sensitivity_T", "sensitivity_ST"} < set(maps.point_arrays())
    assert "sensitivity_P" not in maps.point_arrays()
    with pytest.raises(InputError, match="no P map"):
        maps["P"]
