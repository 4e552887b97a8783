"""The fifth intercostal space on the mid-clavicular line, by following the left ribs outward."""

import numpy as np
from scipy import ndimage

from .best_paths import STEPS, best_paths
from .chest_wall import ChestWall, ridges
from .rib_count import BESIDE_MM, RibCount

_MID_CLAVICULAR = 0.7  # from the midline, over the distance from the notch to the fourth space
_FALLS = {4: 0.1, 5: 0.3, 6: 0.5}  # of each cartilage: mm down for each mm outward
_PLAIN = 0.5  # the least mean of `ridges` along a rib
_APART_MM = (18, 48)


def fifth_space(wall: ChestWall, count: RibCount) -> float | None:
    """Its z. None unless ribs 4 to 6 are plain all the way, and keep their order and spacing."""
    reach = _MID_CLAVICULAR * (count.gaps_mm[:4].sum() + count.gaps_mm[4] / 2)
    columns = (wall.across >= BESIDE_MM) & (wall.across <= reach)
    ridge = ndimage.gaussian_filter1d(ridges(wall.hu), 1, axis=0)[columns]
    levels = []
    for number, fall in _FALLS.items():
        gain = ridge.copy()
        gain[0] -= (wall.z - count.ribs[number - 1]) ** 2
        rows = best_paths(gain[:, None], 0.5 * (STEPS + fall) ** 2)[:, 0]
        along = ridge[np.arange(len(rows)), rows]
        if min(along.mean(), along[-5:].mean()) < _PLAIN:
            return None
        levels.append(wall.z[rows[-3:]].mean())
    apart = -np.diff(levels)
    if apart.min() < _APART_MM[0] or apart.max() > min(_APART_MM[1], 1.5 * apart.min()):
        return None
    return float(np.mean(levels[1:]))
