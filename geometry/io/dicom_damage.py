"""Telling damaged slices of a CT by their pixels.

DICOM has no checksum, and a decoder may give zeros or noise for a damaged stream.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage

from .ct_values import AIR_HU, DENSE_HU

# A slice is damaged if this share of it lies this far outside the values on both sides of it.
# In four real chests, the share was at most 0.007 at steps of 5 mm, and 0.019 at 10 mm.
_ODD_SHARE, _ODD_HU = 0.03, 300
_COPY_SHARE = 0.01
_FADED_SHARE = 0.1


def intact_levels(pictures: Mapping[int, np.ndarray], is_axial: bool) -> list[int]:
    """The keys of those that are not blank, and fit between their neighbours.

    The latter is asked only of axial slices: others graze the table and the skin.
    """
    intact = [k for k in sorted(pictures) if pictures[k].max() > pictures[k].min()]
    if is_axial and len(intact) >= 4:
        odd = _odd([_smooth(pictures[k]) for k in intact])
        intact = [k for k, is_odd in zip(intact, odd, strict=True) if not is_odd]
    # Reformats and converted images may be blank beyond the body, which then fades towards them.
    for end, outward in ((intact[0], -1), (intact[-1], 1)) if intact else ():
        fades = np.mean(pictures[end] > DENSE_HU) < _FADED_SHARE
        while fades and (end := end + outward) in pictures and pictures[end].max() < AIR_HU:
            intact.append(end)
    return sorted(intact)


def look_alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two slices show the same, apart from noise and contrast."""
    return _odd_share(_smooth(one), *[_smooth(other)] * 2) < _COPY_SHARE


def _odd(smooth: Sequence[np.ndarray]) -> list[bool]:
    def share(k: int, one: int, other: int) -> float:
        return _odd_share(smooth[k], smooth[k + one], smooth[k + other])

    last, odd = len(smooth) - 1, []
    for k in range(len(smooth)):
        if k in (0, last):  # with one side only, it may differ as much as the next one does
            d = 1 if k == 0 else -1
            odd.append(share(k, d, 2 * d) > _ODD_SHARE + 3 * share(k + d, d, 2 * d))
        else:  # two that are damaged alike would vouch for each other
            is_pair = 1 < k < last - 1 and share(k, -2, 2) > 3 * _ODD_SHARE
            odd.append(is_pair or share(k, -1, 1) > _ODD_SHARE)
    return odd


def _smooth(pixels: np.ndarray) -> np.ndarray:
    """Without noise, padding and the streaks of metal."""
    return ndimage.uniform_filter(np.clip(pixels, -1000, 500), 3)[::2, ::2]


def _odd_share(pixels: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    beyond = np.maximum(pixels - np.maximum(one, other), np.minimum(one, other) - pixels)
    return float(np.mean(beyond > _ODD_HU))
