"""Placement on bodies whose fat, breasts and arms hide their landmarks."""

import numpy as np
import pytest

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
