"""The body and the lungs in a plain CT, by their density."""

import numpy as np
from scipy import ndimage

from leadshift.common.errors import InputError
from leadshift.geometry.io.ct_values import DENSE_HU, TABLE_MM
from leadshift.geometry.io.images import Volume

from .masks import Mask, filled

_BONE_HU = 150  # over any soft tissue without contrast
_LEAST_BONE_ML = 50.0
_LEAST_LUNG_ML = 100.0


def is_ct(image: Volume) -> bool:
    """Whether the values are Hounsfield units, in which much of any chest's image is air."""
    return bool(np.mean(image.values[::3, ::3, ::3] < DENSE_HU) > 0.02)


def body_and_lungs(image: Volume) -> tuple[Mask, Mask]:
    """The largest dense object with all that it encloses, and the large spaces of air in it."""
    dense = Mask(image.values > DENSE_HU, image.affine).thinned(3.2)
    brush = np.ones((*np.maximum(np.rint(TABLE_MM / dense.spacing[:2]), 2).astype(int), 1))
    core = dense.where(ndimage.binary_opening(dense.voxels, brush)).pieces(1.0).voxels
    # Thin parts of the chest wall went with the table; those next to the body come back.
    wall = dense.voxels & ndimage.binary_dilation(core, np.ones((3, 3, 1)))
    body = dense.where(ndimage.binary_opening(filled(wall), brush)).pieces(1.0)
    lungs = dense.where(body.voxels & ~dense.voxels).pieces(0.2)
    if lungs.ml < _LEAST_LUNG_ML:
        raise InputError(
            "The CT shows no lungs within a closed chest wall. Give one whose field of view "
            "holds the skin all round the chest."
        )
    return body.cropped(), lungs.cropped()


def dense_bone(image: Volume, body: Mask) -> Mask | None:
    """What is as dense as bone within the body, if there is a skeleton's worth."""
    bone = body.where(body.voxels & Mask(image.values > _BONE_HU, image.affine).on_grid_of(body))
    return bone if bone.ml > _LEAST_BONE_ML else None
