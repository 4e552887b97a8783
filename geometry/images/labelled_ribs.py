"""The intercostal spaces between labelled ribs, by their numbers or by the gaps between them.

Bones are seen from the front, as on a radiograph of the anterior half of the chest.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import ndimage

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.torso.bones import Bones

from .masks import Mask, union
from .names import BodyPart, rib_number
from .rib_level import RibLevel
from .segments import Segmentation

_CELL_MM = 2.0
_PARASTERNAL_MM = 22  # from the midline, clear of the sternum
_MID_CLAVICULAR = 0.62  # of the rib cage's half breadth
_SPACE_MM = (12, 45)  # from one rib to the next
_GAPS_SD_MM = 14.0  # as if one count in four were a space off
# How steeply a rib's cartilage climbs to the sternum, for where only the bone is labelled.
_CARTILAGE_SLOPE = {4: 0.1, 5: 0.3, 6: 0.45}


@dataclass(frozen=True, eq=False)
class _FrontView:
    """Cells at `x` (columns), from the midline to the patient's left, and `z` (rows), upward."""

    x: Floats
    z: Floats
    y: Floats  # the depths that are looked through
    midline: float
    half_breadth: float

    @property
    def front(self) -> tuple[float, float]:
        return self.midline, float(self.y[0]) + 6

    def of(self, mask: Mask) -> Bools:
        """(columns, rows): the mask's shadow."""
        affine = np.diag([_CELL_MM, self.y[1] - self.y[0], _CELL_MM, 1])
        affine[:3, 3] = self.midline + self.x[0], self.y[0], self.z[0]
        grid = Mask(np.empty((len(self.x), len(self.y), len(self.z)), dtype=bool), affine)
        return mask.on_grid_of(grid).any(axis=1)

    def picture(self, cage: Mask, ribs: dict[int, Floats], fourth: float) -> Bones:
        shade = self.of(cage).astype(np.float32)
        x = np.broadcast_to(self.midline + self.x[:, None], shade.shape).astype(np.float32)
        return Bones(shade, x, self.z, ribs, None, fourth)


def level_by_numbers(segmentation: Segmentation, cage: Mask) -> RibLevel | None:
    """None unless the front ends of ribs 4 and 5 are labelled. `cage` is bone and cartilage."""
    ribs: dict[int | None, list[Mask]] = {}
    for segment in segmentation.segments:
        if segment.part is BodyPart.RIB:
            ribs.setdefault(rib_number(segment.name), []).append(segment.mask)
    if not ribs.keys() >= {4, 5}:
        return None
    view = _front_view(cage, segmentation.mask(BodyPart.STERNUM))
    mid_clavicular = _MID_CLAVICULAR * max(view.half_breadth, 100)
    owner = np.zeros((len(view.x), len(view.z)), dtype=int)
    for number in ribs.keys() & range(1, 9):
        owner[view.of(union(ribs[number]))] = number
    marks = {number: _inner_ends(owner == number, view) for number in np.unique(owner)[1:].tolist()}
    if (cartilage := segmentation.mask(BodyPart.CARTILAGE)) is not None:
        free = ndimage.binary_dilation(view.of(cartilage), np.ones((5, 1)))
        _spread_inward(owner, free & (np.abs(view.x) >= _PARASTERNAL_MM - 4)[:, None])

    def course(number: int, x: float) -> tuple[float, float]:
        """z of the rib at x, and how far beyond its labelled end that is."""
        columns = np.flatnonzero((owner == number).any(axis=1) & (view.x * x > 0))
        if not len(columns):
            return np.nan, np.nan
        nearest = view.x[columns[np.abs(view.x[columns] - x).argmin()]]
        rows = np.nonzero(owner[np.abs(view.x - nearest) <= 6] == number)[1]
        beyond = max(abs(nearest) - abs(x), 0)
        return float(view.z[rows].mean()) + _CARTILAGE_SLOPE[number] * beyond, beyond

    sides = np.array([[course(n, side * _PARASTERNAL_MM) for n in (4, 5)] for side in (-1, 1)])
    apart = sides[:, 0, 0] - sides[:, 1, 0]
    sides = sides[(apart > 5) & (apart < _SPACE_MM[1]) & (sides[:, :, 1].max(axis=1) < 90)]
    if not len(sides):
        return None
    fourth, unlabelled = sides.mean(axis=(0, 1))
    fifth = float(np.mean([course(n, mid_clavicular)[0] for n in (5, 6)]))
    sd = float(np.hypot(4, 0.15 * unlabelled))
    return RibLevel(
        fourth,
        sd,
        "the numbered ribs",
        view.front,
        fifth if fifth < fourth else None,
        float(np.mean(sides[:, 0, 0] - sides[:, 1, 0])),
        view.picture(cage, marks, fourth),
    )


def level_by_gaps(cage: Mask, sternum: Mask | None) -> RibLevel | None:
    """The fourth gap from the top, for cartilages that have no sternum to be counted along."""
    view = _front_view(cage, sternum)
    beside = (np.abs(view.x) >= _PARASTERNAL_MM) & (np.abs(view.x) <= _PARASTERNAL_MM + 20)
    bone = ndimage.gaussian_filter1d(view.of(cage)[beside].mean(axis=0), 1.5)
    found = scipy.signal.find_peaks(
        -bone, prominence=0.15, distance=_SPACE_MM[0] / _CELL_MM, width=1
    )[1]
    gaps = (view.z[0] + _CELL_MM * (found["left_ips"] + found["right_ips"]) / 2)[::-1][:5]
    if len(gaps) < 4 or np.isfinite(cage.cuts(0.05)[1]) or -np.diff(gaps).min() > _SPACE_MM[1]:
        return None
    x = view.midline + np.array([-1, 1]) * _PARASTERNAL_MM
    marks = {n: np.c_[x, [z, z]] for n, z in enumerate((gaps[1:] + gaps[:-1]) / 2, 2)}
    return RibLevel(
        gaps[3],
        _GAPS_SD_MM,
        "the gaps between the ribs",
        view.front,
        bones=view.picture(cage, marks, gaps[3]),
        caveats=("No sternum is labelled, so the topmost rib is taken to be the first.",),
    )


def _front_view(cage: Mask, sternum: Mask | None) -> _FrontView:
    points = cage.thinned(3.2).points
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    centre = (low + high) / 2
    # A cage is at least 120 mm deep; less is its front alone.
    back = centre[1] if high[1] - low[1] > 120 else high[1] + 4
    return _FrontView(
        np.arange(-200, 201, _CELL_MM),
        np.arange(points[:, 2].min() - 10, points[:, 2].max() + 10, _CELL_MM),
        np.arange(low[1] - 6, back, _CELL_MM),
        float(centre[0] if sternum is None else np.median(sternum.points[:, 0])),
        float(high[0] - centre[0]),
    )


def _spread_inward(owner: Ints, cartilage: Bools) -> None:
    """Carry each rib's number along its cartilage, a column at a time towards the midline.

    The lower cartilages touch, so a number that could spread every way would take its neighbour's.
    """
    middle = len(owner) // 2
    for side in slice(None, middle), slice(None, middle, -1):
        for outer, column, free in zip(
            owner[side], owner[side][1:], cartilage[side][1:], strict=False
        ):
            for rise in 1, 0, 2, -1:
                unowned = free & (column == 0)
                column[unowned] = np.roll(outer, rise)[unowned]


def _inner_ends(rib: Bools, view: _FrontView) -> Floats:
    """(n, 2): x and z of the last 10 mm of a pair of ribs, on each side that has one."""
    columns, rows = np.nonzero(rib)
    x, z = view.x[columns], view.z[rows]
    sides = [side for side in (x < 0, x > 0) if side.any()]
    ends = [side & (np.abs(x) < np.abs(x[side]).min() + 10) for side in sides]
    return np.array([(view.midline + x[end].mean(), z[end].mean()) for end in ends])
