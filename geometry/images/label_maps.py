"""The numeric labels of an image, before they are matched to tissues."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage

from leadshift.common.errors import InputError
from leadshift.geometry.io.images import Volume

from .masks import Mask

MAX_LABELS = 400
_LARGEST_LABEL = 65_535
_MOST_FILM = 0.05  # of a solid organ's outermost voxels
_MOST_GAP_MM = 40.0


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


def require_no_film(file: Path, image: Volume, name: str, label: int, mask: Mask) -> None:
    """Refuse a solid organ that also coats others: interpolation puts 1 between 0 and 2."""
    mask = mask.padded(1e-3)
    start = np.rint(np.linalg.solve(image.affine, mask.affine[:, 3])[:3]).astype(int)
    rows = (np.arange(a, a + n) for a, n in zip(start, mask.voxels.shape, strict=True))
    box = [np.clip(row, 0, n - 1) for row, n in zip(rows, image.values.shape, strict=True)]
    values = image.values[np.ix_(*box)]
    film = mask.voxels & ndimage.binary_dilation(values < label - 0.5)
    film &= ndimage.binary_dilation(values > label + 0.5)
    core = ndimage.binary_erosion(mask.voxels)
    # Where three labels meet, the organ's own rim lies between two others as well.
    film &= ~ndimage.binary_dilation(core, iterations=3)
    # In thick slices, an organ's end has no core, but it is no film within its slice.
    in_slice = np.ones(np.where(mask.spacing > 2 * mask.spacing.min(), 1, 3))
    film &= ~ndimage.binary_dilation(ndimage.binary_opening(mask.voxels, in_slice), in_slice)
    if film.sum() > _MOST_FILM * np.sum(mask.voxels & ~core):
        raise InputError(
            f"In {file}, {name} forms a film between lower and higher labels, as it does when "
            "labels are interpolated. Resample the original by nearest neighbour only."
        )


def without_gaps(name: str, mask: Mask, notes: list[str]) -> Mask:
    """A solid with its missing slices filled: empty ones, between two that are much alike."""
    axis = 2 if np.ptp(mask.spacing) < 0.01 else int(mask.spacing.argmax())
    slices, step = np.moveaxis(mask.voxels, axis, 0), mask.spacing[axis]
    areas = slices.sum(axis=(1, 2))
    gaps = [
        (a, b)
        for a, b in pairwise(np.flatnonzero(areas))
        if b > a + 1 and np.sum(slices[a] & slices[b]) > max(*areas[[a, b]], areas.max() / 5) / 2
    ]
    if not gaps:
        return mask
    slices = slices.copy()
    for a, b in gaps:
        if (mm := (b - a - 1) * step) > _MOST_GAP_MM:
            raise InputError(f"The mask {name} lacks its slices over {mm:.0f} mm. Complete it.")
        edt = ndimage.distance_transform_edt
        first, last = (edt(end) - edt(~end) for end in slices[[a, b]])
        slices[a : b + 1] = np.linspace(first, last, b - a + 1) > 0
    missing = sum(b - a - 1 for a, b in gaps)
    notes.append(f"The mask {name} lacks {missing} of its slices, which were interpolated.")
    return mask.where(np.moveaxis(slices, 0, axis))


def has_one_skin(image: Volume) -> bool:
    """Whether one label covers the front, as on a body but not on loose organs or in an MRI."""
    rows = image.values[::3, :, ::3]
    outermost = np.take_along_axis(rows, (rows > 0).argmax(axis=1)[:, None], axis=1)
    counts = np.unique(outermost[outermost > 0], return_counts=True)[1]
    return bool(counts.max(initial=0) > 0.8 * counts.sum())
