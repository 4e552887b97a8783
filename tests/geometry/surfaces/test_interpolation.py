import numpy as np

from leadshift.geometry.surfaces.laplacian import laplacian_interpolation, surface_laplacian
from tests.support.known_beats import sphere


def test_the_laplacian_has_the_spheres_first_eigenvalue():
    ball = sphere(3)
    z = ball.points[:, 2]
    np.testing.assert_allclose(z @ surface_laplacian(ball) @ z / (z @ z), -2 / 100**2, rtol=0.03)


def test_interpolation_keeps_the_known_values_and_recovers_a_smooth_field():
    ball, sites = sphere(3, jitter=0.2), sphere(1).points
    field = ball.points[:, 0] * ball.points[:, 2] / 100 + ball.points[:, 1] + 40
    known = ball.sampler(sites) @ field
    found = laplacian_interpolation(ball, sites) @ known
    np.testing.assert_allclose(ball.sampler(sites) @ found, known, atol=1e-3)
    assert np.std(found - field) < 0.03 * np.std(field)


def test_two_electrodes_at_one_place_are_averaged():
    ball = sphere(2)
    found = laplacian_interpolation(ball, ball.points[[0, 0, 5]]) @ [1.0, 3.0, 7.0]
    np.testing.assert_allclose(found[[0, 5]], [2, 7], atol=1e-3)
