"""From a stack of DICOM slices to evenly spaced voxels.

highdicom's and SimpleITK's own volumes have square axes and even steps, which a tilted gantry or a
lost slice denies them. So each slice is put where its header says, and short gaps are interpolated.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from highdicom.spatial import get_volume_positions
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.words import count_of

from .ct_values import AIR_HU, DENSE_HU, TABLE_MM
from .dicom_damage import intact_levels, look_alike
from .dicom_slices import Slice, hounsfield, strides
from .dicom_stacks import LEAST_SLICES, Stack

MAX_GAP_MM = 10.5  # a rib could lie unseen in a wider one
_MOST_STRAYS = 2
_IN_LINE_MM = 1.0
_EVEN = 0.05  # of a step; positions are rounded
_MOST_BRIDGED, _MOST_LOST = 0.1, 1 / 3
_LEVEL_DEG = 0.5
_UNSEEN_HU = -3000  # as scanners pad


def read_stack(
    path: Path, stack: Stack, finest_mm: float, max_bytes: int, progress: Callable[[float], None]
) -> tuple[np.ndarray, Floats, list[str]]:
    """Hounsfield units (columns, rows, slices), their affine to LPS, and notes.

    Rows, columns and evenly spaced slices are skipped up to `finest_mm`.
    """
    notes = list[str]()
    stack = _without_strays(path, stack, notes)
    _require_no_gap(path, stack.heights, stack.step_mm, "Slices are missing, or too far apart")
    step, length = stack.step_mm, float(np.ptp(stack.heights))
    count = max(len(stack.levels), round(length / step) + 1)
    if (size := 2 * count * stack.first.shape[0] * stack.first.shape[1]) > max_bytes:
        raise InputError(
            f"The CT in {path} unpacks to {size / 1e9:.1f} GB; the limit is {max_bytes / 1e9:g} "
            "GB. Export thicker slices, or only those of the chest."
        )
    stride = int(np.clip(finest_mm / step + 1e-6, 1, len(stack.levels) // LEAST_SLICES or 1))
    if is_even := _is_even(stack):
        step = length / (len(stack.levels) - 1)
    else:
        steps = np.diff(stack.heights)
        notes.append(
            f"The CT's slices lie {steps.min():.2g} to {steps.max():.2g} mm apart, as when some "
            "are missing. They were interpolated to even steps."
        )
    levels = stack.levels[:: stride if is_even else 1]
    pictures = _decoded(path, levels, finest_mm, progress)
    intact = intact_levels(pictures, stack.plane == "axial")
    kept = [levels[index][0] for index in intact]
    if lost := [level[0] for index, level in enumerate(levels) if index not in intact]:
        inner = intact[-1] - intact[0] + 1 - len(intact) if intact else 0
        _require_few_lost(path, lost, inner, len(levels))
        cause = f"it has {count_of(len(lost), 'damaged slice')}, such as {lost[0].file}"
        _require_no_gap(path, stack.heights_of(kept), step, cause)
        notes.append(
            f"Left out of the CT, as damaged or blank: {count_of(len(lost), 'slice')}. Any gap was "
            "interpolated."
        )
    heights = stack.heights_of(kept)
    count = max(round(np.ptp(heights) / (step * stride)), 1) + 1
    values = _evenly([pictures[index] for index in intact], heights, count)
    if values.min() > AIR_HU or np.mean(values[::3, ::3] < DENSE_HU) < 0.03:
        raise InputError(
            f"The CT in {path} shows no air, so its values are not Hounsfield units, or it shows "
            "only the inside of the body. Export the scanner's own series, with the widest field."
        )
    # The line through the positions gives any tilt; the tag's sign depends on the maker.
    affine = kept[0].affine * (*strides(kept[0], finest_mm), 1, 1)
    affine[:3, 2] = (kept[-1].affine[:3, 3] - kept[0].affine[:3, 3]) / (count - 1)
    if stack.plane == "axial":
        values, affine = _levelled(path, values, affine, notes)
    return values, affine, notes


def _without_strays(path: Path, stack: Stack, notes: list[str]) -> Stack:
    """Less the few slices that lie off the line of the rest, or far beyond its ends."""
    firsts = np.array([level[0].affine[:3, 3] for level in stack.levels])
    half = len(firsts) // 2
    chords = firsts[half:] - firsts[: len(firsts) - half]
    along = np.median(chords / (chords @ stack.normal)[:, None], axis=0)
    heights = stack.heights_of(stack.slices)
    feet = np.array([one.affine[:3, 3] for one in stack.slices]) - np.outer(heights, along)
    kept = np.linalg.norm(feet - np.median(feet, axis=0), axis=1) < _IN_LINE_MM
    if np.sum(~kept) > _MOST_STRAYS:
        raise InputError(
            f"The slices in {path} do not lie along one line, as when two scans share a series. "
            "Export the scanner's own axial series, or give a folder with one of the scans."
        )
    runs = np.cumsum(np.diff(heights, prepend=heights[0]) > MAX_GAP_MM)
    if np.sum(beyond := runs != np.bincount(runs).argmax()) <= _MOST_STRAYS:
        kept &= ~beyond
    if kept.all():
        return stack
    apart = count_of(int(np.sum(~kept)), "slice")
    notes.append(f"Left out of the CT, as lying apart from the rest: {apart}.")
    return Stack(tuple(one for one, keep in zip(stack.slices, kept, strict=True) if keep))


def _require_no_gap(path: Path, heights: Floats, step: float, cause: str) -> None:
    if (gap := np.diff(heights).max()) > MAX_GAP_MM:
        raise InputError(
            f"{cause}: the CT in {path} has a gap of {gap:.0f} mm, where its usual step is "
            f"{step:.2g} mm. Up to {MAX_GAP_MM:.0f} mm is interpolated. Export the whole series "
            "again, or a thinner one."
        )


def _is_even(stack: Stack) -> bool:
    # Along the normal alone, since highdicom takes a tilted stack for no volume.
    positions = [(0.0, 0.0, float(height)) for height in stack.heights]
    return get_volume_positions(positions, (1, 0, 0, 0, 1, 0), rtol=_EVEN)[0] is not None


def _decoded(
    path: Path, levels: list[list[Slice]], finest_mm: float, progress: Callable[[float], None]
) -> dict[int, np.ndarray]:
    """A picture for each level that has one. Slices at one level must be copies of each other."""
    wanted = [(index, one) for index, level in enumerate(levels) for one in level]
    wanted.sort(key=lambda pair: (pair[1].file, pair[1].frame))  # so each file is read once
    pictures, differing = dict[int, np.ndarray](), set[int]()
    decoded = hounsfield([one for _, one in wanted], finest_mm)
    for done, ((index, one), pixels) in enumerate(zip(wanted, decoded, strict=True), 1):
        progress(done / len(wanted))
        if pixels is None:
            continue
        if index in pictures and not look_alike(pixels, pictures[index]):
            differing.add(index)
        if index not in pictures or one is levels[index][0]:
            pictures[index] = pixels
    if len(differing) > _MOST_STRAYS:
        raise InputError(
            f"The CT in {path} has different slices at each of {len(differing)} positions, and "
            "nothing says which belong together, as when phases share a series. Export one phase."
        )
    return pictures


def _require_few_lost(path: Path, lost: list[Slice], inner: int, count: int) -> None:
    """`inner` of them lie between intact slices. The others only shorten the image."""
    if inner > max(_MOST_BRIDGED * count, 1) or len(lost) > _MOST_LOST * count:
        raise InputError(
            f"{len(lost)} of {count} slices of the CT in {path} are damaged, blank or unlike their "
            f"neighbours, such as {lost[0].file}. Export the series again, uncompressed if you can."
        )


def _evenly(pictures: Sequence[np.ndarray], heights: Floats, count: int) -> np.ndarray:
    """Linear between neighbours, a slice at a time to spare memory."""
    values = np.empty((*pictures[0].shape, count), dtype=np.int16, order="F")
    places = np.interp(np.linspace(heights[0], heights[-1], count), heights, range(len(heights)))
    for k, place in enumerate(places):
        if abs(place - round(place)) < _EVEN:
            values[..., k] = pictures[round(place)]
        else:
            below, share = int(place), place % 1
            values[..., k] = np.rint((1 - share) * pictures[below] + share * pictures[below + 1])
    return values


def _levelled(
    path: Path, values: np.ndarray, affine: Floats, notes: list[str]
) -> tuple[np.ndarray, Floats]:
    """Tilted slices as level ones, between the heights at which they hold the body whole.

    The skin and the ribs are sought slice by slice, where a slanting end would pass for skin.
    """
    slope = float(np.hypot(*(affine[2, :2] / np.linalg.norm(affine[:3, :2], axis=0))))
    if (tilt_deg := np.degrees(np.arcsin(min(slope, 1)))) < _LEVEL_DEG:
        return values, affine
    centre, ends = (np.array(values.shape) - 1) / 2, []
    brush = np.ones(np.ceil(TABLE_MM / np.linalg.norm(affine[:3, :2], axis=0)).astype(int))
    for k in 0, values.shape[2] - 1:
        body = np.argwhere(ndimage.binary_opening(values[..., k] > DENSE_HU, brush))
        pixels = body if len(body) else centre[None, :2]
        ends.append(pixels @ affine[2, :2] + k * affine[2, 2] + affine[2, 3])
    lower, upper = ends if affine[2, 2] > 0 else ends[::-1]
    step = abs(affine[2, 2])
    if (count := int((upper.min() - lower.max()) / step) + 1) < LEAST_SLICES:
        raise InputError(
            f"The slices in {path} are tilted by {tilt_deg:.0f}°, and too few to show the body "
            "whole at any height. Export the scanner's own axial series of the whole chest."
        )
    level = affine.copy()
    level[2, :2], level[:3, 2] = 0, (0, 0, step)
    level[:3, 3] = *(affine[:2, 3] + centre[2] * affine[:2, 2]), lower.max()
    notes.append(
        f"The CT's slices are tilted by {tilt_deg:.0f}°. They were resampled as level ones."
    )
    # The margin keeps rounding from putting the outermost voxels outside.
    to_padded = np.linalg.solve(affine, level)
    to_padded[:3, 3] += 1
    padded, shape = np.pad(values, 1, "edge"), (*values.shape[:2], count)
    return ndimage.affine_transform(padded, to_padded, 0, shape, order=1, cval=_UNSEEN_HU), level
