"""Which way a scanned body lies, and which of its points are the trunk's."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.symmetry import mirror_plane
from leadshift.geometry.torso.outline import CELL_MM
from leadshift.geometry.torso.template import HEIGHT_MM, template_torso

from .background import SIZE_ADVICE, Plane
from .cloud import Patches, pose_of
from .front_view import TEMPLATE_HALF_BREADTH, FrontView, Span, front_view, span_of, trunk_sides

CHEST_BREADTHS_MM = (205, 540)  # from a schoolchild's to a very large adult's
_MAX_MISFIT_MM = 14.0
_LEAST_FACING = 0.3  # the cosine at which skin that turns from a camera still returns its depth


@dataclass(frozen=True, eq=False)
class Orientation:
    """`pose` (4, 4) takes the scan to the body's axes, with x = 0 on its midline.

    The other fields are in those axes. `support` is the couch or wall that the back may rest on.
    """

    pose: Floats
    view: FrontView
    span: Span
    misfit_mm: float = 0.0
    support: Plane | None = None
    is_ambiguous: bool = False  # whether another orientation fits nearly as well

    def template(self) -> Surface:
        """The template torso, stretched to the body's size and put in its place."""
        torso, outline = template_torso(), self.view.outline
        wide = outline.half_breadth / TEMPLATE_HALF_BREADTH
        points = (torso.points - (0, 0, HEIGHT_MM)) * (wide, wide, self.span.height_mm / HEIGHT_MM)
        sternum = self.view.depth_in(0, 0.3)
        known = np.isfinite(sternum)
        front = np.interp(self.span.level(0.3), outline.z[known], sternum[known])
        shift = np.array([0, front + 117 * wide, self.span.shoulders])
        return Surface(points + shift, torso.triangles)

    def reach(self, z: Floats, sides: Floats | None = None) -> Floats:
        """(2, n): how far the trunk and shoulders were seen to reach right and left, at each z."""
        outline, armpit = self.view.outline, self.span.level(0.33)
        reaches = []
        for side in self.view.sides if sides is None else sides:
            seen = np.interp(z, outline.z, side)
            # Above the armpit no groove parts arm from chest, so the flank is carried upward.
            flank = np.interp(armpit, outline.z, side) + 0.15 * (z - armpit)
            reaches.append(np.where(z > armpit, np.minimum(seen, flank), seen))
        middle = len(outline.x) // 2
        rows = np.clip(np.searchsorted(outline.z, z), 0, len(outline.z) - 1)
        widths = [outline.body[:, :middle].sum(axis=1), outline.body[:, middle:].sum(axis=1)]
        shoulders = np.minimum(CELL_MM * np.array(widths)[:, rows], 1.45 * outline.half_breadth)
        return np.where(z > self.span.level(0.17), shoulders, reaches)

    def on_trunk(self, points: Floats, sides: Floats | None = None) -> Bools:
        """Whether (n, 3) points are clear of the head, arms and legs."""
        span, (x, _, z) = self.span, points.T
        right, left = self.reach(z, sides) + 3
        below_chin = (np.abs(x) > 0.5 * self.view.outline.half_breadth) | (z < span.shoulders - 20)
        within = (z > span.level(0.93)) & (z < span.shoulders + 25)
        return within & below_chin & (x > -right) & (x < left)

    def near_trunk(self, points: Floats) -> Bools:
        """As `on_trunk`, with room for an electrode on a flank, and a sticker under the throat."""
        x, _, z = points.T
        throat = (np.abs(x) < 60) & (np.abs(z - self.span.shoulders) < 40)
        return self.on_trunk(points, self.view.sides + 12) | throat

    def trunk(self, patches: Patches) -> Patches:
        """The trunk's patches, in the body's axes. The back has its own grooves by the arms."""
        patches = patches.moved(self.pose)
        within = self.on_trunk(patches.points)
        behind = patches.points[:, 1] > self.template().points[:, 1].mean() + 20
        if behind.mean() > 0.2:
            from_behind = patches.points * (1, -1, 1)
            sides = trunk_sides(from_behind, patches.spacing_mm, self.view.outline.z)
            sides = np.minimum(sides, self.view.sides + 30)
            within[behind] = self.on_trunk(patches.points[behind], sides)
        # A surface that is closed at the waist has a lid there, which is no skin.
        lid = (np.abs(patches.normals[:, 2]) > 0.85) & (
            patches.points[:, 2] < self.span.level(0.48)
        )
        return patches.where(within & ~lid)


def find_orientation(
    patches: Patches,
    expected: Floats,
    planes: list[Plane],
    sight: Floats | None,
    *,
    certain: bool = False,
) -> Orientation:
    """The orientation in which the template fits best. Refuses what is no body of a human size.

    `expected` (3, 3) has rows left, back and up. If `certain`, the body is within 45° of them.
    `sight` (3,) is the way that the camera looked, if there was only one view.
    """
    _check_extent(patches)
    # A camera says which side faces it; a bare cloud's axes are only a habit.
    penalty = 1.5 if patches.outward else 1.04
    orientations = []
    for left, offset, asymmetry in _mirror_planes(patches, expected[0], planes, sight):
        back = _broadest_face(patches, left)
        for ahead, upward in product((1, -1), repeat=2):
            axes = np.array([ahead * upward * left, ahead * back, upward * np.cross(left, back)])
            is_expected = np.diag(axes @ expected.T).min() > 0.7
            facing_away = patches.outward and patches.normals.mean(axis=0) @ axes[1] > 0.35
            if (facing_away or certain) and not is_expected:
                continue
            if orientation := _tried(patches, pose_of(axes, -axes @ (offset * left))):
                orientations.append(
                    (orientation.misfit_mm * asymmetry * (is_expected or penalty), orientation)
                )
    if not orientations:
        advice = "Check --axes, or leave it out." if certain else SIZE_ADVICE
        raise InputError(f"No body is in view: nothing has the outline of a chest. {advice}")
    least, best = min(orientations, key=lambda pair: pair[0])
    _check_chest(best)
    rivals = [s for cost, s in orientations if s is not best and cost < 1.08 * penalty * least]
    if len(rivals) >= 3 and all(abs(s.misfit_mm / best.misfit_mm - 1) < 0.1 for s in rivals):
        raise InputError("No body is in view: what is there looks the same from every side.")
    return replace(_settled(best, patches, expected, planes), is_ambiguous=bool(rivals))


def _mirror_planes(
    patches: Patches, expected: Floats, backdrops: list[Plane], sight: Floats | None
) -> list[tuple[Floats, float, float]]:
    """The few best planes of symmetry: normal, offset, and how many times worse than the best."""
    sample = patches.at_most(6000)
    across, along, thin = np.linalg.eigh(sample.normals.T @ sample.normals)[1].T
    starts = [np.cos(a) * across + np.sin(a) * along for a in np.arange(6) * np.pi / 6]
    # Someone on a couch lies square to it, wherever the camera stands.
    on_couch = [expected - (expected @ plane.normal) * plane.normal for plane in backdrops[:1]]
    starts += [left / np.linalg.norm(left) for left in on_couch if np.linalg.norm(left) > 0.5]
    rim = 1.3 * sample.spacing_mm
    found = [mirror_plane(sample.points, sample.normals, s, rim) for s in (expected, thin, *starts)]
    found.sort(key=lambda plane: plane[2])
    planes: list[tuple[Floats, float, float]] = []
    for normal, offset, misfit in found:
        worse = (misfit + 1) / (found[0][2] + 1)
        if worse < 2 and all(abs(normal @ other[0]) < 0.94 for other in planes):
            planes.append((normal, offset, worse))
    if sight is None:
        return planes[:3]
    return [
        (*_evenly_seen(sample, normal, offset, sight, rim), worse)
        for normal, offset, worse in planes[:3]
    ]


def _evenly_seen(
    sample: Patches, normal: Floats, offset: float, sight: Floats, rim_mm: float
) -> tuple[Floats, float]:
    """The plane again, from only the skin whose mirror image faces the camera too.

    A slanting view shows one flank and not the other, which draws the plane toward the camera.
    """
    for _pass in range(2):
        mirrored = sample.normals - 2 * np.outer(sample.normals @ normal, normal)
        both = np.maximum(sample.normals @ sight, mirrored @ sight) < -_LEAST_FACING
        if both.mean() < 0.5:
            break
        normal, offset, _ = mirror_plane(sample.points[both], sample.normals[both], normal, rim_mm)
    return normal, offset


def _broadest_face(patches: Patches, left: Floats) -> Floats:
    """(3,): the direction, square to `left`, that most skin faces or faces away from."""
    flat = patches.normals - np.outer(patches.normals @ left, left)
    return np.linalg.eigh(flat.T @ flat)[1][:, 2]


def _measured(patches: Patches, pose: Floats) -> Orientation | None:
    view = front_view(patches.moved(pose).points, patches.spacing_mm)
    if view is None or np.isnan(view.depth_in(0, 0.3)).all():
        return None
    return Orientation(pose, view, span_of(view))


def _tried(patches: Patches, pose: Floats) -> Orientation | None:
    """The orientation, pitched to suit the template, with how badly the template then fits."""
    if not (orientation := _measured(patches, pose)):
        return None
    points = patches.at_most(5000).moved(pose)
    points = points.where(orientation.on_trunk(points.points)).at_most(900)
    if len(points.points) < 100:
        return None
    template = orientation.template()
    centre = np.array([0, template.points[:, 1].mean(), orientation.span.level(0.3)])
    x, y, z = (template.points - centre).T
    zero = np.zeros_like(x)
    # Shift back, pitch, widen and deepen, each at about its spread among people.
    modes = [(zero, zero + 50, zero), (zero, -z / 5, y / 5), (x / 12, zero, zero)]
    # Breasts and a belly stand out of the front.
    share = 0.3 - z / orientation.span.height_mm
    across = np.abs(x) / orientation.view.outline.half_breadth
    breasts = np.exp(-(((across - 0.55) / 0.4) ** 2) - ((share - 0.36) / 0.09) ** 2)
    belly = np.exp(-((across / 0.75) ** 2) - ((share - 0.7) / 0.2) ** 2)
    modes += [(zero, -25 * mound * (y < 0), zero) for mound in (breasts, belly)]
    basis = np.array([*modes, (zero, y / 8, zero)]).T
    amounts = np.zeros(6)
    for scale in (40, 25, 15, 12, 12):
        nodes = template.points + basis @ amounts
        gap, nearest = KDTree(nodes, balanced_tree=False).query(points.points)
        normals = template.node_normals[nearest]
        miss = np.sum((points.points - nodes[nearest]) * normals, axis=1)
        slopes = np.einsum("ni,nik->nk", normals, basis[nearest])
        weighted = slopes.T * (0.05 / (scale**2 + gap**2))
        amounts += np.linalg.solve(weighted @ slopes + np.eye(6), weighted @ miss - amounts)
        amounts[3:5] = np.maximum(amounts[3:5], 0)
    tilt = 1 - points.agreement(normals)
    misfit = np.minimum(np.abs(miss) + 20 * tilt, 30).mean() * _oddness(orientation, points)
    pitch = Rotation.from_rotvec([-np.arctan(amounts[1] / 5), 0, 0]).as_matrix()
    return Orientation(pose_of(pitch) @ pose, orientation.view, orientation.span, float(misfit))


def _oddness(orientation: Orientation, trunk: Patches) -> float:
    """A factor on the misfit, for an outline that is unlike a body's."""
    outline, span = orientation.view.outline, orientation.span
    neck = outline.ends(0, 0.2)[1] - outline.shoulders
    above = outline.z[outline.body.any(axis=1)].max() - span.shoulders
    length = float(np.ptp(trunk.points[:, 2])) / span.height_mm
    return (
        (0.75 if neck > 25 else 1.5 if neck < -25 else 1.0)
        * (1.6 if above > 0.75 * span.height_mm else 1.0)
        * max(1.0, 0.5 / length)
    )


def _settled(
    orientation: Orientation, patches: Patches, expected: Floats, planes: list[Plane]
) -> Orientation:
    """With the pitch of a couch or a level camera, since posture tips the chest by some degrees."""
    axes = orientation.pose[:3, :3]
    chest = np.array([0, np.nanmin(orientation.view.depth_in(0, 0.3)), orientation.span.level(0.3)])
    chest = np.linalg.solve(orientation.pose, np.r_[chest, 1])[:3]
    behind = [p for p in planes if p.normal @ axes[1] < -0.93 and p.covers(chest[None], 60)[0]]
    support = min(behind, key=lambda plane: float(plane.height(chest)), default=None)
    if support:
        guide = -support.normal
    else:
        guide = max((*expected, *-expected), key=lambda axis: float(axis @ axes[1]))
    angle = np.arctan2(guide @ axes[2], guide @ axes[1])
    trust = np.clip((20 if support else 13) / 4 - abs(np.degrees(angle)) / 4, 0, 1)
    pose = pose_of(Rotation.from_rotvec([-trust * angle, 0, 0]).as_matrix()) @ orientation.pose
    final = _measured(patches, pose)
    if final is None:
        raise InputError(f"No body is in view: nothing has the outline of a chest. {SIZE_ADVICE}")
    return Orientation(
        pose, final.view, final.span, orientation.misfit_mm, support and support.moved(pose)
    )


def _check_extent(patches: Patches) -> None:
    centred = patches.points - patches.points.mean(axis=0)
    principal = centred @ np.linalg.eigh(centred.T @ centred)[1]
    thickness, width, length = np.ptp(np.percentile(principal, [1, 99], axis=0), axis=0)
    if thickness < min(25, 0.1 * width) or (width > 700 and thickness < 0.06 * width):
        raise InputError(
            f"No body is in view, only a flat surface of {length:.0f} by {width:.0f} mm. "
            f"Point the camera at the chest, from 0.8 to 2.5 m. {SIZE_ADVICE}"
        )
    if length > 2600 or length < 220 or width < 150:
        raise InputError(
            f"What is in view measures {length:.0f} by {width:.0f} mm, an impossible size for a "
            f"body; small children are not supported. {SIZE_ADVICE}"
        )


def _check_chest(orientation: Orientation) -> None:
    view = orientation.view
    breadth, (low, high) = 2 * view.outline.half_breadth, CHEST_BREADTHS_MM
    if breadth < low:
        raise InputError(
            f"No body that can be scanned is in view: its chest would be {breadth:.0f} mm broad. "
            f"Small children, with a chest under {low} mm broad, are not supported: give their "
            f"measures in a config's [anatomy.body]. Show anyone else from the front. {SIZE_ADVICE}"
        )
    if breadth > high:
        raise InputError(
            f"No body is in view, or it has an impossible size: its chest would be {breadth:.0f} "
            f"mm broad, and people's are up to {high} mm. Show it from the front. {SIZE_ADVICE}"
        )
    curve = view.depth_in(0.75, 0.95) - view.depth_in(0, 0.5)
    curve = curve[np.isfinite(curve)]
    if orientation.misfit_mm > _MAX_MISFIT_MM or not len(curve) or np.percentile(curve, 75) < 6:
        raise InputError(
            "No body is in view: what is there is not shaped like a chest. Show the trunk from "
            f"the front, from the shoulders to the waist at least. {SIZE_ADVICE}"
        )
