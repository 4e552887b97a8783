"""Bringing views of one body together, by point-to-plane ICP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Floats, Ints

from .cloud import Patches, moved, pose_of

_KEY_DEG = 11.0  # views closer than this to one that is already held add nothing
_CLOSE_MM = 5.0
_MIN_OVERLAP = 0.15
_MIN_MERIT = -0.15  # on real frames, right poses score about 0 and wrong ones under -0.2
_DAMPING = 0.05  # of the normal equations, since a smooth torso can slide along itself
_ANCHOR_PATCHES, _ANCHOR_MM = 20.0, 20.0  # a landmark counts as so many, unless it is this far off
_LEVER_MM = 150.0  # turns are solved for as movements at this distance


@dataclass(frozen=True, eq=False)
class PosedCloud:
    """One view's patches in its camera's coordinates, and so the space that it saw empty."""

    patches: Patches

    @cached_property
    def centre(self) -> Floats:
        """(3,): about where the trunk's axis is, behind the skin."""
        mean = self.patches.points.mean(axis=0)
        return mean * (1 + 70 / np.linalg.norm(mean))

    @cached_property
    def _depths(self) -> tuple[Floats, Ints]:
        pixels = self._pixels(self.patches.points)
        corner = pixels.min(axis=0) - (0, 15)
        depths = np.full(tuple(pixels.max(axis=0) - corner + (1, 16)), np.inf)
        np.minimum.at(depths, tuple((pixels - corner).T), self.patches.points[:, 2])
        return ndimage.minimum_filter(depths, 3), corner

    def _pixels(self, points: Floats) -> Ints:
        scale = self.centre[2] / 8 / np.maximum(points[:, 2:], self.centre[2] / 4)
        return np.floor(points[:, [1, 0]] * scale).astype(int)

    def share_in_empty_space(self, points: Floats) -> float:
        """The share of (n, 3) points, in this camera's coordinates, where it saw empty space."""
        depths, corner = self._depths
        pixels = self._pixels(points) - corner
        inside = ((pixels >= 0) & (pixels < depths.shape)).all(axis=1)
        return float(np.sum(points[inside, 2] < depths[tuple(pixels[inside].T)] - 8) / len(points))


def track(
    views: Sequence[Patches], up: Floats, report: Callable[[float], None]
) -> list[Floats | None]:
    """Poses (4, 4) that take each view to the first; None for one that fits nowhere.

    Views are in their cameras' coordinates, in the order taken. `up` (3,) is the body's long axis
    in the first.
    """
    clouds = [PosedCloud(view) for view in views]
    poses: dict[int, Floats] = {0: np.eye(4)}
    keys, model, last = [0], views[0], 0
    for index, cloud in enumerate(clouds[1:], 1):
        pose, overlap = icp(cloud.patches.at_most(700), model, poses[last], (30, 20, 12, 8, 6, 5))
        # A torso is round enough to fit its neighbour anyhow, so only a small step is trusted.
        near = _angle(pose, poses[last]) < 12 and overlap > 0.8
        if not near or _conflict(cloud, pose, [(clouds[last], poses[last])]) > 0.02:
            held = [(clouds[key], poses[key]) for key in {*keys, last}]
            pose, overlap = _search(cloud, model, (clouds[last], poses[last]), held, up)
        if overlap >= _MIN_OVERLAP:
            poses[index], last = pose, index
            if min(_angle(pose, poses[key]) for key in keys) > _KEY_DEG or overlap < 0.8:
                keys.append(index)
                model = Patches.joined([views[key].moved(poses[key]) for key in keys])
        report(index / len(views))
    return [poses.get(index) for index in range(len(views))]


def adjust(views: Sequence[Patches], poses: Sequence[Floats]) -> tuple[list[Floats], float, float]:
    """Refine the poses together, which closes the loop of a full turn. The first stays fixed.

    Returns the poses, and the median distance in mm between overlapping views before and after.
    """
    keys = _keyframes(poses)
    key_views = [views[key] for key in keys]
    key_poses, apart_mm = _align_jointly(key_views, [poses[key] for key in keys])
    model = Patches.joined([v.moved(pose) for v, pose in zip(key_views, key_poses, strict=True)])
    adjusted: list[Floats] = []
    for index, (view, pose) in enumerate(zip(views, poses, strict=True)):
        # Each view takes the correction of the keyframe nearest in angle, or at a tie in time.
        nearest = int(np.argmin([_angle(pose, poses[k]) + 1e-3 * abs(k - index) for k in keys]))
        corrected: Floats = key_poses[nearest] @ np.linalg.solve(poses[keys[nearest]], pose)
        if index not in keys:
            corrected, _ = icp(view.at_most(700), model, corrected, (8, 5))
        adjusted.append(corrected)
    return adjusted, apart_mm[0], apart_mm[-1]


def _keyframes(poses: Sequence[Floats]) -> list[int]:
    """The views to align jointly: all of a short series, or else those from a new direction."""
    if len(poses) <= 12:
        return list(range(len(poses)))
    keys = [0]
    for index, pose in enumerate(poses[1:], 1):
        if min(_angle(pose, poses[key]) for key in keys) > _KEY_DEG:
            keys.append(index)
    return keys


def _align_jointly(views: list[Patches], poses: list[Floats]) -> tuple[list[Floats], list[float]]:
    """Multi-view ICP: damped Gauss-Newton steps on all poses but the first, with six unknowns each.

    Returns the poses, and the median point-to-plane distance in mm before each step.
    """
    count = len(views)
    pairs = [(a, b) for a, b in permutations(range(count), 2) if _angle(poses[a], poses[b]) < 100]
    sample_size = int(np.clip(60_000 / (len(pairs) + 1), 200, 1500))
    samples = [view.at_most(sample_size) for view in views]
    centroids = [moved(s.points, pose).mean(axis=0) for s, pose in zip(samples, poses, strict=True)]
    centre = np.mean(centroids, axis=0)
    apart_mm = []
    for scale in (20, 14, 10, 7, 5, 4, 4, 3, 3, 3):
        hessian, gradient = _DAMPING * np.eye(6 * count), np.zeros(6 * count)
        distances = [np.zeros(0)]
        for a, b in pairs:
            jacobian, residual, matched = _pairing(samples[a], poses[a], views[b], poses[b], centre)
            distances.append(np.abs(residual[matched > 0]))
            both = np.hstack([jacobian, -jacobian])  # moving b is moving a the opposite way
            weighted = both.T * _robust_weights(residual, matched, scale)
            unknowns = np.r_[6 * a : 6 * a + 6, 6 * b : 6 * b + 6]
            hessian[np.ix_(unknowns, unknowns)] += weighted @ both
            gradient[unknowns] += weighted @ residual
        steps = np.r_[np.zeros(6), np.linalg.solve(hessian[6:, 6:], -gradient[6:])].reshape(-1, 6)
        poses = [_stepped(pose, step, centre) for pose, step in zip(poses, steps, strict=True)]
        pooled = np.concatenate(distances)
        apart_mm.append(float(np.median(pooled)) if len(pooled) else 0.0)
    return poses, apart_mm


def _robust_weights(residual: Any, matched: Floats | float, scale_mm: float) -> Floats:
    """Geman-McClure weights, under which residuals far over `scale_mm` count for little."""
    return matched / (1 + (residual / scale_mm) ** 2) ** 2


def _search(
    cloud: PosedCloud,
    model: Patches,
    last: tuple[PosedCloud, Floats],
    held: list[tuple[PosedCloud, Floats]],
    up: Floats,
) -> tuple[Floats, float]:
    """Try turns about the body's long axis. The right one puts nothing where a camera saw air."""
    sample, pivot = cloud.patches.at_most(350), moved(last[0].centre, last[1])
    tried = []
    for degrees in range(-120, 121, 15):
        turn = Rotation.from_rotvec(degrees * up, degrees=True).as_matrix() @ last[1][:3, :3]
        start = pose_of(turn, pivot - turn @ cloud.centre)
        pose, _ = icp(sample, model, start, (40, 30, 20, 14, 10, 7, 5, 4))
        _, residual, matched = _pairing(sample, pose, model, np.eye(4), pivot)
        snug = np.mean(matched * np.exp(-((residual / 2.5) ** 2)))
        loose = np.mean(matched) - snug
        step = max(_angle(pose, last[1]) - 95, 0)
        merit = 0.3 * snug - 0.5 * loose - 3 * _conflict(cloud, pose, held) - 0.003 * step
        tried.append((float(merit) if snug > _MIN_OVERLAP / 2 else -np.inf, pose))
    best, pose = max(tried, key=lambda pair: pair[0])
    pose, overlap = icp(cloud.patches.at_most(1500), model, pose, (6, 5, 4, 4))
    return pose, overlap if best > _MIN_MERIT else 0.0


def _conflict(cloud: PosedCloud, pose: Floats, others: list[tuple[PosedCloud, Floats]]) -> float:
    """The mean share of one view's points that lie where another saw nothing."""
    shares = []
    for other, its_pose in others[:: len(others) // 8 + 1]:
        for (a, from_a), (b, from_b) in permutations([(cloud, pose), (other, its_pose)]):
            points = moved(a.patches.points[::10], np.linalg.solve(from_b, from_a))
            shares.append(b.share_in_empty_space(points))
    return float(np.mean(shares))


def icp(
    source: Patches,
    target: Patches,
    pose: Floats,
    scales_mm: Sequence[float],
    anchors: Floats | None = None,
) -> tuple[Floats, float]:
    """The pose that lays the source on the target, and the share of it that then lies close.

    `anchors` (k, 2, 3) are points of the source, each with the target's that it should meet.
    """
    centre = moved(source.points, pose).mean(axis=0)
    for scale in np.repeat(scales_mm, 2):
        jacobian, residual, matched = _pairing(source, pose, target, np.eye(4), centre, scale)
        weighted = jacobian.T * _robust_weights(residual, matched, scale)
        hessian, gradient = weighted @ jacobian + _DAMPING * np.eye(6), weighted @ residual
        for own, other in () if anchors is None else anchors:
            point = moved(own, pose)
            rows = np.hstack([np.cross((point - centre) / _LEVER_MM, np.eye(3)), np.eye(3)])
            weight = _robust_weights(np.linalg.norm(point - other), _ANCHOR_PATCHES, _ANCHOR_MM)
            hessian += weight * rows.T @ rows
            gradient += weight * rows.T @ (point - other)
        step = np.linalg.solve(hessian, -gradient)
        pose = _stepped(pose, step, centre)
    return pose, float(np.mean((matched > 0) & (np.abs(residual) < _CLOSE_MM)))


def _pairing(
    source: Patches,
    pose: Floats,
    target: Patches,
    target_pose: Floats,
    centre: Floats,
    reach_mm: float = 14.0,
) -> tuple[Floats, Floats, Floats]:
    """Pair each source patch with the nearest of the target.

    Returns the Jacobian (n, 6) of the residuals by rotation and translation, the point-to-plane
    residuals (n,) in mm, and (n,) ones where the pair is a true match, zeros elsewhere.
    """
    local = source.moved(np.linalg.solve(target_pose, pose))
    gap, nearest = target.tree.query(local.points, distance_upper_bound=1.5 * reach_mm + 6)
    nearest[np.isinf(gap)] = 0
    normals = target.normals[nearest]
    residual = np.sum((local.points - target.points[nearest]) * normals, axis=1)
    # A patch that lies beside its nearest one, not over it, is past the target's rim.
    over = gap**2 - residual**2 < max(1.2 * target.spacing_mm, 0.5 * reach_mm) ** 2
    matched = over & (local.agreement(normals) > 0.8)
    normals = normals @ target_pose[:3, :3].T
    levers = (moved(source.points, pose) - centre) / _LEVER_MM
    return np.hstack([np.cross(levers, normals), normals]), residual, matched.astype(float)


def _stepped(pose: Floats, step: Floats, centre: Floats) -> Floats:
    turn = Rotation.from_rotvec(step[:3] / _LEVER_MM).as_matrix()
    return pose_of(turn, centre - turn @ centre + step[3:]) @ pose


def _angle(a: Floats, b: Floats) -> float:
    """Degrees between two poses."""
    return float(np.degrees(np.arccos(np.clip((np.sum(a[:3, :3] * b[:3, :3]) - 1) / 2, -1, 1))))
