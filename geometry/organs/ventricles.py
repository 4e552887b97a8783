"""Coordinates in the ventricles, found from their shape alone, and the rules that use them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from leadshift.common.arrays import Bools, Floats, unit
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import Region
from leadshift.geometry.surface import Surface

from .cavities import face_centres, find_cavities, part_of
from .fit_to_chest import heart_axes
from .sides import MIRROR
from .template_heart import FAST_LAYER

type Side = Literal["left", "right"]

USUAL_AXES = heart_axes(27, 38, 20)  # the means of Hoekema 1999; the roll is assumed
_BARE_BASE = 0.15  # the share of the length, from the base, that has no fast layer
_MOST_FAST = 1 / 3  # of the muscle; walls of which the layer takes more are thin
_FAST_DEPTH = 0.3  # the share of a thin wall that is fast
_HELIX_DEG = 60.0  # fibres turn from this angle at the endocardium to minus it at the epicardium


@dataclass(frozen=True, eq=False)
class Ventricles:
    """The walls, and a frame: `base` is the centre of the left ventricle's opening."""

    left: Surface
    right: Surface
    epicardium: Surface
    base: Floats
    long_axis: Floats  # from base to apex
    lateral_axis: Floats  # from the septum to the left free wall
    length: float
    handedness: int = 1  # -1 in dextrocardia, where angles and fibres turn the other way

    @property
    def axes(self) -> Floats:
        """The heart's own frame, as rows: towards the lateral wall, the inferior one, the apex."""
        inferior = self.handedness * np.cross(self.lateral_axis, self.long_axis)
        return np.array([self.lateral_axis, inferior, self.long_axis])

    def to_body(self, points: Floats) -> Floats:
        """From mm along `axes` from `base`, to LPS."""
        return self.base + points @ self.axes

    def to_heart(self, points: Floats) -> Floats:
        return (points - self.base) @ self.axes.T

    def height(self, points: Floats) -> Floats:
        """Each point's position along the long axis: 0 at the base, 1 at the apex."""
        return (points - self.base) @ self.long_axis / self.length

    def angle(self, points: Floats) -> Floats:
        """Degrees about the long axis: 0 lateral, 90 inferior, ±180 septal, -90 anterior."""
        lateral, inferior, _ = self.to_heart(points).T
        return np.degrees(np.arctan2(inferior, lateral))

    def from_endocardium(self, points: Floats) -> Floats:
        """Each point's distance from the endocardium, in mm."""
        return np.minimum(self.left.distance(points), self.right.distance(points))

    def depth(self, points: Floats) -> Floats:
        """Transmural depth: 0 on the left endocardium, 1 on the epicardium and right septum.

        The right ventricle's thin wall comes out near 1 throughout.
        """
        inner = self.left.distance(points)
        outer = np.minimum(self.epicardium.distance(points), self.right.distance(points))
        return inner / np.maximum(inner + outer, 1e-9)

    def site(self, side: Side, height: float, angle_deg: float) -> Floats:
        """The first endocardium of that ventricle in this direction from the long axis."""
        points = getattr(self, side).points
        turn = np.radians((self.angle(points) - angle_deg + 180) % 360 - 180)
        from_axis = np.linalg.norm(np.cross(points - self.base, self.long_axis), axis=1)
        off_ray = np.hypot((self.height(points) - height) * self.length, 30 * turn)
        return points[np.argmin(off_ray + 0.3 * from_axis)]

    def fibres(self, points: Floats) -> Floats:
        """(k, 3) unit directions: a helix that turns through the wall, the septum being left's."""
        walls = self.left, self.right, self.epicardium
        offsets = np.array([points - wall.closest(points)[0] for wall in walls])
        distances = np.linalg.norm(offsets, axis=2)
        # The wall lies between its two nearest surfaces; the first of them is its inside.
        inner, outer = np.sort(np.argsort(distances, axis=0)[:2], axis=0)
        at = np.arange(len(points))
        depth = distances[inner, at] / (distances[inner, at] + distances[outer, at])
        outward = unit(offsets[inner, at] - offsets[outer, at])
        around = unit(np.cross(outward, self.long_axis) + 1e-6 * self.lateral_axis)
        helix = np.radians(self.handedness * _HELIX_DEG * (1 - 2 * depth))[:, None]
        return np.cos(helix) * around + np.sin(helix) * np.cross(outward, around)


def ventricular_surface(mesh: Mesh) -> Surface:
    below_node = Region.HIS, Region.BRANCHES, Region.PURKINJE, Region.VENTRICLES
    return mesh.boundary(mesh.cells_in(below_node))[0]


def find_ventricles(mesh: Mesh, dextrocardia: bool = False) -> Ventricles:
    """Find the left and right endocardium and the epicardium, for ventricular coordinates."""
    muscle, usual = ventricular_surface(mesh), USUAL_AXES * (MIRROR if dextrocardia else 1)
    centres, normals = face_centres(muscle), unit(muscle.area_vectors)
    left, right = _left_and_right(muscle, centres, usual[0])
    areas = np.linalg.norm(muscle.area_vectors, axis=1)
    in_left, in_right = (np.average(centres[s], axis=0, weights=areas[s]) for s in (left, right))

    # A cup's normals add up to its opening. A closed cavity says nothing, so assume the usual.
    opening = muscle.area_vectors[left].sum(axis=0)
    # An opening that faces an unusual way must be the wider to count.
    is_cup = max(opening @ usual[2], np.linalg.norm(opening) / 2) > 0.05 * areas[left].sum()
    long_axis = -unit(opening) if is_cup else -usual[2]
    lateral_axis = unit(np.cross(long_axis, np.cross(in_left - in_right, long_axis)))
    along = (centres - in_left) @ long_axis
    top = along[left].min()
    on_base = (normals @ long_axis < -0.9) & (along < top + 10)
    return Ventricles(
        left=part_of(muscle, left),
        right=part_of(muscle, right),
        epicardium=part_of(muscle, ~left & ~right & ~on_base),
        base=in_left + top * long_axis,
        long_axis=long_axis,
        lateral_axis=lateral_axis,
        length=float(along.max() - top),
        handedness=-1 if dextrocardia else 1,
    )


def with_purkinje_layer(mesh: Mesh, dextrocardia: bool = False) -> Mesh:
    """Relabel the muscle that lines the cavities as the Purkinje layer, except near the base."""
    ventricles = find_ventricles(mesh, dextrocardia)
    cells = np.flatnonzero(mesh.regions == Region.VENTRICLES)
    centres = mesh.centres[cells]
    inward = ventricles.from_endocardium(centres)
    lining = (inward < FAST_LAYER) & (ventricles.height(centres) > _BARE_BASE)
    # Thin walls would be fast throughout, and lose the gradient of recovery that keeps T upright.
    if np.average(lining, weights=mesh.volumes[cells]) > _MOST_FAST:
        walls = ventricles.left, ventricles.right, ventricles.epicardium
        thickness = np.sort([wall.distance(centres) for wall in walls], axis=0)[:2].sum(axis=0)
        lining &= inward < _FAST_DEPTH * thickness
    regions = mesh.regions.copy()
    regions[cells[lining]] = Region.PURKINJE
    return replace(mesh, regions=regions)


def _left_and_right(muscle: Surface, centres: Floats, leftwards: Floats) -> tuple[Bools, Bools]:
    """The two largest cavities' faces, or two halves of the only one's."""
    one, *others = find_cavities(muscle).linings
    lateral = centres @ leftwards
    if others:
        other = others[0]
        return (one, other) if lateral[one].mean() > lateral[other].mean() else (other, one)
    left = lateral > lateral[one].mean()
    return one & left, one & ~left
