"""Beats of an eikonal model, which take milliseconds each, for training the infarct locator.

Activation follows the shortest paths through the muscle, each cell then takes one shape of action
potential, and lead fields carry the currents to the skin. Every beat draws its own conduction, so
that the locator cannot lean on the one sequence that the simulator's tissues give.
"""

from dataclasses import dataclass

import igl
import numpy as np
from scipy import ndimage, sparse
from scipy.special import expit

from leadshift.acquisition.beats.waves import ST_DELAY_MS
from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.aha_segments import SEGMENTS, aha_segments
from leadshift.geometry.organs.ventricles import Ventricles, find_ventricles
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.sensitivity.infarct.locator import KINDS, LesionEstimate
from leadshift.sensitivity.infarct.scores import SHARE_BORDER, Infarct
from leadshift.sensitivity.infarct.torso_lines import (
    HORIZONTAL,
    V2_LINE,
    VERTICAL,
    LineBeat,
    torso_lines,
)
from leadshift.solvers.conduction import Conduction as CellConduction
from leadshift.solvers.eikonal import NEVER_MS, EdgeGraph, activation_ms, edge_graph
from leadshift.solvers.excitation import BUNDLE_ENDS
from leadshift.solvers.forward import lead_fields
from leadshift.solvers.tissue import Tissues, resting_problem

_CONDUCTING = Region.HIS, Region.BRANCHES, *VENTRICULAR
_PATTERNS = 40  # of the lead fields; the rest are under a thousandth of a beat
_FRAMES = 32
_AMPLITUDE_MV = 110.0


@dataclass(frozen=True, eq=False)
class EikonalHeart:
    """What all beats of one body share: the muscle below the AV node, and its lead fields.

    `segments` (AHA, or 0) and `depths` in the wall are per cell. `conductances` (cells, 6) are in
    mS, along each cell's edges. The lead fields, from currents at the nodes to the 544 crossings of
    the torso lines, are stored at low rank as `patterns` (544, p) @ `fields` (p, nodes).
    """

    mesh: Mesh
    ventricles: Ventricles
    segments: Ints
    depths: Floats
    graph: EdgeGraph
    conductances: Floats
    patterns: Floats
    fields: Floats


@dataclass(frozen=True, eq=False)
class Conduction:
    """What differs from beat to beat.

    Per cell: `speeds` in m/s, and `strengths`, the factors on σi. Per node: `starts_ms`, when it is
    stimulated, or infinity; `keeps`, its plateau's height as a share of the normal one; and
    `falls`, the share of the normal height that the plateau loses per ms.
    """

    speeds: Floats
    strengths: Floats
    starts_ms: Floats
    keeps: Floats
    falls: Floats
    upstroke_ms: float


def eikonal_heart(body: Mesh, electrodes: Electrodes, tissues: Tissues) -> EikonalHeart:
    ventricles = find_ventricles(body)
    conduction = CellConduction.healthy(body.cells_in(_CONDUCTING))
    problem = resting_problem(body, ventricles, tissues, conduction)
    heart = problem.myocardium.mesh
    on_skin = sparse.csr_array(torso_lines(body.skin, electrodes).leads)
    skin_of_body = sparse.eye_array(len(body.points), format="csr")[body.skin_nodes]
    # Per unit of current, not of Vm, since each beat draws its own σi.
    fields = lead_fields(problem, on_skin @ skin_of_body, "direct", source="current")
    fields = fields - fields.mean(axis=1, keepdims=True)
    patterns = np.linalg.eigh(fields @ fields.T)[1][:, -_PATTERNS:]
    return EikonalHeart(
        heart,
        ventricles,
        aha_segments(ventricles, heart.centres) * heart.cells_in(VENTRICULAR),
        ventricles.depth(heart.centres),
        edge_graph(heart),
        igl.cotmatrix_entries(heart.points, heart.tetrahedra) * problem.sigma_i[:, None],
        patterns,
        patterns.T @ fields,
    )


def eikonal_beat(heart: EikonalHeart, conduction: Conduction) -> LineBeat | None:
    """The QRS and ST maps on the torso lines; None if under a quarter of the nodes activate."""
    activation = activation_ms(heart.graph, conduction.speeds, conduction.starts_ms)
    if np.mean(activation < NEVER_MS) < 0.25:
        return None
    first, last = np.quantile(activation[activation < NEVER_MS], [0, 0.998])
    times = np.linspace(first - 10, last + 10, _FRAMES)
    since = (np.r_[times, times[-1] + ST_DELAY_MS] - activation[:, None]).astype(np.float32)
    plateau = conduction.keeps[:, None] - conduction.falls[:, None] * since
    vm = _AMPLITUDE_MV * expit(since / np.float32(conduction.upstroke_ms)) * plateau
    by_cell = heart.conductances * conduction.strengths[:, None]
    by_edge = np.bincount(heart.graph.cell_edges.ravel(), by_cell.ravel())
    links = sparse.csr_array((by_edge, heart.graph.ends.T), shape=(len(vm), len(vm)))
    currents = links @ vm + links.T @ vm - (links.sum(axis=0) + links.sum(axis=1))[:, None] * vm
    signals = (heart.patterns @ (heart.fields @ currents)).T.reshape(-1, HORIZONTAL, VERTICAL)
    return LineBeat(signals[:-1] - signals[0], signals[-1] - signals[0])


def random_beat(
    heart: EikonalHeart, random: np.random.Generator
) -> tuple[LineBeat, LesionEstimate]:
    """A healthy, scarred or ischaemic beat as a recording might give it, and the truth."""
    kind = KINDS[int(random.choice(len(KINDS), p=[0.3, 0.5, 0.2]))]
    segments = [] if kind == "healthy" else random_patch(int(random.integers(2, 10)), random)
    depth = random.uniform(0.4, 1.5) + random.normal(0, 0.15, SEGMENTS + 1) * random.integers(2)
    lesion = np.isin(heart.segments, segments) & (heart.depths <= depth[heart.segments])
    extent = 100 * np.average(lesion, weights=heart.mesh.volumes * (heart.segments > 0))
    conduction = _random_conduction(heart, random)
    if kind == "scar":
        conduction.speeds[lesion] = 0
        conduction.strengths[lesion] = 0
    elif kind == "ischaemia":
        conduction.speeds[lesion] *= random.uniform(0.8, 1)
        conduction.keeps[:] -= random.uniform(0.15, 0.45) * heart.mesh.node_average(1.0 * lesion)
    if (beat := eikonal_beat(heart, conduction)) is None:
        return random_beat(heart, random)
    return _as_recorded(beat, random), LesionEstimate(kind, Infarct.of(segments, float(extent)))


def _random_conduction(heart: EikonalHeart, random: np.random.Generator) -> Conduction:
    mesh = heart.mesh

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def patchy(points: Floats, spread: float) -> Floats:
        """A factor that varies over some centimetres."""
        phases = points @ random.normal(0, 1 / 35, (3, 4)) + random.uniform(0, 2 * np.pi, 4)
        return np.exp(random.uniform(0, spread) * np.cos(phases.astype(np.float32)).sum(axis=1))

    working, right = mesh.regions == Region.VENTRICLES, heart.segments == 0
    lining = mesh.regions == Region.PURKINJE
    speeds = np.select([working, lining], [between(0.45, 0.8), between(0.9, 3)], between(1.2, 4))
    speeds *= patchy(mesh.centres, 0.15) * np.where(right, between(0.8, 1.25), 1)
    # Real Purkinje fibres are too thin to be seen from the skin; the simulator's layer is not.
    strengths = np.where(working, 1, between(0.4, 2)) * patchy(mesh.centres, 0.12)
    strengths *= np.where(right, between(0.4, 1.2), 1)
    falls = between(4e-4, 2.6e-3) * patchy(mesh.points, 0.08)
    # Recovery may start at the epicardium, at the apex, in the anterior wall, or at all of them.
    frame = heart.ventricles
    across = mesh.node_average(heart.depths) - 0.5
    apical = frame.height(mesh.points) - 0.5
    inferior = (mesh.points - frame.base) @ np.cross(frame.lateral_axis, frame.long_axis)
    slopes = random.uniform([-0.3, -0.2, -0.7], [0.8, 1.5, 0.2])
    falls *= np.exp(slopes @ [across, apical, inferior / frame.length])
    starts = _random_starts(heart, random)
    # A lower plateau outside, and in the right ventricle, gives the ST elevation of healthy people.
    early = random.uniform(0, 0.02) * heart.depths + random.uniform(0, 0.035) * right
    keeps = 1 - mesh.node_average(early) * patchy(mesh.points, 0.2)
    return Conduction(speeds, strengths, starts, keeps, falls, between(2, 4.5))


def _random_starts(heart: EikonalHeart, random: np.random.Generator) -> Floats:
    """Each node's stimulus time: at the top of the His bundle, or near each of BUNDLE_ENDS."""
    mesh = heart.mesh
    starts = np.full(len(mesh.points), np.inf)
    if mesh.has(Region.HIS) and random.random() < 0.4:
        his = np.unique(mesh.tetrahedra[mesh.regions == Region.HIS])
        starts[his[heart.ventricles.height(mesh.points[his]).argmin()]] = 0
        return starts
    for side, height, angle, delay in BUNDLE_ENDS:
        height, angle, delay = random.normal([height, angle, delay], [0.15, 25, 6])
        site = heart.ventricles.site(side, height, angle)
        starts[np.linalg.norm(mesh.points - site, axis=1).argmin()] = delay
    return starts


def _as_recorded(beat: LineBeat, random: np.random.Generator) -> LineBeat:
    """With the lines a little out of place, and smooth noise of up to 3% of the beat."""
    maps = np.concatenate([beat.qrs, beat.st[None]])
    rows = V2_LINE + (np.arange(HORIZONTAL) - V2_LINE) * random.normal(1, 0.06)
    down = _interpolator(rows + random.normal(0, 0.6), HORIZONTAL, "nearest")
    around = _interpolator(np.arange(VERTICAL) + random.normal(0, 0.4), VERTICAL, "grid-wrap")
    noise = random.normal(size=(len(maps), _PATTERNS // 4, _PATTERNS // 4))
    coarse = (
        np.linspace(0, noise.shape[1] - 1, HORIZONTAL),
        np.linspace(0, noise.shape[2], VERTICAL),
    )
    up, along = (_interpolator(at, noise.shape[1], "grid-wrap") for at in coarse)
    maps = down @ maps @ around.T + random.uniform(0, 0.03) * maps.std() * up @ noise @ along.T
    return LineBeat(maps[:-1] - maps[0], maps[-1] - maps[0])


def _interpolator(places: Floats, count: int, mode: str) -> Floats:
    """(places, count): the spline's matrix from values at 0, 1, ... to those at `places`."""
    rows, columns = np.meshgrid(places, np.arange(count), indexing="ij")
    return ndimage.map_coordinates(np.eye(count), [rows, columns], mode=mode)


def random_patch(count: int, random: np.random.Generator) -> list[int]:
    """`count` adjoining AHA segments at random, grown so that the patch stays compact."""
    inside = np.arange(SEGMENTS) == random.integers(SEGMENTS)
    while inside.sum() < count:
        odds = SHARE_BORDER[inside].sum(axis=0) ** 3 * ~inside
        inside[random.choice(SEGMENTS, p=odds / odds.sum())] = True
    return (np.flatnonzero(inside) + 1).tolist()
