"""Precomputed grids on the skin around V1 to V6, for evaluating many electrode moves quickly."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface

from .skin_paths import walk_each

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

    def moves_to(self, points: Floats) -> Floats:
        """(6, 2): the moves up and left that end nearest to (6, 3) points, by Gauss and Newton."""
        gaps = np.linalg.norm(self.grids - points[:, None, None], axis=-1)
        nearest = np.unravel_index(gaps.reshape(len(points), -1).argmin(axis=1), gaps.shape[1:])
        moves = _STEP_MM * (np.transpose(nearest) - _STEPS)
        for _ in range(5):
            steps = np.eye(2)[:, None]
            tangents = np.moveaxis(self.at(moves + steps) - self.at(moves - steps), 0, -1) / 2
            step = np.matvec(np.linalg.pinv(tangents, rtol=0.1), points - self.at(moves))
            moves = moves + step.clip(-_STEP_MM, _STEP_MM)
        return moves


def skin_charts(skin: Surface, homes: Floats) -> SkinCharts:
    """Chart the skin about (6, 3) homes."""
    grids = skin_grids(skin, homes, _STEP_MM, _STEPS)
    if not np.isfinite(grids).all():
        raise InputError(
            f"The skin has an open edge within {_STEP_MM * _STEPS:g} mm of a chest electrode, so "
            "electrodes cannot be moved freely. Give a closed torso."
        )
    return SkinCharts(skin, grids)


def skin_grids(skin: Surface, homes: Floats, step_mm: float, steps: int) -> Floats:
    """(homes, up, left, 3): so many steps each way, left and then up. NaN off an open edge."""
    distances = step_mm * np.arange(steps + 1)

    def lines(starts: Floats, back: str, forth: str) -> Floats:
        on_skin, stops = np.isfinite(starts[:, 0]), np.full((len(starts), 2 * steps + 1, 3), np.nan)
        ways = (
            walk_each(skin, starts[on_skin], [way] * on_skin.sum(), distances)
            for way in (back, forth)
        )
        stops[on_skin] = np.concatenate([next(ways)[:, :0:-1], next(ways)], axis=1)
        return stops

    rings = lines(homes, "right", "left")
    return lines(rings.reshape(-1, 3), "down", "up").reshape(*rings.shape[:2], -1, 3).swapaxes(1, 2)
