import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.geometry.surfaces.skin_paths import BEARINGS, skin_directions, walk, walk_each
from tests.support.known_beats import cylinder, on_cylinder, sphere

TUBE = cylinder()


@pytest.mark.parametrize("start_deg", [0, 13, 90, -60])
@pytest.mark.parametrize(
    ("direction", "round_mm", "up_mm"),
    [("up", 0, 42), ("down", 0, -42), ("left", 42, 0), ("right", -42, 0)],
)
def test_a_move_on_a_cylinder_ends_where_geometry_says(start_deg, direction, round_mm, up_mm):
    end = walk(TUBE, on_cylinder(start_deg, 7.0), direction, 42)[0]
    assert end == pytest.approx(
        on_cylinder(start_deg + np.degrees(round_mm / 150), 7 + up_mm), abs=0.05
    )


def test_a_diagonal_is_close_to_the_helix():
    side = 42 / np.sqrt(2)
    end = walk(TUBE, on_cylinder(20, 0.0), "down-left", 42)[0]
    assert end == pytest.approx(on_cylinder(20 + np.degrees(side / 150), -side), abs=0.2)


def test_left_on_the_back_is_still_the_patients_left():
    assert walk(TUBE, on_cylinder(180, 0.0), "left", 30)[0, 0] == pytest.approx(29.8, abs=0.1)


def test_a_whole_turn_comes_home():
    start = on_cylinder(10, 0.0)
    assert walk(TUBE, start, "left", 2 * np.pi * 150)[0] == pytest.approx(start, abs=0.1)


def test_up_goes_over_the_top_of_a_sphere():
    end = walk(sphere(4), np.array([0, -100.0, 0]), "up", 75 * np.pi)[0]
    assert end == pytest.approx([0, 100 / np.sqrt(2), 100 / np.sqrt(2)], abs=0.4)


def test_every_bearing_covers_its_distance_on_an_irregular_sphere():
    start = np.array([60, -80.0, 0])
    ends = walk_each(
        sphere(4, jitter=0.25), np.tile(start, (8, 1)), list(BEARINGS), np.array([10.0, 50.0])
    )
    arcs = 100 * np.arccos(ends @ start / np.linalg.norm(ends, axis=2) / 100)
    assert arcs == pytest.approx(np.tile([10, 50], (8, 1)), abs=0.1)


def test_directions_are_perpendicular_unit_tangents_even_at_the_poles():
    normals = sphere(2, radius=1).points
    frames = np.stack([*skin_directions(normals), normals], axis=1)
    assert np.allclose(frames @ frames.transpose(0, 2, 1), np.eye(3))


def test_an_open_edge_ends_the_walk():
    start = on_cylinder(0, 180.0)
    stops = walk_each(TUBE, start[None], ["up"], np.array([15.0, 25.0]))[0]
    assert stops[0, 2] == pytest.approx(195)
    assert np.isnan(stops[1]).all()
    with pytest.raises(InputError, match="open edge"):
        walk(TUBE, start, "up", 25)


@pytest.mark.parametrize(("direction", "mm"), [("north", 5), ("up", -5), ("up", np.nan)])
def test_a_senseless_move_is_refused(direction, mm):
    with pytest.raises(InputError):
        walk(TUBE, on_cylinder(0, 0.0), direction, mm)
