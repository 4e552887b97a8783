"""The 17 segments of the left ventricle, as the American Heart Association numbers them."""

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints

from .ventricles import Ventricles

SEGMENTS = 17
_FREE_WALL_MM = 3.0  # slack, so that no sliver of the left wall is given to the right ventricle


def aha_segments(ventricles: Ventricles, points: Floats) -> Ints:
    """(k,): each point's segment; 0 in the right ventricle's free wall.

    The cavity's length is cut in thirds, and the muscle beyond its tip is the apex.
    """
    # Segments count from the anterior wall towards the septum.
    turn = (-90 - ventricles.angle(points)) % 360
    height = ventricles.height(points) / ventricles.height(ventricles.left.points).max()
    of_six, of_four = (turn + 30) // 60 % 6, (turn + 45) // 90 % 4
    rings = [height < 1 / 3, height < 2 / 3, height < 1]
    segments = np.select(rings, [1 + of_six, 7 + of_six, 13 + of_four], 17).astype(np.int64)
    return np.where(_in_right_free_wall(ventricles, points), 0, segments)


def _in_right_free_wall(ventricles: Ventricles, points: Floats) -> Bools:
    """Farther from the left cavity than the left wall is thick."""
    across = np.minimum(
        ventricles.epicardium.distance(ventricles.left.points),
        ventricles.right.distance(ventricles.left.points),
    )
    return ventricles.left.distance(points) > np.quantile(across, 0.9) + _FREE_WALL_MM
