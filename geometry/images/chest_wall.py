"""The front of the rib cage, laid flat: the sternum, and the sheet of ribs that runs out from it.

Bone is told from blood with contrast by its shape and place, since their densities overlap. The
sternum is a plate under 30 mm thick, and the nearest to the skin that runs down the chest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats

from .best_paths import STEPS, best_paths
from .front_grid import CARTILAGE_HU, CELL_MM, MUSCLE_HU, FrontGrid
from .sternum import Course, sternum_course

SHEET_HU = (-50, 200)  # so that neither lung nor calcium outweighs a cartilage
_THICKEST_MM = 30  # of the manubrium from front to back, where it slopes
_RIB_MM = 14  # no rib is both this deep and this high
_SKIN_MM = 4  # electrodes and jewellery lie on the skin, and blur into it
# Over muscle, where bone begins and where it is certain: as a rule, and in a very porous sternum.
_BONE_EXCESS_HU = (50, 150), (20, 70)
_WHOLE_MM = 130  # a shorter plate may be only the densest part of the sternum
_HALF_BREADTH_MM = 130
_SHADOW_MM = (50, 18, 26)  # its breadth, how far behind a bone it begins, and its height
_FAINT_HU = 15.0  # a ripple this weak is as likely noise as cartilage
_FADE_MM = 100.0  # the depth under the skin at which a plate counts 1/e as much


@dataclass(frozen=True, eq=False)
class ChestWall:
    """Maps (columns, rows) of the sheet, `across` mm to the left of the sternum and at levels `z`.

    `hu` is the mean density within the sheet, `peak_hu` the greatest, and `y` its place. They are
    NaN beyond the image. `midline` (rows,) is x of the sternum, `sternum_hu` its usual peak,
    and `sternum_z` a level near its middle.
    """

    across: Floats
    z: Floats
    midline: Floats
    y: Floats
    hu: Floats
    peak_hu: Floats
    sternum_hu: float
    sternum_z: float
    slice_mm: float


def chest_wall(grid: FrontGrid) -> ChestWall | None:
    """None if nothing like a sternum is there."""
    hu = ndimage.gaussian_filter(np.nan_to_num(grid.hu, nan=MUSCLE_HU), (0.7, 0.4, 0.4))
    excess = _thin_and_dense(hu, _THICKEST_MM) * (grid.depth > _SKIN_MM)
    nearness = np.exp(-grid.depth / _FADE_MM) * _unshaded(excess)
    if (course := _sternum(excess, nearness)) is None:
        return None
    column, layer, run = course
    across = np.arange(-_HALF_BREADTH_MM, _HALF_BREADTH_MM + 1, CELL_MM)
    columns, rows = np.broadcast_arrays(column + across[:, None] / CELL_MM, np.arange(len(grid.z)))

    def around(values: Floats, layers: Floats, offsets: Floats) -> Floats:
        """(columns, rows, offsets): the values so many cells behind a sheet."""
        at = np.broadcast_arrays(columns[..., None], layers[..., None] + offsets, rows[..., None])
        return ndimage.map_coordinates(values, at, order=1, mode="nearest")

    offsets = np.arange(-15.0, 45)
    cage = np.clip(_thin_and_dense(hu, _RIB_MM, _RIB_MM) / (CARTILAGE_HU - MUSCLE_HU) - 0.25, 0, 1)
    cage *= nearness * (grid.depth > _SKIN_MM)
    sheet = layer + _bend(around(cage, layer, offsets), offsets, across)
    slab = around(hu, sheet, np.arange(-4.0, 5))
    unseen = np.isnan(around(grid.hu, sheet, np.zeros(1))[..., 0])
    mean, peak = np.clip(slab[..., 2:-2], *SHEET_HU).mean(axis=-1), slab.max(axis=-1)
    return ChestWall(
        across,
        grid.z,
        grid.x[0] + CELL_MM * column,
        grid.y[0] + CELL_MM * sheet,
        np.where(unseen, np.nan, mean),
        np.where(unseen, np.nan, peak),
        float(np.median(peak[np.abs(across) <= 8, run])),
        float(grid.z[run].mean()),
        grid.slice_mm,
    )


def ridges(hu: Floats) -> Floats:
    """Of a map (columns, rows): about 1 on a rib, -1 in a space, and 0 where it is NaN.

    Each column is scaled by its own local spread, so that calcium counts no more than cartilage.
    """
    seen = np.isfinite(hu)

    def local(values: Floats, mm: float) -> Floats:
        total, weight = (
            ndimage.gaussian_filter1d(np.where(seen, one, 0.0), mm / CELL_MM) for one in (values, 1)
        )
        return np.where(seen, total / np.maximum(weight, 1e-6), 0)

    ripple = local(hu, 1.5) - local(hu, 10)
    return ripple / np.sqrt(local(ripple**2, 15) + _FAINT_HU**2)


def _unshaded(excess: Floats) -> Floats:
    """1 down to the rib cage, and 0 well behind it, where the heart and the great vessels lie.

    The shadow is blurred over a rib and its space, so an electrode or a port casts little.
    """
    least, full = _BONE_EXCESS_HU[-1]
    behind = np.maximum.accumulate(np.clip((excess - least) / (full - least), 0, 1), axis=1)
    breadth, lag, height = (int(mm / CELL_MM) for mm in _SHADOW_MM)
    shadow = ndimage.uniform_filter(behind, (breadth, 1, height))[:, :-lag]
    return np.clip(1.3 - 2 * np.pad(shadow, ((0, 0), (lag, 0), (0, 0))), 0, 1)


def _sternum(excess: Floats, nearness: Floats) -> Course | None:
    """By the usual density of bone, or else by a lower one if that finds much more of it."""
    found, length = None, 0.0
    for least, full in _BONE_EXCESS_HU:
        bone = np.clip((excess - least) / (full - least), 0, 1)
        # Marrow can be as light as muscle, so a plate is what lies near a cortex.
        plate = ndimage.uniform_filter1d(ndimage.maximum_filter1d(bone, 3, axis=1), 5, axis=1)
        if (course := sternum_course(plate * nearness)) and course.length_mm > 1.3 * length:
            found, length = course, course.length_mm
        if length > _WHOLE_MM:
            break
    return found


def _thin_and_dense(hu: Floats, deep_mm: float, high_mm: float = CELL_MM) -> Floats:
    """HU over muscle, less all that is this deep and this high: a top-hat filter."""
    dense = np.maximum(hu, MUSCLE_HU)
    return dense - ndimage.grey_opening(dense, (1, int(deep_mm / CELL_MM), int(high_mm / CELL_MM)))


def _bend(cage: Floats, offsets: Floats, across: Floats) -> Floats:
    """(columns, rows): how many cells behind the sternum the ribs and their cartilages lie."""
    # Blurred over a space, the ribs are one sheet.
    cage = ndimage.gaussian_filter(cage, (1, 7, 1))
    middle, halves = len(across) // 2, []
    for half in cage[middle::-1], cage[middle:]:
        gain, out = half.copy(), across[middle:, None]
        gain[0][:, offsets != 0] = -np.inf
        # The wall is flat beside the sternum, and turns back ever more steeply.
        usual = (out / 120) ** 2
        halves.append(best_paths(gain, 0.25 * (STEPS - usual) ** 2 / (1 + 2 * usual)))
    return ndimage.gaussian_filter(offsets[np.r_[halves[0][:0:-1], halves[1]]], (2, 4))
