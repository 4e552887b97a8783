"""The cavities of a ventricular muscle, found from its surface alone and in any frame."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools, Floats, unit
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import connected_cells, without_unused
from leadshift.geometry.surface import Surface

# A face is endocardium if the muscle hides more than the first share of its sky. The others
# part two cavities that meet over the top of the septum.
_ENCLOSED = (0.4, 0.55, 0.7, 0.85)
_LEAST_PATCH = 0.2  # of the largest cavity's area
_MOST_FACES = 30_000  # beyond these, rays leave from a sample
_OPEN = 0.05  # the least opening of a cup, over its area

NO_CAVITIES = (
    "The ventricles have no cavities{figures}. Give the muscle with its inner and outer surface, "
    "not the epicardium alone. A solid heart can place the template's, as anatomy.segmentation."
)


@dataclass(frozen=True, eq=False)
class Cavities:
    """`linings` marks the faces of `muscle` around each cavity, the largest first."""

    muscle: Surface
    linings: tuple[Bools, ...]

    @property
    def volumes(self) -> list[float]:
        """In mm³, each closed by a lid across its opening."""
        return [_capped_volume(part_of(self.muscle, faces)) for faces in self.linings]

    @property
    def to_apex(self) -> Floats | None:
        """Away from the opening of the left ventricle, or of the only one. None if it is closed."""
        left = self._left_and_right()[0] if len(self.linings) > 1 else self.linings[0]
        opening = opening_of(part_of(self.muscle, left))
        return None if opening is None else -opening

    def axes(self) -> Floats:
        """The heart's own frame, as rows: towards the left free wall, across, towards the base."""
        left, right = (part_of(self.muscle, faces) for faces in self._left_and_right())
        to_base = opening_of(left)
        if to_base is None:
            offsets = left.points - centre_of(left)
            longest = np.linalg.eigh(offsets.T * left.node_areas @ offsets)[1][:, -1]
            # The apex is the narrower end, and so lies farther from the middle.
            to_base = -np.sign(left.node_areas @ (offsets @ longest) ** 3 or 1) * longest
        across = unit(np.cross(to_base, centre_of(left) - centre_of(right)))
        return np.array([np.cross(across, to_base), across, to_base])

    def _left_and_right(self) -> tuple[Bools, Bools]:
        """The left ventricle has the thicker wall and the rounder cavity."""
        outside = part_of(self.muscle, ~np.any(self.linings, axis=0))

        def leftness(faces: Bools) -> float:
            lining = part_of(self.muscle, faces)
            wall = np.quantile(outside.distance(lining.points), 0.4)  # short of the septum
            return float(wall * _capped_volume(lining) / lining.node_areas.sum() ** 1.5)

        right, left = sorted(self.linings[:2], key=leftness)
        return left, right


def find_cavities(muscle: Surface) -> Cavities:
    """Refuses a muscle that has none."""
    centres, areas = face_centres(muscle), np.linalg.norm(muscle.area_vectors, axis=1)
    hidden = _hidden_sky(muscle, centres)
    if areas[hidden > _ENCLOSED[0]].sum() < 0.1 * areas.sum():
        raise InputError(NO_CAVITIES.format(figures=f" in {muscle.volume / 1000:.0f} ml of muscle"))
    linings = _large_patches(muscle, hidden > _ENCLOSED[0])
    for share in _ENCLOSED[1:]:
        if (
            len(linings) == 1
            and len(cores := _large_patches(muscle, linings[0] & (hidden > share))) > 1
        ):
            gaps = [KDTree(centres[core]).query(centres)[0] for core in cores[:2]]
            linings = [linings[0] & (np.argmin(gaps, axis=0) == side) for side in (0, 1)]
    return Cavities(muscle, tuple(linings))


def hidden_share(muscle: Surface, points: Floats, normals: Floats | None = None) -> Floats:
    """(k,): the share of fixed directions in which a ray meets the muscle; with normals, above."""
    count = 48
    z, turn = (2 * np.arange(count) + 1) / count - 1, np.pi * (3 - 5**0.5) * np.arange(count)
    directions = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    used = np.ones((len(points), count)) if normals is None else normals @ directions.T > 0.3
    point, ray = np.nonzero(used)
    rays = points[point], directions[ray]
    hit = muscle.tree.intersect_ray_first(muscle.points, muscle.triangles, *rays)[0]
    return np.bincount(point, hit >= 0, len(points)) / np.maximum(used.sum(axis=1), 1)


def opening_of(lining: Surface) -> Floats | None:
    """The direction in which a cup opens, which its normals add up to. None if it is closed."""
    opening = lining.area_vectors.sum(axis=0)
    return unit(opening) if np.linalg.norm(opening) > _OPEN * lining.node_areas.sum() else None


def face_centres(surface: Surface) -> Floats:
    return surface.points[surface.triangles].mean(axis=1)


def centre_of(surface: Surface) -> Floats:
    return np.average(surface.points, axis=0, weights=surface.node_areas)


def part_of(surface: Surface, faces: Bools) -> Surface:
    return Surface(*without_unused(surface.points, surface.triangles[faces]))


def _hidden_sky(muscle: Surface, centres: Floats) -> Floats:
    normals = unit(muscle.area_vectors)
    if len(centres) <= _MOST_FACES:
        return hidden_share(muscle, centres + 0.01 * normals, normals)
    some = np.random.default_rng(0).choice(len(centres), _MOST_FACES // 4, replace=False)
    hidden = hidden_share(muscle, centres[some] + 0.01 * normals[some], normals[some])
    above = centres + 2 * normals  # so that no face takes after one across a thin wall
    return hidden[KDTree(above[some]).query(above)[1]]


def _large_patches(muscle: Surface, faces: Bools) -> list[Bools]:
    if not faces.any():
        return []
    patch = np.full(len(faces), -1)
    patch[faces] = connected_cells(muscle.triangles[faces])
    areas = np.bincount(patch[faces], np.linalg.norm(muscle.area_vectors[faces], axis=1))
    return [patch == i for i in np.argsort(-areas) if areas[i] > _LEAST_PATCH * areas.max()]


def _capped_volume(lining: Surface) -> float:
    """The cones from the middle of its rim to its faces, which point into the cavity."""
    opening, apex = opening_of(lining), centre_of(lining)
    if opening is not None:
        apex = apex + np.quantile((lining.points - apex) @ opening, 0.97) * opening
    return abs(Surface(lining.points - apex, lining.triangles).volume)
