"""Points on a scanned surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.surfaces.voxels import cell_index, cell_means

PATCH_MM = 6.0


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points (n, 3) in mm, as measured, and their RGB (n, 3) from 0 to 255, NaN where unknown."""

    points: Floats
    colours: Floats | None = None

    def where(self, chosen: Bools | Ints) -> "Cloud":
        return Cloud(self.points[chosen], None if self.colours is None else self.colours[chosen])

    def moved(self, pose: Floats) -> "Cloud":
        return Cloud(moved(self.points, pose), self.colours)

    def at_most(self, count: int) -> "Cloud":
        return self.where(subsample(len(self.points), count))

    @classmethod
    def joined(cls, clouds: Sequence["Cloud"]) -> "Cloud":
        points = np.vstack([cloud.points for cloud in clouds])
        if all(cloud.colours is None for cloud in clouds):
            return cls(points)
        colours = [c.points * np.nan if c.colours is None else c.colours for c in clouds]
        return cls(points, np.vstack(colours))


@dataclass(frozen=True, eq=False)
class Patches:
    """Evenly spread, averaged points (n, 3) with unit normals (n, 3).

    The normals point out of the body only if `outward`; a bare cloud does not tell their sign.
    """

    points: Floats
    normals: Floats
    outward: bool

    @classmethod
    def of(cls, points: Floats, camera: Floats | None = None) -> "Patches":
        means = thinned(points, PATCH_MM)
        near = means[KDTree(means).query(means, min(20, len(means)))[1]]
        centred = near - near.mean(axis=1, keepdims=True)
        normals = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)[1][:, :, 0]
        if camera is not None:
            normals[np.sum(normals * (camera - means), axis=1) < 0] *= -1
        return cls(means, normals, camera is not None)

    @classmethod
    def joined(cls, parts: Sequence["Patches"]) -> "Patches":
        """Merge patches, keeping one per grid cell, so that what many views share counts once."""
        points, normals = (
            np.vstack([vars(p)[key] for p in parts]) for key in ("points", "normals")
        )
        shuffled = np.random.default_rng(0).permutation(len(points))
        first = np.unique(cell_index(points[shuffled], PATCH_MM), return_index=True)[1]
        return cls(points, normals, all(p.outward for p in parts)).where(shuffled[first])

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def spacing_mm(self) -> float:
        """The side of the square that each patch stands for."""
        reach = self.tree.query(self.at_most(500).points, [13])[0]
        return float(np.median(reach) * np.sqrt(np.pi / 12))

    def where(self, chosen: Bools | Ints) -> "Patches":
        return Patches(self.points[chosen], self.normals[chosen], self.outward)

    def moved(self, pose: Floats) -> "Patches":
        return Patches(moved(self.points, pose), self.normals @ pose[:3, :3].T, self.outward)

    def at_most(self, count: int) -> "Patches":
        return self.where(subsample(len(self.points), count))

    def agreement(self, normals: Floats) -> Floats:
        """(n,): the cosine between each patch's normal and another."""
        cosine = np.sum(self.normals * normals, axis=1)
        return cosine if self.outward else np.abs(cosine)


def pose_of(rotation: Floats, shift: Floats | float = 0.0) -> Floats:
    """(4, 4): takes p to rotation @ p + shift."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, shift
    return pose


def moved(points: Floats, pose: Floats) -> Floats:
    """Apply a (4, 4) pose to (..., 3) points."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def thinned(points: Floats, cell_mm: float) -> Floats:
    """The mean of the points in each cell of a cubic grid."""
    return cell_means(points, cell_index(points, cell_mm))


def subsample(total: int, count: int) -> Ints:
    """At most `count` indices below `total`: at random, but the same each time."""
    if total <= count:
        return np.arange(total)
    return np.sort(np.random.default_rng(0).choice(total, count, replace=False))


def robust_sd(values: Floats) -> float:
    """The standard deviation of the bulk, from its median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
