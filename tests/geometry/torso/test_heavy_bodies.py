"""Placement on bodies whose fat, breasts and arms hide their landmarks."""

import numpy as np
import pytest

from leadshift.geometry.clouds.front_view import front_view, span_of
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.standard_sites import place
from tests.support.mannequin import HEIGHT, SHOULDERS, mannequin, tape


def deepened(share):
    """The whole mannequin, with its lower chest and belly this much deeper."""
    points = mannequin(whole=True).points.copy()
    points[:, 1] *= 1 + share * np.exp(-(((points[:, 2] + 280) / 110) ** 4))
    return Surface(points, mannequin(whole=True).triangles)


def test_a_deep_chest_does_not_hide_the_shoulders():
    placed = place(deepened(0.7))
    assert placed.frame.inferred == ()
    assert placed.electrodes["V2"][2] == pytest.approx(SHOULDERS - 0.275 * HEIGHT, abs=8)


def test_the_sites_keep_their_level_as_a_body_fills_out():
    levels = [
        place(deepened(share)).electrodes.select(CHEST).points[:, 2]
        for share in np.linspace(0, 0.9, 10)
    ]
    assert np.abs(np.diff(levels, axis=0)).max() < 5


def test_a_tape_goes_round_a_chest_that_widens_to_the_armpits():
    points = mannequin().points.copy()
    points[:, 0] *= np.interp(points[:, 2], (-290, -150), (0.8, 1.1))
    body = Surface(points, mannequin().triangles)
    placed = place(body)
    assert placed.chest.girth_mm == pytest.approx(tape(body, placed.electrodes["V2"][2]), abs=5)


def with_breasts(size_mm, sides=(-1, 1)):
    """The mannequin with a dome on each side, whose lower edge lies at z = -275."""
    points = mannequin().points.copy()
    for side in sides:
        away = np.hypot(points[:, 0] - side * 90, points[:, 2] + 200) / 75
        points[:, 1] -= size_mm * np.maximum(1 - away**2, 0) * (points[:, 1] < 0)
    return Surface(points, mannequin().triangles)


def test_sites_under_a_breast_lie_at_its_lower_edge():
    body = with_breasts(50, sides=[1])
    on, under = (place(body, breast=where).electrodes for where in ("on", "under"))
    assert on["V4"][1] < under["V4"][1] - 30
    assert -295 < under["V4"][2] < -272
    assert -290 < under["V3"][2] < -255
    assert np.ptp(under.select(["V4", "V5", "V6"]).points[:, 2]) < 2
    same = ["V1", "V2", "V4R", "LA"]
    np.testing.assert_allclose(under.select(same).points, on.select(same).points, atol=0.1)


def test_a_flat_chest_has_no_sites_under_a_breast():
    placed = place(mannequin(), breast="under")
    np.testing.assert_array_equal(placed.electrodes.points, place(mannequin()).electrodes.points)
    assert "No breast" in placed.notes[0]


def test_a_narrow_waist_is_not_taken_for_the_neck():
    points = mannequin(whole=True).points.copy()
    trunk = (np.abs(points[:, 0]) < 175) | (points[:, 2] < -620)
    seen = trunk & (points[:, 1] < 15)
    straight = span_of(front_view(points[seen], 12.0))
    points[trunk, 0] *= np.interp(points[trunk, 2], (-560, -400, -330, -200), (1.2, 0.62, 0.62, 1))
    waisted = span_of(front_view(points[seen], 12.0))
    assert waisted.shoulders == pytest.approx(straight.shoulders, abs=15)


@pytest.mark.parametrize("whole", [False, True])
def test_arms_that_hide_the_flanks_are_noticed(whole):
    points = mannequin(whole).points.copy()
    arms = np.abs(points[:, 0]) > 175
    points[arms, 0] += np.sign(points[arms, 0]) * 0.2 * np.clip(points[arms, 2] + 70, None, 0)
    view = front_view(points[points[:, 1] < 25], 12.0)
    assert view.arms_hide_flanks(span_of(view)) == whole
