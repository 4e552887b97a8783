"""A body's anatomy as surfaces. The template supplies any organ that was not given."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface

from . import template_heart
from .cavities import hidden_share
from .fit_to_chest import CLEARANCE_MM, Chest, HeartPose, depth_under, in_fitted_lungs
from .given_heart import GivenHeart
from .human_ranges import ATRIA, LUNGS, check_ventricles
from .sides import mirrored, mirrored_body

_IN_CHAMBER = 0.75  # of the directions from a point in an atrium, at least these meet muscle


@dataclass(frozen=True, eq=False)
class Anatomy:
    """`heart` is the template in a pose, or a patient's own.

    Without `lungs`, the template's are fitted. Without `blood`, the heart's cavities are filled.
    `unmoved` is a patient's own heart before the config moved it, which is what can be judged.
    The heart `is_located` if the patient's files show where in this torso it lies.
    """

    torso: Surface
    chest: Chest
    heart: HeartPose | GivenHeart
    lungs: tuple[Surface, ...] | None = None
    blood: tuple[Surface, ...] | None = None
    dextrocardia: bool = False
    unmoved: GivenHeart | None = None
    is_located: bool = False

    def __post_init__(self) -> None:
        self._require_heart_inside()
        for name, organs in ("lungs", self.lungs), ("blood", self.blood):
            for organ in organs or ():
                if self.torso.contains(organ.points).mean() < 0.5 or organ.volume < 1000:
                    raise InputError(
                        f"A surface in anatomy.{name} lies outside the torso or holds under 1 ml. "
                        "Give all surfaces in one unit and one frame."
                    )

    def _require_heart_inside(self) -> None:
        outline = self.heart_outline
        depths = depth_under(self.torso, outline)
        if depths.min() >= CLEARANCE_MM:
            return
        finding = f"The heart {_describe(depths.min())}."
        own = self.unmoved or self.heart
        if isinstance(own, GivenHeart) and not self.torso.contains(own.muscle.points).all():
            raise InputError(
                f"{finding} Give the heart and the torso in one unit and one frame, or set "
                "anatomy.place_heart = true. If it was placed, change [anatomy.heart]."
            )
        face = self.torso.closest(outline[depths.argmin()])[1][0]
        outward = self.torso.area_vectors[face]
        axis = np.abs(outward).argmax()
        raise InputError(
            f"{finding} {'Lower' if outward[axis] > 0 else 'Raise'} "
            f"anatomy.heart.{('left_mm', 'back_mm', 'up_mm')[axis]}, lower anatomy.heart.scale, "
            "or enlarge the torso."
        )

    @property
    def heart_outline(self) -> Floats:
        if isinstance(self.heart, GivenHeart):
            return self.heart.muscle.points
        return self.heart.to_body(template_heart.outline())

    def in_lungs(self, points: Floats) -> Bools:
        if self.lungs is None and self.dextrocardia:
            body = mirrored_body(self.torso, self.chest)
            return in_fitted_lungs(*body, mirrored(points, self.chest))
        if self.lungs is None:
            return in_fitted_lungs(self.torso, self.chest, points)
        return _in_any(self.lungs, points)

    def in_blood(self, points: Floats) -> Bools:
        """Whether (k, 3) points, which must be outside the myocardium, lie in a chamber."""
        heart = self.heart
        if self.blood is not None:
            blood = _in_any(self.blood, points)
        elif isinstance(heart, HeartPose):
            blood = template_heart.in_chambers(heart.to_heart(points))
        else:
            blood = _depth_in_hull(heart.ventricles, points) > 3  # not the grooves
        if isinstance(heart, GivenHeart) and heart.atria:
            near = ~blood & (_depth_in_hull(heart.muscle, points) > 0)
            blood[near] = hidden_share(heart.muscle, points[near]) > _IN_CHAMBER
        return blood

    def check_ranges(self) -> list[str]:
        """Notes on given organs of unusual size. Refuses those that no one has."""
        notes = []
        if isinstance(heart := self.unmoved or self.heart, GivenHeart):
            notes += check_ventricles(heart.ventricles, self.chest, self.dextrocardia)
            notes += ATRIA.notes(heart.atria.volume) if heart.atria else []
        if self.lungs:
            notes += LUNGS.notes(sum(lung.volume for lung in self.lungs))
        return notes


def basic_torso(height_mm: float, girth_mm: float, depth_mm: float) -> Surface:
    """A box with rounded edges, of this girth and depth."""
    import trimesh  # slow to import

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


def _depth_in_hull(surface: Surface, points: Floats) -> Floats:
    """Negative outside the convex hull, and -1 beyond its box."""
    import trimesh

    hull = trimesh.convex.convex_hull(surface.points)
    near = np.all((points > hull.bounds[0]) & (points < hull.bounds[1]), axis=1)
    depth = np.full(len(points), -1.0)
    if near.any():
        depth[near] = depth_under(Surface(hull.vertices, hull.faces), points[near])
    return depth
