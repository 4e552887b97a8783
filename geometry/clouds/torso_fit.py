"""Bending the template torso onto a scan.

The skin is the template plus a sum of smooth modes, each with a Gaussian prior. Seen points, the
usual back of a chest, a couch and a tape measure are all linear observations of the modes'
amounts, so one least-squares solve weighs them against each other. Fine detail follows, where the
skin was seen.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import ConvexHull, KDTree

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import neighbour_mean
from leadshift.geometry.surfaces.repair import repair
from leadshift.geometry.torso.standard_sites import Proportions

from .cloud import Patches
from .orientation import Orientation
from .usual_back import outermost, reaches, usual_back

DEPTH_PER_BREADTH, DEPTH_PER_BREADTH_SD = 0.69, 0.05  # of a chest; the mean is the template's
_COUCH_GAP_MM, _COUCH_SD_MM = 5.0, 9.0  # between a couch and the back, at the level of V2
_SHOULDER_BLADES = 0.16  # how far they stand out of the template, in half breadths
_HIDDEN_MM = 28.0  # how much of a flank a camera can miss, behind an arm or at a grazing angle
_POINT_SD_MM = 8.0  # well above the noise, since neighbouring points share their errors


@dataclass(frozen=True, eq=False)
class TorsoFit:
    """A closed torso in the body's axes, and which of its nodes (n,) were seen.

    `back` says where its back came from: "seen", "girth", "couch" or "prior". `untaped_mm` is the
    chest's girth by the points alone, before any tape or couch had a say.
    """

    torso: Surface
    seen: Bools
    back: str
    untaped_mm: float
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Observation:
    """`slopes @ step = miss`, each row divided by its standard deviation."""

    slopes: Floats
    miss: Floats


def fit_torso(trunk: Patches, orientation: Orientation, girth_mm: float | None = None) -> TorsoFit:
    """Deform the template torso to fit the trunk's patches, which are in the body's axes."""
    # The usual back follows from the flanks. Where arms hide those, only a chest's breadth is left.
    template, hidden = orientation.template(), orientation.view.arms_hide_flanks(orientation.span)
    if hidden:
        template = _with_shoulder_blades(template, orientation)
    rays = _rays(template, orientation)
    modes = _modes(template, rays, orientation)
    level = orientation.span.level(Proportions().fourth_space)
    ring = np.flatnonzero(np.abs(template.points[:, 2] - level) < 7)
    spine = ring[rays[ring, 1] > 0.8 * np.linalg.norm(rays[ring], axis=1)]
    sample = trunk.at_most(4000)

    torso, amounts, on_couch = template, np.zeros(modes.shape[2]), False
    for step, scale in enumerate((40, 30, 22, 16, 12, 10, 8, 8, 8)):
        observations = [_skin(torso, modes, sample, scale), _flanks(torso, modes, orientation)]
        if hidden:
            observations.append(_usual_depth(torso, modes, ring, template))
        elif step >= 2:  # by now the front is near its place
            observations.append(_usual_back(torso, modes, orientation))
        if step == 4:  # by now the front and the breadth are known
            on_couch = _rests_on_support(torso, ring, orientation)
            untaped_mm = float(ConvexHull(torso.points[ring, :2]).area)  # its perimeter
        if on_couch and not girth_mm:
            observations.append(_couch(torso, modes, ring, orientation))
        if girth_mm and step >= 4:
            observations.append(_tape(torso, modes, ring, girth_mm))
        slopes = np.vstack([o.slopes for o in observations])
        miss = np.concatenate([o.miss for o in observations])
        amounts += np.linalg.solve(
            slopes.T @ slopes + np.eye(len(amounts)), miss @ slopes - amounts
        )
        torso = Surface(
            template.points + np.tensordot(modes, amounts.astype("f4"), 1), template.triangles
        )

    back_seen = _seen(torso, trunk)[spine].mean() > 0.5
    torso = _detailed(torso, _rays(torso, orientation), trunk)
    torso, notes = repair(torso)
    back = "seen" if back_seen else "girth" if girth_mm else "couch" if on_couch else "prior"
    return TorsoFit(torso, _seen(torso, trunk), back, untaped_mm, tuple(notes))


def _with_shoulder_blades(template: Surface, orientation: Orientation) -> Surface:
    """Shoulder blades and the muscles behind the armpits make a back squarer than a front."""
    share, angle = _chart(template, orientation)
    corner = np.exp(
        -0.5 * ((angle - 0.69 * np.pi) / 0.33) ** 2 - 0.5 * ((share - 0.25) / 0.12) ** 2
    )
    moves = _SHOULDER_BLADES * orientation.view.outline.half_breadth * corner
    return Surface(
        template.points + moves[:, None] * _rays(template, orientation), template.triangles
    )


def _chart(torso: Surface, orientation: Orientation) -> tuple[Floats, Floats]:
    """Each node's share of the height below the shoulders, and its angle round from the front."""
    x, y, z = torso.points.T
    angle = np.arctan2(np.abs(x), (y.mean() - y) / DEPTH_PER_BREADTH)
    return (orientation.span.shoulders - z) / orientation.span.height_mm, angle


def _rays(torso: Surface, orientation: Orientation) -> Floats:
    """(n, 3): from the trunk's core out to each node. Moves along these cannot cross."""
    z = np.clip(torso.points[:, 2], orientation.span.level(0.85), orientation.span.level(0.2))
    rays = torso.points - np.column_stack([0 * z, 0 * z + torso.points[:, 1].mean(), z])
    return rays / np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 100)


def _modes(template: Surface, rays: Floats, orientation: Orientation) -> Floats:
    """(n, 3, k): how far each node moves, in mm, for one standard deviation of each mode."""
    span, half = orientation.span, orientation.view.outline.half_breadth
    x, y, _ = (template.points - template.points.mean(axis=0) * (0, 1, 0)).T
    share, angle = _chart(template, orientation)
    ahead, behind = (np.logaddexp(0, s * 8 * y / (DEPTH_PER_BREADTH * half)) / 8 for s in (-1, 1))
    shoulder = np.clip(1 - (share - 0.1) / 0.14, 0, 1)
    levels = _bumps(share, np.linspace(-0.1, 1.1, 11))
    spots = _bumps(angle, np.linspace(0, np.pi, 14))[:, :, None]
    spots = (spots * _bumps(share, np.linspace(0, 1, 18))[:, None, :]).reshape(len(x), -1)
    # Shoulder blades and the muscles behind the armpits make some backs much squarer than others.
    corners = np.exp(-0.5 * ((angle[:, None] - np.pi * np.array([0.58, 0.72])) / 0.28) ** 2)
    corners *= np.exp(-0.5 * ((share[:, None] - 0.27) / 0.14) ** 2)
    left, back, up = np.eye(3)

    def along(direction: Floats, *sizes: Floats) -> Floats:
        return (
            np.atleast_2d(direction).astype("f4")[..., None]
            * np.column_stack(sizes).astype("f4")[:, None]
        )

    one, (xs, behinds) = np.ones_like(x), (x[:, None], behind[:, None])
    lifted = 12 if "shoulders" in span.inferred else 1
    return np.concatenate(
        [
            along(left, 5 * one, 0.12 * x, 0.05 * xs * levels, 3 * levels),
            along(left, 15 * shoulder * np.sign(x) * np.clip(np.abs(x) / half - 0.7, 0, 0.5) / 0.5),
            along(back, 50 * one, 0.1 * y, 70 * behind, 10 * levels),
            along(back, 12 * ahead[:, None] * levels, 6 * behinds * levels),
            along(up, lifted * one, 0.1 * shoulder * (np.abs(x) - 0.67 * half)),
            0.03 * (along(left, -y) + along(back, x)),  # a turn about the long axis
            along(rays, 5 * np.sin(2 * angle) ** 2, (9 - 3 * behinds) * spots, 30 * corners),
        ],
        axis=2,
    )


def _bumps(values: Floats, knots: Floats) -> Floats:
    """(n, knots): overlapping bells, whose squares sum to about one."""
    return 0.84 * np.exp(-0.5 * ((values[:, None] - knots) / (0.8 * (knots[1] - knots[0]))) ** 2)


def _matches(torso: Surface, patches: Patches, scale_mm: float) -> tuple[Ints, Floats, Floats]:
    """Each patch's nearest node, its height over the skin there, and its weight from 0 to 1."""
    gap, nearest = KDTree(torso.points, balanced_tree=False).query(patches.points)
    normals = torso.node_normals[nearest]
    miss = np.sum((patches.points - torso.points[nearest]) * normals, axis=1)
    parallel = np.clip((patches.agreement(normals) - 0.35) / 0.4, 0, 1)
    return nearest, miss, parallel * (gap < 90) / (1 + (miss / scale_mm) ** 2) ** 1.5


def _skin(torso: Surface, modes: Floats, patches: Patches, scale_mm: float) -> _Observation:
    """One row for each node that was seen: the mean height of its patches."""
    nearest, miss, weights = _matches(torso, patches, scale_mm)
    total = np.bincount(nearest, weights)
    nodes = np.flatnonzero(total > 0.01)
    root = np.sqrt(total[nodes]) / max(_POINT_SD_MM, scale_mm)
    normals = (torso.node_normals[nodes] * root[:, None]).astype(modes.dtype)
    heights = np.bincount(nearest, weights * miss)[nodes] / total[nodes]
    return _Observation((normals[:, None] @ modes[nodes])[:, 0], root * heights)


def _usual_back(torso: Surface, modes: Floats, orientation: Orientation) -> _Observation:
    nodes = outermost(torso.points, orientation.span.shoulders, orientation.span.height_mm)
    usual = usual_back()
    miss = usual.usual - usual.weights @ reaches(torso.points[nodes])
    return _Observation(usual.weights @ reaches(modes[nodes]), miss)


def _usual_depth(torso: Surface, modes: Floats, ring: Ints, template: Surface) -> _Observation:
    """Depth is taken at the midline, which breasts leave alone."""
    x, y, _ = torso.points.T
    middle = ring[np.abs(template.points[ring, 0]) < 15]
    front, back = middle[y[middle].argmin()], middle[y[middle].argmax()]
    right, left = ring[x[ring].argmin()], ring[x[ring].argmax()]
    breadth = x[left] - x[right]
    slopes = modes[back, 1] - modes[front, 1]
    slopes -= DEPTH_PER_BREADTH * (modes[left, 0] - modes[right, 0])
    miss = DEPTH_PER_BREADTH * breadth - (y[back] - y[front])
    sd = DEPTH_PER_BREADTH_SD * breadth
    return _Observation(slopes[None] / sd, np.array([miss / sd]))


def _flanks(torso: Surface, modes: Floats, orientation: Orientation) -> _Observation:
    """Nodes that would have shown beside the body's outline are drawn back into it."""
    x, _, z = torso.points.T
    outline, nodes, excess = orientation.view.outline, [], []
    levels = orientation.span.level(0.08) - np.arange(0, 0.8, 0.04) * orientation.span.height_mm
    for sign, reach in zip((-1, 1), orientation.reach(levels), strict=True):
        for level, limit in zip(levels, reach, strict=True):
            row = np.flatnonzero(np.abs(z - level) < 8)
            node = row[(sign * x[row]).argmax()]
            hidden = _HIDDEN_MM if level < orientation.span.level(0.17) else _HIDDEN_MM / 3
            if limit > 0.7 * outline.half_breadth and sign * x[node] > limit + hidden:
                nodes.append(node)
                excess.append(x[node] - sign * (limit + hidden))
    return _Observation(modes[nodes, 0] / 10, -np.array(excess) / 10)


def _rests_on_support(torso: Surface, ring: Ints, orientation: Orientation) -> bool:
    """A wall some way behind a standing subject says nothing about the back."""
    if orientation.support is None:
        return False
    gap = orientation.support.height(torso.points[ring]).min()
    return bool(gap < 4.5 * DEPTH_PER_BREADTH_SD * np.ptp(torso.points[ring, 0]))


def _couch(torso: Surface, modes: Floats, ring: Ints, orientation: Orientation) -> _Observation:
    """Beside a wall or on a hard table, large buttocks can hold the chest away from it."""
    assert orientation.support is not None
    heights = orientation.support.height(torso.points[ring])
    slopes = orientation.support.normal @ modes[ring[heights.argmin()]]
    miss = np.array([_COUCH_GAP_MM - heights.min()])
    x, _, z = torso.points.T
    hips = np.ptp(x[z < orientation.span.level(0.8)]) / np.ptp(x[ring])
    sd = _COUCH_SD_MM if miss > 0 else np.interp(hips, (1.08, 1.16), (_COUCH_SD_MM, 35))
    return _Observation(slopes[None] / sd, miss / sd)


def _tape(torso: Surface, modes: Floats, ring: Ints, girth_mm: float) -> _Observation:
    """By Cauchy's formula, a taut tape is 2π times the section's mean reach in all directions."""
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    reach = torso.points[ring] @ directions.T
    slopes = np.einsum("ai,aik->k", directions, modes[ring[reach.argmax(axis=0)]]) / len(angles)
    miss = girth_mm / (2 * np.pi) - reach.max(axis=0).mean()
    sd = 3 / (2 * np.pi)
    return _Observation(slopes[None] / sd, np.array([miss / sd]))


def _detailed(torso: Surface, rays: Floats, trunk: Patches) -> Surface:
    """Each node moves along its ray, held back by bending, and by a pull to where it was."""
    count = len(torso.points)
    bending = sparse.eye_array(count) - neighbour_mean(torso)
    stiffness = 12 * bending.T @ bending + 0.02 * sparse.eye_array(count)
    sample = trunk.at_most(25_000)
    per_node = torso.node_areas.mean() / sample.spacing_mm**2
    bent, moves = torso, np.zeros(count)
    for scale in (10, 7, 5):
        nearest, miss, weights = _matches(bent, sample, scale)
        slope = np.sum(bent.node_normals * rays, axis=1)[nearest]
        pull = np.bincount(nearest, weights * slope**2, count) / per_node
        load = np.bincount(nearest, weights * slope * miss, count) / per_node
        moves = cg(stiffness + sparse.diags_array(pull), load + pull * moves, moves, rtol=1e-4)[0]
        bent = Surface(torso.points + moves[:, None] * rays, torso.triangles)
    return bent


def _seen(torso: Surface, trunk: Patches) -> Bools:
    return trunk.tree.query(torso.points)[0] < max(9, 1.2 * trunk.spacing_mm)
