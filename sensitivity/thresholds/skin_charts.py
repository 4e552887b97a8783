"""Grids on the skin about V1 to V6. A study moves them so often that walking would be slow."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import walk_each

_STEP_MM, _STEPS = 15.0, 12  # each way


@dataclass(frozen=True, eq=False)
class SkinCharts:
    """`grids` is (6, up, left, 3), with each electrode's home in the middle."""

    skin: Surface
    grids: Floats

    def at(self, moves: Floats) -> Floats:
        """(..., 6, 3): where (..., 6, 2) moves up and left from the homes end."""
        places = np.moveaxis(moves / _STEP_MM + _STEPS, -1, 0)
        at = [np.broadcast_to(np.arange(len(self.grids)), places.shape[1:]), *places]
        axes = [map_coordinates(self.grids[..., i], at, order=1, mode="nearest") for i in range(3)]
        return self.skin.closest(np.stack(axes, -1))[0].reshape(*moves.shape[:-1], 3)


def skin_charts(skin: Surface, homes: Floats) -> SkinCharts:
    """Chart the skin about (6, 3) homes."""
    distances = _STEP_MM * np.arange(_STEPS + 1)

    def line(starts: Floats, back: str, forth: str) -> Floats:
        ways = (walk_each(skin, starts, [way] * len(starts), distances) for way in (back, forth))
        return np.concatenate([next(ways)[:, :0:-1], next(ways)], axis=1)

    rings = line(homes, "right", "left")
    if np.isfinite(rings).all():
        grids = line(rings.reshape(-1, 3), "down", "up")
        if np.isfinite(grids).all():
            return SkinCharts(skin, grids.reshape(*rings.shape[:2], -1, 3).swapaxes(1, 2))
    raise InputError(
        f"The skin has an open edge within {distances[-1]:g} mm of a chest electrode, so "
        "electrodes cannot be moved freely. Give a closed torso."
    )
