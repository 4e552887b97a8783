"""Detect small round bumps on the skin in a noisy point cloud."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.voxels import cell_index, cell_means

from .cloud import robust_sd, subsample, thinned

_RADII_MM = (7.0, 10.0, 13.0, 17.0)
_SKIRT_MM = 15.0  # of skin around a disc, which tells where the skin under it is
_MIN_RELIEF_MM = 2.0


@dataclass(frozen=True, eq=False)
class Disc:
    """`evidence` is the relief over its standard error; `roughness_mm` is what the fit leaves."""

    centre: Floats
    radius_mm: float
    relief_mm: float
    evidence: float
    roughness_mm: float

    @property
    def is_possible(self) -> bool:
        """Whether it may be an electrode: a fold of cloth or a bone leaves a rougher residual."""
        return self.evidence > 4.2 and self.relief_mm > max(_MIN_RELIEF_MM, 6 * self.roughness_mm)

    @property
    def is_clear(self) -> bool:
        return self.evidence > 6.3 and self.relief_mm > 8.5 * self.roughness_mm


def raised_discs(points: Floats, feet: Floats, heights: Floats, torso: Surface) -> list[Disc]:
    """The possible discs, clearest first. The points stand `heights` over `feet` on the torso."""
    dense, nodes = KDTree(feet), KDTree(torso.points)
    found = []
    for peak in _peaks(feet, heights):
        around = points[dense.query_ball_point(peak, 40)]
        around = around[subsample(len(around), 1800)] - peak
        normal = torso.node_normals[nodes.query(peak, 12)[1]].mean(axis=0)
        axes = np.linalg.svd(normal[None])[2]
        flat, height = around @ axes[1:].T, around @ normal / np.linalg.norm(normal)
        discs = [disc for radius in _RADII_MM if (disc := _fitted(flat, height, radius))]
        if (best := max(discs, key=lambda disc: disc.evidence, default=None)) and best.is_possible:
            found.append(replace(best, centre=peak + best.centre @ axes[1:]))
    return sorted(found, key=lambda disc: -disc.evidence)


def _peaks(feet: Floats, heights: Floats) -> Floats:
    """(k, 3): where the points stand higher over the torso than those around them do."""
    cell = cell_index(feet, 4.0)
    nodes, lifts = cell_means(feet, cell), cell_means(heights[:, None], cell)[:, 0]
    coarse = thinned(nodes, 6.0)
    gaps, near = KDTree(nodes).query(coarse, 100, distance_upper_bound=30)
    values = np.r_[lifts, 0][near]
    inner, outer = np.exp(-((gaps / 9) ** 2)), np.exp(-(((gaps - 20) / 6) ** 2))
    peak = np.subtract(*(np.sum(w * values, 1) / (w.sum(1) + 0.5) for w in (inner, outer)))
    highest = peak[KDTree(coarse).query(coarse, 16)[1]].max(axis=1)
    tops = np.flatnonzero((peak == highest) & (peak > max(0.3, 1.5 * robust_sd(peak))))
    return coarse[tops[np.argsort(-peak[tops])][:90]]


def _fitted(flat: Floats, height: Floats, radius: float) -> Disc | None:
    """Least squares for a round-edged disc on a cubic sheet, from (n, 2) places and heights."""
    centre, relief = np.zeros(2), 0.0
    # Cubic terms could stand in for a shift of the disc, so they are held to about 1 mm.
    stiffness = np.r_[np.full(9, 1e-6), np.full(4, 5 * (25 / radius) ** 6)]
    for step in range(5):
        near = np.linalg.norm(flat - centre, axis=1) < radius + _SKIRT_MM
        u, v = (flat[near] - centre).T / radius
        r2 = u * u + v * v
        disc = np.exp(-0.7 * r2**2)
        if disc.sum() < 4 or len(u) < 35:
            return None
        sheet = [np.ones_like(u), u, v, u * u, u * v, v * v, u**3, u * u * v, u * v * v, v**3]
        design = np.column_stack([disc, r2 * disc * u, r2 * disc * v, *sheet])
        inverse = np.linalg.inv(design.T @ design + np.diag(stiffness))
        amounts = inverse @ (height[near] @ design)
        relief = float(amounts[0])
        if relief < _MIN_RELIEF_MM * (0.3 if step == 0 else 0.6):
            return None
        centre = centre + np.clip(0.8 * amounts[1:3] * radius / (2.8 * relief), -4, 4)
    skirt = np.floor(np.arctan2(u, v)[r2 > 1.5] * 4 / np.pi)
    if np.linalg.norm(centre) > 11 or len(np.unique(skirt)) < 7:
        return None

    # Noise averages out in cells, and shape does not.
    left = height[near] - design @ amounts
    cell = cell_index(np.column_stack([u, v]) * radius, 8.0)
    means, counts = cell_means(left[:, None], cell)[:, 0], np.bincount(cell)
    noise = np.sum((left - means[cell]) ** 2) / max(len(left) - len(means), 1)
    shape = (counts @ means**2 - max(len(means) - 9, 0) * noise) / len(left)
    error = np.sqrt((left.var() + 0.1) * inverse[0, 0])
    return Disc(centre, radius, relief, relief / error, float(np.sqrt(max(shape, 0))))
