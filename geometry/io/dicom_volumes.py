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

from .dicom_slices import Slice, hounsfield, strides
from .dicom_stacks import LEAST_SLICES, Stack

MAX_GAP_MM = 10.5  # a rib could lie unseen in a wider one
_MOST_STRAYS = 2
_IN_LINE_MM = 1.0
_EVEN = 0.05  # of a step; positions are rounded
_AIR_HU = -900
_MOST_DAMAGED = 0.1
# A slice is damaged if this share of it lies this far outside the values on both sides of it.
_ODD_SHARE, _ODD_HU = 0.03, 300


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
    stride = max(int(finest_mm / step + 1e-6), 1)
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
    sound = _sound(path, levels, pictures, notes)
    kept = [levels[index][0] for index in sound]
    heights = stack.heights_of(kept)
    if damaged := sorted(set(range(len(levels))) - set(sound)):
        cause = f"{len(damaged)} slice(s) are damaged, such as {levels[damaged[0]][0].file}"
        _require_no_gap(path, heights, step, cause)
    count = max(round(np.ptp(heights) / (step * stride)), 1) + 1
    values = _evenly([pictures[index] for index in sound], heights, count)
    if values.min() > _AIR_HU or np.mean(values[::3, ::3] < -400) < 0.03:
        raise InputError(
            f"The CT in {path} shows no air, so its values are not Hounsfield units, or it shows "
            "only the inside of the body. Export the scanner's own series, with the widest field."
        )
    # The line through the positions gives any tilt; the tag's sign depends on the maker.
    affine = kept[0].affine * (*strides(kept[0], finest_mm), 1, 1)
    affine[:3, 2] = (kept[-1].affine[:3, 3] - kept[0].affine[:3, 3]) / (count - 1)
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
    notes.append(f"{np.sum(~kept)} slice(s) of the CT lie apart from the rest, and are left out.")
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
        if index in pictures and _odd_share(*map(_smooth, (pixels, *[pictures[index]] * 2))) > 0.01:
            differing.add(index)
        if index not in pictures or one is levels[index][0]:
            pictures[index] = pixels
    if len(differing) > _MOST_STRAYS:
        raise InputError(
            f"The CT in {path} has different slices at each of {len(differing)} positions, and "
            "nothing says which belong together, as when phases share a series. Export one phase."
        )
    return pictures


def _sound(
    path: Path, levels: list[list[Slice]], pictures: dict[int, np.ndarray], notes: list[str]
) -> list[int]:
    """The levels that were decoded, and fit between their neighbours.

    DICOM has no checksum, and a decoder may give zeros or noise for a damaged stream.
    """
    shown = [index for index in sorted(pictures) if pictures[index].max() > pictures[index].min()]
    sound = []
    if len(shown) >= LEAST_SLICES // 2:
        odd = _odd([_smooth(pictures[index]) for index in shown])
        sound = [index for index, is_odd in zip(shown, odd, strict=True) if not is_odd]
    # Reformats and converted images may be blank beyond the body, which then fades towards them.
    for end, outward in ((sound[0], -1), (sound[-1], 1)) if sound else ():
        fades = np.mean(pictures[end] > -400) < 0.1
        while fades and (end := end + outward) in pictures and pictures[end].max() < _AIR_HU:
            sound.append(end)
    lost = sorted(set(range(len(levels))) - set(sound))
    if len(lost) > max(_MOST_DAMAGED * len(levels), 1) or len(sound) < 2:
        raise InputError(
            f"{len(lost)} of {len(levels)} slices of the CT in {path} are damaged, blank or unlike "
            f"their neighbours, such as {levels[lost[0]][0].file}. Export the series again, "
            "uncompressed if you can."
        )
    if lost:
        notes.append(
            f"{len(lost)} slice(s) of the CT are damaged or blank, and are left out. Any gap was "
            "interpolated."
        )
    return sorted(sound)


def _odd(smooth: Sequence[np.ndarray]) -> list[bool]:
    def share(index: int, one: int, other: int) -> float:
        return _odd_share(smooth[index], smooth[one], smooth[other])

    last, odd = len(smooth) - 1, []
    for k in range(len(smooth)):
        if k in (0, last):  # with one side only, it may differ as much as the next ones do
            d = 1 if k == 0 else -1
            odd.append(
                share(k, k + d, k + 2 * d) > _ODD_SHARE + 3 * share(k + d, k + 2 * d, k + 3 * d)
            )
        else:  # two that are damaged alike would vouch for each other
            is_pair = 1 < k < last - 1 and share(k, k - 2, k + 2) > 3 * _ODD_SHARE
            odd.append(is_pair or share(k, k - 1, k + 1) > _ODD_SHARE)
    return odd


def _smooth(pixels: np.ndarray) -> np.ndarray:
    """Without noise, padding and the streaks of metal."""
    return ndimage.uniform_filter(np.clip(pixels, -1000, 500), 3)[::2, ::2]


def _odd_share(pixels: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    beyond = np.maximum(pixels - np.maximum(one, other), np.minimum(one, other) - pixels)
    return float(np.mean(beyond > _ODD_HU))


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
