"""A mesh in another posture or breath, with the same nodes and cells.

The heart moves rigidly. Elsewhere the displacement u minimises

    ∫ w |∇(u − u_wall)|² dx + ∫_skin |u − u_wall|² / ℓ_skin ds + ∫_dome |u − u_dome|² / ℓ_dome ds,

so the skin follows the chest wall, and the lungs' bases follow the diaphragm where the heart lets
them. The stiffness w is 1, and is raised wherever a cell would be crushed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import igl
import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import ComputationError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.motions import Motion
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import EXCITABLE, VENTRICULAR, Region

_SKIN_MM, _DOME_MM = 0.5, 4.0  # ℓ: the depth of tissue that pulls as hard as the spring
_CHEST_MM = 120.0  # the wall's motion fades as a Gaussian of this width above and below the heart
_RIM_MM = 40.0  # within this depth under the skin, the diaphragm is held back by the ribs
_NUDGE_MM = 0.5
_CRUSHED, _ROUNDS = 0.35, 25  # a share of a cell's volume, and the tries to keep more than that


@dataclass(frozen=True, eq=False)
class PosedMesh:
    """`mesh` is `supine` after a motion, in which the heart went from x to turn(x) + shift."""

    supine: Mesh
    mesh: Mesh
    turn: Rotation
    shift: Floats

    @cached_property
    def about_the_heart(self) -> Mesh:
        """`mesh` as seen from its heart, which lies exactly where the supine one does.

        Beats are solved on this, so that every state has the same fibres, stimuli and segments.
        """
        if self.mesh is self.supine:
            return self.supine
        points = self.turn.apply(self.mesh.points - self.shift, inverse=True)
        heart = self.supine.nodes_in(EXCITABLE)
        points[heart] = self.supine.points[heart]
        return replace(self.supine, points=points)


def pose(supine: Mesh, ventricles: Ventricles, motion: Motion) -> PosedMesh:
    if motion.is_still:
        return PosedMesh(supine, supine, Rotation.identity(), np.zeros(3))
    muscle = supine.cells_in(VENTRICULAR)
    centre = np.average(supine.centres[muscle], axis=0, weights=supine.volumes[muscle])
    turn, shift = motion.of_heart(ventricles, centre)
    points, heart = supine.points, _rigid_nodes(supine)
    wall = _with_slivers_opened(supine, points + _wall_motion(supine, centre, motion)) - points
    springs, pulls = _springs(supine, centre, motion)
    extra = np.zeros_like(points)  # u − u_wall
    extra[heart] = (turn.apply(points) + shift - points - wall)[heart]

    gradient, stiffness = sparse.csr_array(igl.grad(points, supine.tetrahedra)), supine.volumes
    for _ in range(_ROUNDS):
        matrix = gradient.T @ sparse.diags_array(np.tile(stiffness, 3)) @ gradient
        extra = _solve(sparse.csr_array(matrix + sparse.diags_array(springs)), pulls, extra, heart)
        posed: Floats = points + wall + extra
        kept = igl.volume(posed, supine.tetrahedra) / supine.volumes
        if kept.min() > _CRUSHED:
            break
        stiffness = stiffness * np.clip(1 + 10 * (1.5 * _CRUSHED - kept), 1, 8)
    if kept.min() <= 0:
        raise ComputationError(
            "In this posture and breath the heart would pass through the chest's wall. Lower "
            "anatomy.breath, or move the heart inwards with anatomy.heart."
        )
    fibres = None if supine.fibres is None else turn.apply(supine.fibres)
    return PosedMesh(supine, replace(supine, points=posed, fibres=fibres), turn, shift)


def carried(points: Floats, supine: Mesh, posed: Mesh) -> Floats:
    """Where (k, 3) points on or near the supine skin go, as they move with the nearest skin."""
    return points + supine.sampler(points) @ (posed.points - supine.points)


def _with_slivers_opened(supine: Mesh, points: Floats) -> Floats:
    """Nudge the corners of each crushed cell along the gradient of its volume.

    A given mesh may have cells so flat that the smooth motion of the wall alone turns them over,
    however stiff they are. A few µm then put that right.
    """
    nudges = np.zeros_like(points)
    for _ in range(_ROUNDS):
        lacking = 2 * _CRUSHED * supine.volumes - igl.volume(points + nudges, supine.tetrahedra)
        cells, lacking = supine.tetrahedra[lacking > 0], lacking[lacking > 0]
        if not len(cells):
            break
        a, b, c = np.moveaxis(
            (points + nudges)[cells[:, 1:]] - (points + nudges)[cells[:, :1]], 1, 0
        )
        slopes = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=1) / 6
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        lengths = 1.5 * lacking / (slopes**2).sum(axis=(1, 2))
        np.add.at(nudges, cells, lengths[:, None, None] * slopes)
        nudges = nudges.clip(-_NUDGE_MM, _NUDGE_MM)
    return points + nudges


def _rigid_nodes(mesh: Mesh) -> Bools:
    """The muscle's, and those of the blood that it holds. Great vessels may bend."""
    rigid = mesh.nodes_in(EXCITABLE)
    muscle, blood = mesh.points[rigid], mesh.nodes_in([Region.BLOOD]) & ~rigid
    blood[mesh.skin_nodes] = False
    rigid[blood] = (
        Delaunay(muscle[ConvexHull(muscle).vertices]).find_simplex(mesh.points[blood]) >= 0
    )
    return rigid


def _wall_motion(mesh: Mesh, heart: Floats, motion: Motion) -> Floats:
    """(n, 3): the chest widens about its midline, and its front moves against a still back."""
    skin = mesh.skin.points
    ring = skin[np.argsort(np.abs(skin[:, 2] - heart[2]))[: len(skin) // 8]]
    (right, front), (left, back) = ring[:, :2].min(axis=0), ring[:, :2].max(axis=0)
    x, y, z = mesh.points.T
    leftward = np.clip((2 * x - left - right) / (left - right), -1, 1)
    forward = np.clip((back - y) / (back - front), 0, 1)
    shares = np.column_stack([leftward, -forward, forward])
    fading = np.exp(-0.5 * ((z - heart[2]) / _CHEST_MM) ** 2)
    return fading[:, None] * shares * motion.wall_mm


def _springs(mesh: Mesh, heart: Floats, motion: Motion) -> tuple[Floats, Floats]:
    """Each node's spring constant (n,), and the force (n, 3) with which the diaphragm pulls."""
    springs, pulls = np.zeros(len(mesh.points)), np.zeros_like(mesh.points)
    springs[mesh.skin_nodes] = mesh.skin.node_areas / _SKIN_MM
    if not mesh.has(Region.LUNG):
        return springs, pulls
    lungs, nodes = mesh.boundary(mesh.regions == Region.LUNG)
    x, _, z = lungs.points.T
    faces_down = np.clip(-2 * lungs.node_normals[:, 2] - 0.5, 0, 1) * (z < heart[2] + 30)
    dome = np.nan_to_num(faces_down) * lungs.node_areas / _DOME_MM
    descent = np.interp(x, np.percentile(x, [25, 75]), motion.diaphragm_mm)
    springs[nodes] += dome
    pulls[nodes, 2] = -dome * descent * np.clip(mesh.skin.distance(lungs.points) / _RIM_MM, 0, 1)
    return springs, pulls


def _solve(matrix: sparse.csr_array, forces: Floats, start: Floats, held: Bools) -> Floats:
    """The (n, 3) solution that keeps the `held` rows of `start`."""
    rows, solution = matrix[~held], start.copy()
    inner, loads = rows[:, ~held], forces[~held] - rows[:, held] @ start[held]
    jacobi = sparse.diags_array(1 / inner.diagonal())
    for axis, load in enumerate(loads.T):
        solution[~held, axis] = sparse.linalg.cg(
            inner, load, start[~held, axis], rtol=1e-5, M=jacobi
        )[0]
    return solution
