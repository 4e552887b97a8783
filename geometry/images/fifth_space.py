"""The fifth intercostal space on the mid-clavicular line, by following the left ribs outward."""

import numpy as np
from scipy import ndimage

from .best_paths import STEPS, best_paths
from .chest_wall import ChestWall, ridges
from .rib_count import BESIDE_MM, RibCount

_MID_CLAVICULAR_MM = 98  # from the midline: a quarter of the shoulders' breadth in ANSUR II
_FALLS = {4: 0.1, 5: 0.3, 6: 0.5}  # of each cartilage: mm down for each mm outward
_PLAIN = 0.5  # the least mean of `ridges` along a rib
_APART_MM = (18, 60)
_TOUCHING_MM = 12  # two cartilages' middles come no closer


def fifth_space(wall: ChestWall, count: RibCount) -> float | None:
    """Its z. None unless ribs 4 to 6 are plain all the way, and keep their order and spacing."""
    columns = (wall.across >= BESIDE_MM) & (wall.across <= _MID_CLAVICULAR_MM)
    ridge = ndimage.gaussian_filter1d(ridges(wall.hu), 1, axis=0)[columns]
    levels, above = [], np.full(len(ridge), np.inf)
    for number, fall in _FALLS.items():
        gain = np.where(wall.z < above[:, None] - _TOUCHING_MM, ridge, -2)
        gain[0] -= (wall.z - count.ribs[number - 1] - count.roll * BESIDE_MM) ** 2
        rows = best_paths(gain[:, None], 0.5 * (STEPS + fall - count.roll) ** 2)[:, 0]
        along = ridge[np.arange(len(rows)), rows]
        if min(along.mean(), along[-5:].mean()) < _PLAIN:
            return None
        above = wall.z[rows]
        levels.append(above[-3:].mean())
    apart = -np.diff(levels)
    if apart.min() < _APART_MM[0] or apart.max() > min(_APART_MM[1], 1.5 * apart.min()):
        return None
    return float(np.mean(levels[1:]))
