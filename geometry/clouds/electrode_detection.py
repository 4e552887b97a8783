"""Detect candidate electrodes: spots that differ from the skin in colour or height."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface

from .blots import Blot, coloured_blots
from .cloud import Cloud
from .relief import Disc, raised_discs


@dataclass(frozen=True, eq=False)
class Mark:
    """A point (3,) on the skin, found by "colour" or "relief".

    `natural` marks could be the body's own, as a nipple is.
    """

    point: Floats
    source: str
    natural: bool
    disc: Disc | None = None
    blot: Blot | None = None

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
    blots = [] if cloud.colours is None else coloured_blots(feet, cloud.colours)
    marks = [Mark(blot.centre, "colour", blot.is_natural, blot=blot) for blot in blots]
    for disc in raised_discs(cloud.points, feet, heights, torso):
        if all(np.linalg.norm(disc.centre - other.point) > 20 for other in marks):
            marks.append(Mark(disc.centre, "relief", True, disc))
    if not marks:
        return []
    on_skin = torso.closest(np.array([mark.point for mark in marks]))[0]
    return [replace(mark, point=point) for mark, point in zip(marks, on_skin, strict=True)]
