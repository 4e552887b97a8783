"""A body as surfaces: what was given, and the template for the rest."""

from dataclasses import dataclass

import numpy as np
import trimesh

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface

from . import template_heart
from .fit_to_chest import CLEARANCE_MM, Chest, HeartPose, depth_under, in_fitted_lungs

VENTRICLES_SPAN_MM = (40, 250)


@dataclass(frozen=True, eq=False)
class Anatomy:
    """`heart` is the template in a pose, or the surface of a patient's ventricular muscle.

    Without `lungs`, the template's are fitted. Without `blood`, the heart's cavities are filled.
    """

    torso: Surface
    chest: Chest
    heart: HeartPose | Surface
    lungs: tuple[Surface, ...] | None = None
    blood: tuple[Surface, ...] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.heart, Surface):
            _require_patient_heart(self.torso, self.chest, self.heart)
        elif (depth := depth_under(self.torso, self.heart_outline).min()) < CLEARANCE_MM:
            raise InputError(
                f"The heart {_describe(depth)}. Reduce left_mm, back_mm, up_mm or scale under "
                "[anatomy.heart], or enlarge the torso."
            )
        for name, organs in ("lungs", self.lungs), ("blood", self.blood):
            for organ in organs or ():
                if self.torso.contains(organ.points).mean() < 0.5 or organ.volume < 1000:
                    raise InputError(
                        f"A surface in anatomy.{name} lies outside the torso or holds under 1 ml. "
                        "Give all surfaces in one unit and one frame."
                    )

    @property
    def heart_outline(self) -> Floats:
        if isinstance(self.heart, Surface):
            return self.heart.points
        return self.heart.to_body(template_heart.outline())

    def in_lungs(self, points: Floats) -> Bools:
        if self.lungs is None:
            return in_fitted_lungs(self.torso, self.chest, points)
        return _in_any(self.lungs, points)

    def in_blood(self, points: Floats) -> Bools:
        """Whether (k, 3) points, which must be outside the myocardium, lie in a chamber."""
        if self.blood is not None:
            return _in_any(self.blood, points)
        if isinstance(self.heart, HeartPose):
            return template_heart.in_chambers(self.heart.to_heart(points))
        hull = trimesh.convex.convex_hull(self.heart.points)
        return depth_under(Surface(hull.vertices, hull.faces), points) > 3  # not the grooves


def basic_torso(height_mm: float, girth_mm: float, depth_mm: float) -> Surface:
    """A box with rounded edges, of this girth and depth."""
    radius = 0.3 * depth_mm
    width = (girth_mm + (8 - 2 * np.pi) * radius) / 2 - depth_mm
    if width < depth_mm:
        raise InputError("The torso would be deeper than wide. Raise its girth or lower its depth.")
    box = trimesh.creation.box((width, depth_mm, height_mm))
    points, triangles = box.vertices, box.faces
    for _ in range(6):
        points, triangles = trimesh.remesh.subdivide(points, triangles)
    core = np.clip(points, box.bounds[0] + radius, box.bounds[1] - radius)
    outward = (points - core) / np.linalg.norm(points - core, axis=1, keepdims=True)
    return Surface(core + radius * outward, triangles)


def _in_any(organs: tuple[Surface, ...], points: Floats) -> Bools:
    inside = np.zeros(len(points), dtype=bool)
    for organ in organs:
        inside |= organ.contains(points)
    return inside


def _describe(depth: float | np.floating) -> str:
    if depth < 0:
        return f"reaches {-depth:.0f} mm outside the torso"
    return f"comes within {depth:.1f} mm of the skin, and needs {CLEARANCE_MM:g} mm"


def _require_patient_heart(torso: Surface, chest: Chest, ventricles: Surface) -> None:
    span = np.ptp(ventricles.points, axis=0).max()
    if not VENTRICLES_SPAN_MM[0] <= span <= VENTRICLES_SPAN_MM[1]:
        raise InputError(
            f"The ventricles span {span:.3g} mm, but a heart's span {VENTRICLES_SPAN_MM[0]} to "
            f"{VENTRICLES_SPAN_MM[1]} mm. Give all surfaces in anatomy.unit."
        )
    if (depth := depth_under(torso, ventricles.points).min()) < CLEARANCE_MM:
        raise InputError(
            f"The heart {_describe(depth)}. Give anatomy.ventricles and anatomy.torso in one "
            "unit and one frame."
        )
    require_heart_left_and_front(ventricles.points.mean(axis=0), chest)


def require_heart_left_and_front(centre: Floats, chest: Chest) -> None:
    """Refuse a heart on the wrong side, which means wrong axes more often than dextrocardia."""
    left, back, _ = centre - chest.centre
    if left < -10 or back > 0.1 * chest.depth:
        side, letters = ("right side", "L and R") if left < -10 else ("back", "A and P")
        raise InputError(
            f"The heart lies in the {side} of the chest, so anatomy.axes is probably wrong. "
            f"Try exchanging {letters} in it."
        )
