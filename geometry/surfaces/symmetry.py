"""The plane about which a body is most nearly its own mirror image."""

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats


def mirror_plane(
    points: Floats, normals: Floats, normal: Floats, rim_mm: float = np.inf
) -> tuple[Floats, float, float]:
    """The plane `normal · x = offset` nearest to a first guess of its normal, and its misfit.

    Takes (n, 3) samples of the skin with their normals. The misfit is in mm: the mean distance of
    their mirror images from the skin, each counted up to 20 mm. An image that lies over `rim_mm`
    beside the samples is drawn to their rim, since a flat chest shows its symmetry by its outline.
    """
    centre = points.mean(axis=0)
    centred = points - centre
    tree = KDTree(centred)
    some = centred[:: max(1, len(points) // 1000)]
    offset = 0.0
    for tolerance in np.geomspace(40, 6, 14):
        side = some @ normal - offset
        images = some - 2 * side[:, None] * normal
        gap, nearest = tree.query(images)
        facing = normals[nearest]
        apart = images - centred[nearest]
        beside = gap**2 - np.sum(apart * facing, axis=1) ** 2 > rim_mm**2
        facing[beside] = apart[beside] / gap[beside, None]
        miss = np.sum(apart * facing, axis=1)
        tilts = np.linalg.svd(normal[None])[2][1:]
        along = (facing @ normal)[:, None]
        slopes = -2 * np.hstack(
            [along * (some @ tilts.T) + side[:, None] * facing @ tilts.T, -along]
        )
        weight = 1 / (1 + (miss / tolerance) ** 2 + (gap / (3 * tolerance)) ** 4)
        step = np.linalg.lstsq(slopes * weight[:, None], -miss * weight)[0]
        normal = normal + step[:2] @ tilts
        normal, offset = normal / np.linalg.norm(normal), offset + step[2]
    misfit = np.minimum(np.maximum(np.abs(miss), gap - 15), 20).mean()
    return normal, float(offset + centre @ normal), float(misfit)
