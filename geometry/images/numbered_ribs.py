"""The intercostal spaces between ribs whose labels give their numbers.

Bones are seen from the front, as on a radiograph of the anterior half of the chest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Bools, Floats

from .bones import Bones, RibLevel
from .masks import Mask, union
from .names import BodyPart, rib_number
from .segments import Segmentation

_CELL_MM = 2.0
_PARASTERNAL_MM, _MARKS_MM = 22, 36  # from the midline, clear of the sternum
_MID_CLAVICULAR = 0.62  # of the rib cage's half breadth
_WIDEST_SPACE_MM = 45  # from one rib to the next
# How steeply a rib's cartilage climbs to the sternum, for where only the bone is labelled.
_CARTILAGE_SLOPE = {4: 0.1, 5: 0.3, 6: 0.45}


@dataclass(frozen=True, eq=False)
class _FrontView:
    """Cells at `x` (columns), from the midline to the patient's left, and `z` (rows), upward."""

    x: Floats
    z: Floats
    y: Floats  # the depths that are looked through
    midline: float

    def of(self, mask: Mask) -> Bools:
        """(columns, rows): the mask's shadow."""
        affine = np.diag([_CELL_MM, self.y[1] - self.y[0], _CELL_MM, 1])
        affine[:3, 3] = self.midline + self.x[0], self.y[0], self.z[0]
        grid = Mask(np.empty((len(self.x), len(self.y), len(self.z)), dtype=bool), affine)
        return mask.on_grid_of(grid).any(axis=1)

    def columns(self, near: float, far: float) -> Bools:
        """Those between these distances from the midline, on both sides."""
        return (np.abs(self.x) >= near) & (np.abs(self.x) <= far)


def level_by_numbers(segmentation: Segmentation, cage: Mask) -> RibLevel | None:
    """None unless the front ends of ribs 4 and 5 are labelled. `cage` is all its bone and cartilage."""
    ribs: dict[int | None, list[Mask]] = {}
    for segment in segmentation.segments:
        if segment.part is BodyPart.RIB:
            ribs.setdefault(rib_number(segment.name), []).append(segment.mask)
    if not ribs.keys() >= {4, 5}:
        return None
    points, sternum = cage.thinned(3.2).points, segmentation.mask(BodyPart.STERNUM)
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    centre = (low + high) / 2
    # A cage is at least 120 mm deep; less is its front alone.
    back = centre[1] if high[1] - low[1] > 120 else high[1] + 4
    view = _FrontView(
        np.arange(-200, 201, _CELL_MM),
        np.arange(points[:, 2].min() - 10, points[:, 2].max() + 10, _CELL_MM),
        np.arange(low[1] - 6, back, _CELL_MM),
        float(centre[0] if sternum is None else np.median(sternum.points[:, 0])),
    )
    mid_clavicular = _MID_CLAVICULAR * max((high[0] - low[0]) / 2, 100)
    owner = np.zeros((len(view.x), len(view.z)), dtype=int)
    for number in ribs.keys() & range(1, 9):
        owner[view.of(union(ribs[number]))] = number
    if (cartilage := segmentation.mask(BodyPart.CARTILAGE)) is not None:
        # Each rib's number spreads along its cartilage, but not across the sternum.
        free = view.of(cartilage) & view.columns(_PARASTERNAL_MM, np.inf)[:, None]
        free = ndimage.binary_dilation(free, np.ones((5, 1)))
        for _ in range(int(150 / _CELL_MM)):
            owner = np.where(free & (owner == 0), ndimage.grey_dilation(owner, size=3), owner)

    def course(number: int, x: float, slope: float) -> tuple[float, float]:
        """z of the rib at x, and how far beyond its labelled end that is."""
        columns = np.flatnonzero((owner == number).any(axis=1) & (view.x * x > 0))
        if not len(columns):
            return np.nan, np.nan
        nearest = view.x[columns[np.abs(view.x[columns] - x).argmin()]]
        rows = np.nonzero(owner[np.abs(view.x - nearest) <= 6] == number)[1]
        beyond = max(abs(nearest) - abs(x), 0)
        return float(view.z[rows].mean()) + slope * beyond, beyond

    sides = np.array([[course(n, side * _PARASTERNAL_MM, _CARTILAGE_SLOPE[n]) for n in (4, 5)] for side in (-1, 1)])
    apart = sides[:, 0, 0] - sides[:, 1, 0]
    sides = sides[(apart > 5) & (apart < _WIDEST_SPACE_MM) & (sides[:, :, 1].max(axis=1) < 90)]
    if not len(sides):
        return None
    fourth, unlabelled = sides.mean(axis=(0, 1))
    fifth = float(np.mean([course(n, mid_clavicular, _CARTILAGE_SLOPE[n])[0] for n in (5, 6)]))
    sd = float(np.hypot(4, 0.15 * unlabelled))
    x = np.broadcast_to(view.midline + view.x[:, None], owner.shape)
    marks = {}
    for number in np.unique(owner[owner > 0]).tolist():
        # Each number stands at its rib's inner end, or on its cartilage.
        inner = [course(number, side * _MARKS_MM, 0) for side in (-1, 1)]
        marks[number] = np.array(
            [
                (view.midline + side * (_MARKS_MM + beyond), z)
                for side, (z, beyond) in zip((-1, 1), inner, strict=True)
                if np.isfinite(z)
            ]
        )
    return RibLevel(
        fourth,
        sd,
        "the numbered ribs",
        (view.midline, float(low[1])),
        fifth if fifth < fourth else None,
        float(np.mean(sides[:, 0, 0] - sides[:, 1, 0])),
        Bones(view.of(cage).astype(np.float32), x, view.z, marks, None, fourth, sd),
    )
