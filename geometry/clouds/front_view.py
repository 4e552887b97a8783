"""A scanned body from the front: where its arms begin, and its shoulders and crotch."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.torso.outline import CELL_MM, Outline, central_widths, outline_of
from leadshift.geometry.torso.span import (
    STANDARD_HALF_BREADTH,
    height_from_breadth,
    ramp,
    trusted_height,
)

TEMPLATE_HALF_BREADTH = 163.0  # as `front_view` measures it, out to the silhouette
_REACH_MM = 700.0
_CREASE_MM = 3.5  # the least depth, over 50 mm, of the groove between an arm and the trunk
_ARM_MM = 45.0  # the least width of an arm beyond that groove
_HANGING_MM = 40.0  # how far below the crotch the outline ends, if something hangs before it


@dataclass(frozen=True, eq=False)
class FrontView:
    """`depth` (rows, columns) is y of the nearest skin, NaN off the body.

    `sides` (2, rows) is how far the trunk reaches to the right and left, without the arms.
    """

    outline: Outline
    depth: Floats
    sides: Floats

    def depth_in(self, low: float, high: float) -> Floats:
        """(rows,): the mean depth between these distances from the midline, in half breadths."""
        across = np.abs(self.outline.x) / self.outline.half_breadth
        band = self.depth[:, (across >= low) & (across <= high)]
        count = np.isfinite(band).sum(axis=1)
        return np.nansum(band, axis=1) / np.where(count > 0.4 * band.shape[1], count, np.nan)

    def arms_hide_flanks(self, span: "Span") -> bool:
        """Whether an arm's width lies against each side of the lower chest."""
        rows = (self.outline.z < span.level(0.38)) & (self.outline.z > span.level(0.52))
        beyond = central_widths(self.outline.body)[rows] - self.sides[:, rows].sum(axis=0)
        return bool(rows.any() and np.median(beyond) > 2 * _ARM_MM)


@dataclass(frozen=True)
class Span:
    """z of the shoulders, the height down to the crotch, and which of the two were inferred."""

    shoulders: float
    height_mm: float
    inferred: tuple[str, ...]

    def level(self, share: float) -> float:
        return self.shoulders - share * self.height_mm


def front_view(points: Floats, spacing_mm: float) -> FrontView | None:
    """The frontal view of (n, 3) points of a body along z that faces -y, centred on x = 0."""
    points = points[np.abs(points[:, 0]) < _REACH_MM]
    if len(points) < 100:
        return None
    x, z, depth = _nearest_depths(points, spacing_mm)
    sides = _sides(depth)
    body = np.isfinite(depth)
    outline = outline_of(x, z, body, body & (x >= -sides[0, :, None]) & (x <= sides[1, :, None]))
    if outline is None or outline.half_breadth < 40:
        return None
    return FrontView(outline, depth, sides)


def trunk_sides(points: Floats, spacing_mm: float, levels: Floats) -> Floats:
    """(2, levels): as `FrontView.sides`, at any z."""
    _, z, depth = _nearest_depths(points[np.abs(points[:, 0]) < _REACH_MM], spacing_mm)
    return np.array([np.interp(levels, z, side) for side in _sides(depth)])


def span_of(view: FrontView, shoulders: float | None = None, crotch: float | None = None) -> Span:
    """The trunk's top and height. Levels that are given are taken as they are."""
    likely = height_from_breadth(
        view.outline.half_breadth * STANDARD_HALF_BREADTH / TEMPLATE_HALF_BREADTH
    )
    inferred: tuple[str, ...] = ()
    if shoulders is None:
        shoulders, seen = _shoulders(view, likely)
        inferred = () if seen else ("shoulders",)
    if crotch is not None:
        return Span(shoulders, shoulders - crotch, inferred)
    if (parting := view.outline.crotch) is None:
        return Span(shoulders, likely, (*inferred, "crotch"))
    rise = _rise_to_crotch(view, parting)
    height, seen = trusted_height(shoulders - parting - rise, likely)
    return Span(shoulders, height, inferred if seen and rise < 20 else (*inferred, "crotch"))


def _rise_to_crotch(view: FrontView, parting: float) -> float:
    """How far above the parting of the legs' outline the crotch lies, in mm.

    The skin recedes between the thighs toward a crotch. Genitals and loose cloth hang before it
    and do not. Between thighs that touch, a deep groove runs on up to it.
    """
    recess = view.depth_in(0, 0.1) - view.depth_in(0.4, 0.7)
    recess = recess[(view.outline.z > parting) & (view.outline.z < parting + 100)]
    recess = recess[np.isfinite(recess)]
    if len(recess) < 8:
        return 0.0
    hanging = ramp(recess[0] - recess[7], 12, 6) * ramp(recess[:8].min(), 3, -1)
    groove = CELL_MM * float(np.interp(recess, (25, 45), (0, 1)).sum())
    return hanging * _HANGING_MM + max(groove - 10, 0)


def _shoulders(view: FrontView, height: float) -> tuple[float, bool]:
    """The skin falls back to the shoulders as a dome, so its fall tells how much is missing."""
    outline = view.outline
    band, z = view.depth_in(0.55, 0.8), outline.z
    # Breasts stand before the breastbone, and the fall starts from the chest wall behind them.
    wall = np.maximum(band, view.depth_in(0, 0.15))[outline.row : outline.row + 12]
    fall = (band - np.nanmin(np.r_[wall, np.inf])) / (0.6 * outline.half_breadth)
    fallen = z[outline.row :][fall[outline.row :] > 1]
    top = fall[(z < outline.shoulders) & np.isfinite(fall)][-2:]
    left_over = 1 - float(np.clip(top.mean(), 0, 1)) if len(top) else 0.0
    missing = 0.2 * height * (1 - np.sqrt(1 - left_over**2))
    shoulders = outline.shoulders + missing
    # A pillow, or raised arms, carry the outline far above that.
    hidden = ramp((outline.shoulders - fallen[0]) / height, 0.2, 0.3) if len(fallen) else 0
    if hidden:
        shoulders += hidden * (fallen[0] + 0.02 * height - shoulders)
    return float(shoulders), bool(missing < 0.02 * height and not hidden)


def _nearest_depths(points: Floats, spacing_mm: float) -> tuple[Floats, Floats, Floats]:
    """x (columns,), z (rows,) and the least y in each cell, with the holes filled."""
    pad = 8
    columns = int(np.abs(points[:, 0]).max() / CELL_MM) + pad
    x = CELL_MM * np.arange(-columns, columns + 1)
    z = np.arange(points[:, 2].min() - pad * CELL_MM, points[:, 2].max() + pad * CELL_MM, CELL_MM)
    cells = np.rint((points[:, [2, 0]] - (z[0], x[0])) / CELL_MM).astype(int)
    depth = np.full((len(z), len(x)), np.inf)
    np.minimum.at(depth, tuple(cells.T), points[:, 1])

    gap = int(np.clip(np.ceil(2 * spacing_mm / CELL_MM - 0.6), 2, 7))
    body = ndimage.binary_closing(np.isfinite(depth), np.ones((gap + 2, gap)))
    holes, _ = ndimage.label(ndimage.binary_fill_holes(body) & ~body)
    for index, box in enumerate(ndimage.find_objects(holes), 1):
        if (box[0].stop - box[0].start) * CELL_MM < 90:  # the gap under an arm is taller
            body[box] |= holes[box] == index
    # In a cell that no point of the front fell in, the back shows through.
    known = depth < ndimage.minimum_filter(depth, gap + 1) + 60
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return x, z, np.where(body, ndimage.gaussian_filter(depth[tuple(nearest)], (2, 0.7)), np.nan)


def _sides(depth: Floats) -> Floats:
    middle = depth.shape[1] // 2
    return np.array([_reach(depth[:, middle::-1]), _reach(depth[:, middle:])])


def _reach(half: Floats) -> Floats:
    """(rows,): from the midline out to the trunk's edge: a gap, or else the groove by an arm."""
    x = CELL_MM * np.arange(half.shape[1])
    off: Bools = np.isnan(half) & (x > 40)
    edge = x[off.argmax(axis=1)] - CELL_MM / 2
    groove = half - (np.roll(half, 5, axis=1) + np.roll(half, -5, axis=1)) / 2
    possible = (x > 0.48 * np.minimum(edge, 260)[:, None]) & (x < edge[:, None] - _ARM_MM)
    groove = np.where(possible & (x > 70), np.nan_to_num(groove), 0)
    found = groove.max(axis=1) > _CREASE_MM
    # An arm's groove is long; those under a breast or in a fold of cloth are not.
    along = ndimage.binary_opening(ndimage.binary_closing(found, np.ones(5)), np.ones(4))
    rows = np.flatnonzero(found & along)
    if len(rows):
        grooves = np.interp(np.arange(len(edge)), rows, x[groove.argmax(axis=1)][rows])
        edge = np.where(along, np.minimum(grooves, edge), edge)
    return ndimage.median_filter(edge, 13, mode="nearest")
