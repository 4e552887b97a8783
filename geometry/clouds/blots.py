"""Compact spots whose colour differs from that of the surface around them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.surfaces.voxels import cell_index, cell_means

from .cloud import subsample

_MIN_CONTRAST = 0.2  # in natural logarithms of colour
_AROUND_MM = 25.0  # beyond a blot's own radius
_TAIL_MM = 15.0
_MAX_OPENING = np.radians(120)


@dataclass(frozen=True, eq=False)
class Blot:
    """`ground` (3,) is the logarithm of the RGB around it, and `tint` (3,) what the blot adds.

    It is `enclosed` if that ground shows on every side. One at the edge of what was seen is not,
    and may be background that compression or a misregistered image has spilt on the body.
    It `has_tail` if a cable or a chain runs from it. Were it two like discs, their centres would
    lie `to_half` (3,) on either side of its own.
    """

    centre: Floats
    diameter_mm: float
    cells: int
    tint: Floats
    ground: Floats
    enclosed: bool
    has_tail: bool
    to_half: Floats

    @property
    def is_natural(self) -> bool:
        """Whether it could be the body's own, as a nipple or a shadow is."""
        red, green, blue = self.tint
        pigment = -0.75 < red < 0.1 and -0.5 < green - red < 0.05 and -0.5 < blue - red < 0.08
        # Skin in other light keeps its hue, but for noise, which a small blot has more of.
        lit = abs(red) < 0.6 and np.ptp(self.tint) < 0.06 + 0.18 / self.cells**0.5
        return bool(pigment or lit)

    @property
    def is_on_skin(self) -> bool:
        return _has_skins_hue(self.ground)

    @property
    def is_unlike_skin(self) -> bool:
        """Whether not even a dark mole, a deep shadow or a pale scar would have its colour."""
        own = self.ground + self.tint
        # In warm light white has a skin's hue too, but far less of it than the skin around.
        is_white = self.tint.mean() > 0 and own[0] - own[2] < (self.ground[0] - self.ground[2]) / 2
        return not self.is_natural and bool(is_white or not _has_skins_hue(own))

    def resembles(self, other: "Blot") -> bool:
        """Whether they could have one colour. Blur dilutes a tint, but keeps its direction."""
        own, its = _weighted(self.tint), _weighted(other.tint)
        return bool(own @ its > 0.85 * np.linalg.norm(own) * np.linalg.norm(its))


def coloured_blots(feet: Floats, colours: Floats) -> list[Blot]:
    """The blots among points (n, 3) of a surface with RGB (n, 3), NaN where unknown."""
    known = np.isfinite(colours).all(axis=1)
    if known.sum() < 500:
        return []
    cell = cell_index(feet[known], 3.0)
    points, logs = cell_means(feet[known], cell), np.log(cell_means(colours[known], cell) + 12)
    sparse_ones = subsample(len(points), max(len(points) // 12, 1500))
    coarse, tree = KDTree(points[sparse_ones]), KDTree(points)
    around = coarse.query(coarse.data, min(70, coarse.n))[1]
    ground = np.median(logs[sparse_ones][around], axis=1)[coarse.query(points)[1]]
    contrast = np.linalg.norm(_weighted(logs - ground), axis=1)
    is_odd = contrast > max(_MIN_CONTRAST, 4 * float(np.median(contrast)))
    odd = np.flatnonzero(is_odd)
    spacing = float(np.median(tree.query(coarse.data, [5])[0]))
    pairs = KDTree(points[odd]).query_pairs(1.6 * spacing, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(odd), len(odd)))
    labels = connected_components(links, directed=False)[1]
    blots = []
    for label in np.flatnonzero(np.bincount(labels) >= 4):
        whole = odd[labels == label]
        members = _without_cable(whole, points, tree, spacing)
        if len(members) < 4:
            continue
        variances, axes = np.linalg.eigh(np.cov(points[members].T))
        _, short, long = 4 * np.sqrt(np.abs(variances))
        if short > 7 and long < min(62, 3 * short):
            centre, size = points[members].mean(axis=0), float(np.sqrt(short * long))
            tint, under = (np.median(v[members], axis=0) for v in (logs - ground, ground))
            enclosed = _is_enclosed(centre, size / 2, tree, is_odd)
            has_tail = np.linalg.norm(points[whole] - centre, axis=1).max() > long / 2 + _TAIL_MM
            to_half = np.sqrt(long**2 - short**2) / 4 * axes[:, 2]
            blots.append(Blot(centre, size, len(members), tint, under, enclosed, has_tail, to_half))
    return blots


def _has_skins_hue(logs: Floats) -> bool:
    """Skin of every tone is redder than it is green or blue, but never by much."""
    red, green, blue = logs
    return bool(0 < red - green < 0.75 and -0.15 < green - blue < 0.6 and red - blue > 0.05)


def _weighted(change: Floats) -> Floats:
    """(..., 4): hue, then brightness. Shade scales all channels alike, so it counts for less."""
    brighter = change.mean(axis=-1, keepdims=True)
    return np.concatenate([1.5 * (change - brighter), 0.6 * brighter], axis=-1)


def _is_enclosed(centre: Floats, radius: float, tree: KDTree, is_odd: Bools) -> bool:
    """Whether the plain points around it leave no wide angle open."""
    near = np.array(tree.query_ball_point(centre, radius + _AROUND_MM), dtype=int)
    offsets = tree.data[near[~is_odd[near]]] - centre
    offsets = offsets[np.linalg.norm(offsets, axis=1) > radius]
    if len(offsets) < 6:
        return False
    u, v = np.linalg.svd(offsets, full_matrices=False)[2][:2] @ offsets.T
    angles = np.sort(np.arctan2(u, v))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() < _MAX_OPENING)


def _without_cable(members: Ints, points: Floats, tree: KDTree, spacing: float) -> Ints:
    """The blot, less any tail that is too thin to be a pad."""
    if np.ptp(points[members], axis=0).max() < 35:
        return members
    own, reach = KDTree(points[members]), max(7.0, 1.6 * spacing)
    counts = [t.query_ball_point(own.data, reach, return_length=True) for t in (own, tree)]
    core = own.data[counts[0] > 0.85 * counts[1]]
    return members[KDTree(core).query(own.data)[0] < reach] if len(core) else members[:0]
