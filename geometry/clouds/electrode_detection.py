"""Spots on the skin that may be electrodes: of another colour, or standing proud of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.voxels import cell_index, cell_means

from .cloud import Cloud, subsample
from .relief import Disc, raised_discs

_MIN_CONTRAST = 0.2  # in natural logarithms of colour


@dataclass(frozen=True, eq=False)
class Mark:
    """A point (3,) on the skin, found by "colour" or "relief".

    `natural` marks could be the body's own, as a nipple is.
    """

    point: Floats
    source: str
    natural: bool
    disc: Disc | None = None

    @property
    def faint(self) -> bool:
        """Whether it could be noise."""
        return self.disc is not None and not self.disc.is_clear


def find_marks(cloud: Cloud, torso: Surface) -> list[Mark]:
    """The marks in a dense cloud of the trunk, on the torso that was fitted to it."""
    nearest = KDTree(torso.points).query(cloud.points)[1]
    offsets, normals = cloud.points - torso.points[nearest], torso.node_normals[nearest]
    heights = np.sum(offsets * normals, axis=1)
    near = (np.abs(heights) < 20) & (np.linalg.norm(offsets, axis=1) < 25)
    cloud, heights = cloud.where(near), heights[near]
    if len(heights) < 500:
        return []
    feet = cloud.points - heights[:, None] * normals[near]
    marks = [] if cloud.colours is None else _by_colour(feet, cloud.colours)
    for disc in raised_discs(cloud.points, feet, heights, torso):
        if all(np.linalg.norm(disc.centre - other.point) > 20 for other in marks):
            marks.append(Mark(disc.centre, "relief", True, disc))
    if not marks:
        return []
    on_skin = torso.closest(np.array([mark.point for mark in marks]))[0]
    return [replace(mark, point=point) for mark, point in zip(marks, on_skin, strict=True)]


def _by_colour(feet: Floats, colours: Floats) -> list[Mark]:
    """Compact blots that differ from the skin around them."""
    known = np.isfinite(colours).all(axis=1)
    if known.sum() < 500:
        return []
    cell = cell_index(feet[known], 3.0)
    points, logs = cell_means(feet[known], cell), np.log(cell_means(colours[known], cell) + 12)
    sparse_ones = subsample(len(points), max(len(points) // 12, 1500))
    around = KDTree(points[sparse_ones]).query(points[sparse_ones], 70)[1]
    skin = np.median(logs[sparse_ones][around], axis=1)
    change = logs - skin[KDTree(points[sparse_ones]).query(points)[1]]
    # Shade scales all three channels alike, so brightness counts for less than hue.
    brighter = change.mean(axis=1)
    contrast = np.hypot(1.5 * np.linalg.norm(change - brighter[:, None], axis=1), 0.6 * brighter)
    odd = np.flatnonzero(contrast > max(_MIN_CONTRAST, 4 * float(np.median(contrast))))
    tree = KDTree(points)
    spacing = float(np.median(tree.query(points[sparse_ones], [5])[0]))
    pairs = KDTree(points[odd]).query_pairs(1.6 * spacing, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(odd), len(odd)))
    blot = connected_components(links, directed=False)[1]
    marks = []
    for label in np.flatnonzero(np.bincount(blot) >= 4):
        members = _without_cable(odd[blot == label], points, tree, spacing)
        if len(members) < 4:
            continue
        _, short, long = 4 * np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points[members].T))))
        if short > 7 and long < min(62, 3 * short):
            red, green, blue = np.median(change[members], axis=0)
            natural = -0.75 < red < 0.1 and -0.5 < green - red < 0.05 and -0.5 < blue - red < 0.08
            # Skin in other light keeps its hue, but for noise, which a small blot has more of.
            lit = abs(red) < 0.6 and np.ptp([red, green, blue]) < 0.06 + 0.18 / len(members) ** 0.5
            marks.append(Mark(points[members].mean(axis=0), "colour", bool(natural or lit)))
    return marks


def _without_cable(members: np.ndarray, points: Floats, tree: KDTree, spacing: float) -> np.ndarray:
    """The blot, less any tail that is too thin to be a pad."""
    if np.ptp(points[members], axis=0).max() < 35:
        return members
    own, reach = KDTree(points[members]), max(7.0, 1.6 * spacing)
    counts = [t.query_ball_point(own.data, reach, return_length=True) for t in (own, tree)]
    core = own.data[counts[0] > 0.85 * counts[1]]
    return members[KDTree(core).query(own.data)[0] < reach] if len(core) else members[:0]
