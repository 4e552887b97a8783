"""Bringing views of one body together, by point-to-plane ICP."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Floats, Ints

from .cloud import Patches, moved, pose_of

_KEY_DEG = 11.0  # views closer than this to one that is already held add nothing
_CLOSE_MM = 5.0
_MIN_OVERLAP = 0.15
_MIN_MERIT = -0.15  # on real frames, right poses score about 0 and wrong ones under -0.2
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
        """Of (n, 3) points in the camera's coordinates. Rows above and below may be cropped."""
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
    sights = [PosedCloud(view) for view in views]
    poses: dict[int, Floats] = {0: np.eye(4)}
    keys, model, last = [0], views[0], 0
    for index, sight in enumerate(sights[1:], 1):
        pose, overlap = _icp(sight.patches.at_most(700), model, poses[last], (30, 20, 12, 8, 6, 5))
        # A torso is round enough to fit its neighbour anyhow, so only a small step is trusted.
        near = _angle(pose, poses[last]) < 12 and overlap > 0.8
        if not near or _conflict(sight, pose, [(sights[last], poses[last])]) > 0.02:
            held = [(sights[key], poses[key]) for key in {*keys, last}]
            pose, overlap = _search(sight, model, (sights[last], poses[last]), held, up)
        if overlap >= _MIN_OVERLAP:
            poses[index], last = pose, index
            if min(_angle(pose, poses[key]) for key in keys) > _KEY_DEG or overlap < 0.8:
                keys.append(index)
                model = Patches.joined([views[key].moved(poses[key]) for key in keys])
        report(index / len(views))
    return [poses.get(index) for index in range(len(views))]


def adjust(views: Sequence[Patches], poses: Sequence[Floats]) -> tuple[list[Floats], float, float]:
    """Poses that make all views agree at once, which closes a turn. The first stays.

    Also gives how far apart overlapping views lie, before and after, as a median in mm.
    """
    keys = [0]
    for index, pose in enumerate(poses):
        if len(poses) <= 12 or min(_angle(pose, poses[key]) for key in keys) > _KEY_DEG:
            keys += [index] * (index > 0)
    held = [poses[key] for key in keys]
    pairs = [(a, b) for a, b in permutations(range(len(keys)), 2) if _angle(held[a], held[b]) < 100]
    samples = [
        views[key].at_most(int(np.clip(60_000 / (len(pairs) + 1), 200, 1500))) for key in keys
    ]
    centre = np.mean(
        [moved(s.points, p).mean(axis=0) for s, p in zip(samples, held, strict=True)], 0
    )
    apart = []
    for scale in (20, 14, 10, 7, 5, 4, 4, 3, 3, 3):
        matrix, load, misses = np.eye(6 * len(keys)) * 0.05, np.zeros(6 * len(keys)), [np.zeros(0)]
        for a, b in pairs:
            slopes, miss, weights = _pairing(samples[a], held[a], views[keys[b]], held[b], centre)
            misses.append(np.abs(miss[weights > 0]))
            both = np.hstack([slopes, -slopes])
            weighted = both.T * (weights / (1 + (miss / scale) ** 2) ** 2)
            at = np.r_[6 * a : 6 * a + 6, 6 * b : 6 * b + 6]
            matrix[np.ix_(at, at)] += weighted @ both
            load[at] -= weighted @ miss
        steps = np.r_[np.zeros(6), np.linalg.solve(matrix[6:, 6:], load[6:])].reshape(-1, 6)
        held = [_stepped(pose, step, centre) for pose, step in zip(held, steps, strict=True)]
        apart.append(float(np.median(every)) if len(every := np.concatenate(misses)) else 0.0)

    model = Patches.joined([views[key].moved(pose) for key, pose in zip(keys, held, strict=True)])
    adjusted = []
    for index, (view, pose) in enumerate(zip(views, poses, strict=True)):
        key = int(np.argmin([_angle(pose, poses[k]) + 1e-3 * abs(k - index) for k in keys]))
        start = held[key] @ np.linalg.solve(poses[keys[key]], pose)
        adjusted.append(
            start if index in keys else _icp(view.at_most(700), model, start, (8, 5))[0]
        )
    return adjusted, apart[0], apart[-1]


def _search(
    sight: PosedCloud,
    model: Patches,
    last: tuple[PosedCloud, Floats],
    held: list[tuple[PosedCloud, Floats]],
    up: Floats,
) -> tuple[Floats, float]:
    """Try turns about the body's long axis. The right one puts nothing where a camera saw air."""
    sample, pivot = sight.patches.at_most(350), moved(last[0].centre, last[1])
    tried = []
    for degrees in range(-120, 121, 15):
        turn = Rotation.from_rotvec(degrees * up, degrees=True).as_matrix() @ last[1][:3, :3]
        start = pose_of(turn, pivot - turn @ sight.centre)
        pose, _ = _icp(sample, model, start, (40, 30, 20, 14, 10, 7, 5, 4))
        _, miss, weights = _pairing(sample, pose, model, np.eye(4), pivot)
        snug = np.mean(weights * np.exp(-((miss / 2.5) ** 2)))
        loose = np.mean(weights) - snug
        step = max(_angle(pose, last[1]) - 95, 0)
        merit = 0.3 * snug - 0.5 * loose - 3 * _conflict(sight, pose, held) - 0.003 * step
        tried.append((float(merit) if snug > _MIN_OVERLAP / 2 else -np.inf, pose))
    best, pose = max(tried, key=lambda pair: pair[0])
    pose, overlap = _icp(sight.patches.at_most(1500), model, pose, (6, 5, 4, 4))
    return pose, overlap if best > _MIN_MERIT else 0.0


def _conflict(sight: PosedCloud, pose: Floats, others: list[tuple[PosedCloud, Floats]]) -> float:
    """The mean share of one view's points that lie where another saw nothing."""
    shares = []
    for other, its_pose in others[:: len(others) // 8 + 1]:
        for (a, from_a), (b, from_b) in permutations([(sight, pose), (other, its_pose)]):
            points = moved(a.patches.points[::10], np.linalg.solve(from_b, from_a))
            shares.append(b.share_in_empty_space(points))
    return float(np.mean(shares))


def _icp(
    source: Patches, target: Patches, pose: Floats, scales_mm: Sequence[float]
) -> tuple[Floats, float]:
    """The pose that lays the source on the target, and the share of it that then lies close."""
    centre = moved(source.points, pose).mean(axis=0)
    for scale in np.repeat(scales_mm, 2):
        slopes, miss, weights = _pairing(source, pose, target, np.eye(4), centre, scale)
        weighted = slopes.T * (weights / (1 + (miss / scale) ** 2) ** 2)
        step = np.linalg.solve(weighted @ slopes + 0.05 * np.eye(6), -weighted @ miss)
        pose = _stepped(pose, step, centre)
    return pose, float(np.mean((weights > 0) & (np.abs(miss) < _CLOSE_MM)))


def _pairing(
    source: Patches,
    pose: Floats,
    target: Patches,
    target_pose: Floats,
    centre: Floats,
    reach_mm: float = 14.0,
) -> tuple[Floats, Floats, Floats]:
    """For each source patch: slopes (n, 6) of its height over the target, that, and 1 if mated."""
    local = source.moved(np.linalg.solve(target_pose, pose))
    gap, nearest = target.tree.query(local.points, distance_upper_bound=1.5 * reach_mm + 6)
    nearest[np.isinf(gap)] = 0
    normals = target.normals[nearest]
    miss = np.sum((local.points - target.points[nearest]) * normals, axis=1)
    # A patch that lies beside its nearest one, not over it, is past the target's rim.
    over = gap**2 - miss**2 < max(1.2 * target.spacing_mm, 0.5 * reach_mm) ** 2
    mated = over & (local.agreement(normals) > 0.8)
    normals = normals @ target_pose[:3, :3].T
    levers = (moved(source.points, pose) - centre) / _LEVER_MM
    return np.hstack([np.cross(levers, normals), normals]), miss, mated.astype(float)


def _stepped(pose: Floats, step: Floats, centre: Floats) -> Floats:
    turn = Rotation.from_rotvec(step[:3] / _LEVER_MM).as_matrix()
    return pose_of(turn, centre - turn @ centre + step[3:]) @ pose


def _angle(a: Floats, b: Floats) -> float:
    """Degrees between two poses."""
    return float(np.degrees(np.arccos(np.clip((np.sum(a[:3, :3] * b[:3, :3]) - 1) / 2, -1, 1))))
