"""Telling a body from the couch, walls, floor and clutter around it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surfaces.voxels import cell_index, cell_means

from .cloud import moved, robust_sd, subsample, thinned

MIN_POINTS = 500
SIZE_ADVICE = "Check the intrinsics and --depth-scale, or a cloud's unit (--unit)."
_SURVEY_MM = 25.0  # planes are sought among points this far apart
_MAX_PLANES = 5
_LEAST_DEPTH_MM = 115.0  # a chest stands this far off a couch, but not off the plane of its arms


@dataclass(frozen=True, eq=False)
class Plane:
    """A flat thing seen at (k, 3) points, in mm. The normal points to the body's side."""

    normal: Floats
    points: Floats

    def height(self, points: Floats) -> Floats:
        return points @ self.normal - self.points.mean(axis=0) @ self.normal

    def moved(self, pose: Floats) -> "Plane":
        return Plane(pose[:3, :3] @ self.normal, moved(self.points, pose))

    def covers(self, points: Floats, margin_mm: float) -> Bools:
        """Whether (n, 3) points lie over or under it. Unlike a couch, a pillow is short."""
        along = np.linalg.eigh(np.cov(self.points.T))[1][:, 1:]
        own, flat = self.points @ along, points @ along
        return ((flat > own.min(0) - margin_mm) & (flat < own.max(0) + margin_mm)).all(axis=1)


def find_body(
    points: Floats, camera: Floats | None = None, reach_mm: float = 0
) -> tuple[Bools, list[Plane]]:
    """Which of (n, 3) points are the body's, and the planes around it.

    `camera` (3,) is where they were seen from, looking along +z, if that is known. Pieces within
    `reach_mm` of the main one count too: from the side, an arm's shadow cuts the trunk in two.
    """
    if len(points) < MIN_POINTS:
        raise InputError(
            f"No body is in view: there are only {len(points)} valid points, and a scan needs "
            f"{MIN_POINTS}. Check that the subject was within the camera's range."
        )
    kept = np.linalg.norm(points - np.median(points[::7], axis=0), axis=1) < 20_000
    if kept.mean() < 0.5:
        raise InputError(f"The scene is over 40 m across, an impossible size. {SIZE_ADVICE}")
    planes = []
    survey = thinned(points[kept][subsample(int(kept.sum()), 60_000)], _SURVEY_MM)
    for _ in range(_MAX_PLANES):
        if not (found := _backdrop(survey, camera)):
            break
        plane, near = found
        # The survey's points are averages, so the noise is taken from the measured ones.
        heights = plane.height(points)
        margin = np.clip(4.5 * robust_sd(heights[np.abs(heights) < 2 * near]), 15, 80)
        kept &= (heights > margin) | ~plane.covers(points, 80)
        survey = survey[(plane.height(survey) > margin) | ~plane.covers(survey, 80)]
        planes.append(plane)
    if kept.sum() >= MIN_POINTS:
        kept[kept] = _main_piece(points[kept], camera, reach_mm)
    if kept.sum() < MIN_POINTS:
        raise InputError(
            "No body is in view: apart from flat background, there are only scattered points. "
            f"If there is a body, it has an impossible size. {SIZE_ADVICE}"
        )
    return kept, planes


def _backdrop(survey: Floats, camera: Floats | None) -> tuple[Plane, float] | None:
    """The largest plane that is wider than a chest and has things before it, and its tolerance."""
    if len(survey) < 150:
        return None
    random = np.random.default_rng(0)
    sample = survey[subsample(len(survey), 2500)]
    # Noise grows with the square of the range.
    near = np.full(len(sample), 8.0)
    if camera is not None:
        near = np.clip(5 + 2e-6 * np.sum((sample - camera) ** 2, axis=1), 6, 40)
    a = sample[random.integers(len(sample), size=250)]
    tree = KDTree(sample)
    around, neighbours = tree.query(a, 60)[1], tree.query(sample, 8)[1]
    b, c = (sample[around[np.arange(len(a)), random.integers(10, 60, len(a))]] for _ in "bc")
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    inliers = np.abs(normals @ sample.T - np.sum(normals * a, axis=1)[:, None]) < near
    inliers[~normals.any(axis=1)] = False
    for _ in range(3):
        on = inliers[inliers.sum(axis=1).argmax()]
        if on.sum() < 40:
            break
        for _ in range(3):
            centre = sample[on].mean(axis=0)
            directions = np.linalg.svd(sample[on] - centre, full_matrices=False)[2]
            heights = (sample - centre) @ directions[2]
            on = np.abs(heights) < near
        side = np.sign(heights[~on]).sum() if camera is None else (camera - centre) @ directions[2]
        normal = directions[2] * (1 if side > 0 else -1)
        flat = on & (on[neighbours].mean(axis=1) > 0.7)  # not where the plane slices something
        plane = Plane(normal, sample[flat])
        if _is_backdrop(plane, sample, on, len(survey)):
            return plane, float(np.median(near[on]))
        inliers = inliers[(inliers & on).sum(axis=1) < 0.5 * inliers.sum(axis=1)]
        if not len(inliers):
            break
    return None


def _is_backdrop(plane: Plane, sample: Floats, on: Bools, cells: int) -> bool:
    """A flat chest, or a slice through a body, is a plane too; this tells them from a couch."""
    if len(plane.points) < 30:
        return False
    flat = plane.points @ np.linalg.eigh(np.cov(plane.points.T))[1][:, :0:-1]
    m2_each = cells / len(sample) * (_SURVEY_MM / 1000) ** 2
    length, width = np.ptp(np.percentile(flat, [2, 98], axis=0), axis=0)
    heights = plane.height(sample[~on])
    beside = np.count_nonzero(np.abs(heights) < 45)
    return bool(
        width > 330
        and length > 480
        and m2_each * np.count_nonzero(heights > _LEAST_DEPTH_MM) > 0.015
        and on.sum() > 1.2 * beside
    )


def _main_piece(points: Floats, camera: Floats | None, reach_mm: float) -> Bools:
    """The connected piece that is largest, nearest and most central."""
    cell = cell_index(points, 14.0)
    nodes = cell_means(points, cell)
    tree = KDTree(nodes)
    spacing = np.median(tree.query(nodes[subsample(len(nodes), 500)], [5])[0])
    pairs = tree.query_pairs(float(np.clip(1.8 * spacing, 26, 60)), output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(nodes), len(nodes)))
    piece = connected_components(links, directed=False)[1]
    weights = None
    if camera is not None:
        x, y, z = (points - camera).T
        weights = np.exp(-(x**2 + y**2) / (0.45 * z) ** 2) / z
    main = np.bincount(piece[cell], weights).argmax()
    close = KDTree(nodes[piece == main]).query(nodes, distance_upper_bound=reach_mm + 1)[0]
    return (np.bincount(piece, np.isfinite(close)) > 0.3 * np.bincount(piece))[piece[cell]]
