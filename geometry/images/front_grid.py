"""The front of a chest on a regular grid, as the densities of a CT or as labels drawn like one."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.geometry.io.images import Volume

from .masks import Mask

CELL_MM = 2.0
MUSCLE_HU, CARTILAGE_HU, BONE_HU = 50.0, 110.0, 400.0
_RANGE_HU = (-150, 700)  # so that neither air nor metal spreads into its neighbours
_HALF_BREADTH_MM = 170
_FRONT_SHARE = 0.65  # of the chest's depth; the notch lies at a third to a half of it
_BEFORE_LUNGS_MM = 60  # a wide mediastinum or a large heart holds the lungs back from the sternum
_FULL_STERNUM_MM = 160
_BEYOND_LUNGS_MM = (80, 50)  # below and above
_LEAST_LUNG = 0.1  # of the largest section


@dataclass(frozen=True, eq=False)
class FrontGrid:
    """`hu` (i, j, k) at `x`, `y` and `z`, in LPS; NaN beyond the image.

    `depth` (i, j, k) is how far each cell lies behind the body's front. The middle column is the
    chest's, and `slice_mm` is the distance between the image's slices.
    """

    hu: Floats
    depth: Floats
    x: Floats
    y: Floats
    z: Floats
    slice_mm: float


def ct_front(ct: Volume, body: Mask, lungs: Mask) -> FrontGrid:
    """The CT at the levels of the lungs, where the rib cage is."""
    # The windpipe would take in the neck, whose spine is a plate of bone too.
    lungs = lungs.thinned(6)
    areas = lungs.voxels.sum(axis=(0, 1))
    points = lungs.where(lungs.voxels & (areas > _LEAST_LUNG * areas.max())).points
    low, high = np.percentile(points, [0.1, 99.9], axis=0)
    trunk = body.thinned(6).points
    trunk = trunk[np.abs(trunk[:, 2] - (low[2] + high[2]) / 2) <= (high[2] - low[2]) / 4 + 10]
    # The body gives the middle, since a lung may have collapsed or been removed.
    axes = _axes(
        float(np.median(trunk[:, 0])),
        (low[1] - _BEFORE_LUNGS_MM, low[1] + _FRONT_SHARE * (high[1] - low[1])),
        (low[2] - _BEYOND_LUNGS_MM[0], high[2] + _BEYOND_LUNGS_MM[1]),
    )
    grid, averaged = _empty(*axes), _averaged(ct)
    hu = _resampled(averaged.values, averaged.affine, grid)
    hu[~Mask(np.ones(averaged.values.shape, dtype=bool), averaged.affine).on_grid_of(grid)] = np.nan
    depth = CELL_MM * np.cumsum(body.on_grid_of(grid), axis=1, dtype=np.float32)
    return FrontGrid(hu, depth, *axes, float(np.abs(ct.affine[2, :3]).max()))


def labelled_front(bone: Mask, cartilage: Mask | None) -> FrontGrid:
    """Labels at their tissues' usual densities, in muscle."""
    points = bone.thinned(4).points
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    # A cage is at least 120 mm deep; less is its front alone.
    back = low[1] + max(_FRONT_SHARE * (high[1] - low[1]), min(high[1] - low[1] + 10, 100))
    axes = _axes((low[0] + high[0]) / 2, (low[1] - 20, back), (low[2] - 40, high[2] + 40))
    grid = _empty(*axes)
    hu = np.full(grid.voxels.shape, MUSCLE_HU, dtype=np.float32)
    for mask, density in (cartilage, CARTILAGE_HU), (bone, BONE_HU):
        if mask is not None:
            hu += (density - hu) * _resampled(np.pad(mask.voxels, 1), _padded(mask), grid)
    # A lone sternum of full length is whole, even if its image was cropped to fit.
    if high[0] - low[0] > 100 or high[2] - low[2] < _FULL_STERNUM_MM:
        bottom, top = bone.cuts(0.05)
        hu[:, :, (axes[2] < bottom) | (axes[2] > top)] = np.nan
    depth = np.broadcast_to(np.float32(20), hu.shape)  # no label is anything but the cage
    return FrontGrid(hu, depth, *axes, float(np.abs(bone.affine[2, :3]).max()))


def _axes(
    middle: float, y: tuple[float, float], z: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    x = middle + np.arange(-_HALF_BREADTH_MM, _HALF_BREADTH_MM + 1, CELL_MM)
    return x, np.arange(y[0], y[1], CELL_MM), np.arange(z[0], z[1], CELL_MM)


def _empty(x: Floats, y: Floats, z: Floats) -> Mask:
    affine = np.diag([CELL_MM, CELL_MM, CELL_MM, 1])
    affine[:3, 3] = x[0], y[0], z[0]
    return Mask(np.empty((len(x), len(y), len(z)), dtype=bool), affine)


def _padded(mask: Mask) -> Floats:
    affine = mask.affine.copy()
    affine[:3, 3] = mask.to_world(-np.ones(3))
    return affine


def _averaged(ct: Volume) -> Volume:
    """Means over blocks of about a cell. Sampling a finer image would keep all its noise."""
    blocks = np.maximum(np.rint(CELL_MM / np.linalg.norm(ct.affine[:3, :3], axis=0)), 1).astype(int)
    shape = ct.values.shape // blocks
    total = np.zeros_like(ct.values, dtype=np.float32, shape=shape)
    for start in np.ndindex(*blocks):
        rows = (slice(s, n * b, b) for s, n, b in zip(start, shape, blocks, strict=True))
        total += np.fmin(np.fmax(ct.values[tuple(rows)], _RANGE_HU[0]), _RANGE_HU[1])
    total /= blocks.prod()
    affine = ct.affine * [*blocks, 1]
    affine[:3, 3] += ct.affine[:3, :3] @ (blocks - 1) / 2
    return Volume(total, affine, {})


def _resampled(values: np.ndarray, affine: Floats, grid: Mask) -> Floats:
    matrix, shape = np.linalg.inv(affine) @ grid.affine, grid.voxels.shape
    return ndimage.affine_transform(values, matrix, 0, shape, np.float32, order=1, mode="nearest")
