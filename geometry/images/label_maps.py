"""The labels in an image, before anything is known of what they mean."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from leadshift.common.errors import InputError
from leadshift.geometry.io.images import Volume

from .masks import Mask

MAX_LABELS = 400
_LARGEST_LABEL = 65_535


def label_masks(file: Path, image: Volume) -> dict[int, Mask]:
    """The voxels of each label but 0."""
    values = image.values
    if values.dtype.kind == "f":
        values = np.nan_to_num(values)
        whole = np.rint(values)
        # Between 0 and 1, fractions are a soft mask. Beyond, they are no labels.
        values = whole if whole.max() <= 1 or np.abs(values - whole).max() < 0.05 else values - 1e9
    top = values.max()
    if values.min() >= 0 and top <= _LARGEST_LABEL:
        grid = Mask(values > 0, image.affine)
        if top <= 1:
            return {1: grid.cropped()} if top else {}
        boxes = ndimage.find_objects(values.astype(np.uint16))
        present = {label: box for label, box in enumerate(boxes, 1) if box}
        if len(present) <= MAX_LABELS:
            return {n: grid.part(box).where(values[box] == n) for n, box in present.items()}
    raise InputError(
        f"{file} is neither a CT in Hounsfield units nor a map of at most {MAX_LABELS} whole, "
        "positive labels. Segment it first; resample labels by nearest neighbour only."
    )


def has_one_skin(image: Volume) -> bool:
    """Whether one label covers the front, as on a body but not on loose organs or in an MRI."""
    rows = image.values[::3, :, ::3]
    outermost = np.take_along_axis(rows, (rows > 0).argmax(axis=1)[:, None], axis=1)
    counts = np.unique(outermost[outermost > 0], return_counts=True)[1]
    return bool(counts.max(initial=0) > 0.8 * counts.sum())
