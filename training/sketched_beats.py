"""Beats in milliseconds of computing, for training the infarct locator on very many hearts.

Activation follows the shortest paths through the muscle, each cell then takes one shape of action
potential, and lead fields carry the currents to the skin. Every beat draws its own conduction, so
that the locator cannot lean on the one sequence that the simulator's tissues give.
"""

from dataclasses import dataclass

import igl
import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.special import expit

from leadshift.acquisition.beats.waves import ST_DELAY_MS
from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.aha_segments import SEGMENTS, aha_segments
from leadshift.geometry.organs.ventricles import Ventricles, find_ventricles
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.sensitivity.infarct.locator import KINDS, LesionEstimate
from leadshift.sensitivity.infarct.scores import Infarct, random_patch
from leadshift.sensitivity.infarct.torso_lines import (
    HORIZONTAL,
    V2_LINE,
    VERTICAL,
    LineBeat,
    torso_lines,
)
from leadshift.solvers.excitation import BUNDLE_ENDS
from leadshift.solvers.forward import ForwardModel
from leadshift.solvers.problem import Bidomain
from leadshift.solvers.tissue import Tissues, resting_problem

_EDGES = [[1, 2], [2, 0], [0, 1], [3, 0], [3, 1], [3, 2]]  # as igl.cotmatrix_entries orders them
_CONDUCTING = Region.HIS, Region.BRANCHES, *VENTRICULAR
_PATTERNS = 40  # of the lead fields; the rest are under a thousandth of a beat
_FRAMES = 32
_AMPLITUDE_MV = 110.0
_NEVER_MS = 1e4


@dataclass(frozen=True, eq=False)
class SketchHeart:
    """The muscle below the AV node as a graph, and the way from its currents to the torso lines.

    `ends` is (edges, 2). `cell_edges` and `conductances` (mS) are (cells, 6). `segments` and
    `depths` are per cell. The lead fields are `patterns` (544, p) @ `fields` (p, nodes).
    """

    mesh: Mesh
    ventricles: Ventricles
    segments: Ints
    depths: Floats
    ends: Ints
    cell_edges: Ints
    conductances: Floats
    patterns: Floats
    fields: Floats


@dataclass(frozen=True, eq=False)
class Conduction:
    """Per cell: `speeds` in m/s, and `strengths` as shares of σi. Per node: when it is stimulated,
    in ms or infinity; the share of its action potential that it `keeps`; its fall per ms."""

    speeds: Floats
    strengths: Floats
    starts_ms: Floats
    keeps: Floats
    falls: Floats
    upstroke_ms: float


def sketch_heart(body: Mesh, electrodes: Electrodes, tissues: Tissues) -> SketchHeart:
    ventricles = find_ventricles(body)
    problem = resting_problem(body, ventricles, tissues, pace=1.0 * body.cells_in(_CONDUCTING))
    heart = problem.myocardium.mesh
    pairs = np.sort(heart.tetrahedra[:, _EDGES]).reshape(-1, 2)
    ends, cell_edges = np.unique(pairs, axis=0, return_inverse=True)
    fields = _lead_potentials(problem, torso_lines(body.skin, electrodes).leads.toarray())
    fields = fields - fields.mean(axis=1, keepdims=True)
    patterns = np.linalg.eigh(fields @ fields.T)[1][:, -_PATTERNS:]
    return SketchHeart(
        heart,
        ventricles,
        aha_segments(ventricles, heart.centres) * heart.cells_in(VENTRICULAR),
        ventricles.depth(heart.centres),
        ends,
        cell_edges.reshape(-1, 6),
        igl.cotmatrix_entries(heart.points, heart.tetrahedra) * problem.sigma_i[:, None],
        patterns,
        patterns.T @ fields,
    )


def sketch_beat(heart: SketchHeart, conduction: Conduction) -> LineBeat | None:
    """None if a scar blocks the beat."""
    activation = _activation_ms(heart, conduction)
    if np.mean(activation < _NEVER_MS) < 0.25:
        return None
    first, last = np.quantile(activation[activation < _NEVER_MS], [0, 0.998])
    times = np.linspace(first - 10, last + 10, _FRAMES)
    since = (np.r_[times, times[-1] + ST_DELAY_MS] - activation[:, None]).astype(np.float32)
    plateau = conduction.keeps[:, None] - conduction.falls[:, None] * since
    vm = _AMPLITUDE_MV * expit(since / np.float32(conduction.upstroke_ms)) * plateau
    by_cell = heart.conductances * conduction.strengths[:, None]
    by_edge = np.bincount(heart.cell_edges.ravel(), by_cell.ravel())
    links = sparse.csr_array((by_edge, heart.ends.T), shape=(len(vm), len(vm)))
    currents = links @ vm + links.T @ vm - (links.sum(axis=0) + links.sum(axis=1))[:, None] * vm
    signals = (heart.patterns @ (heart.fields @ currents)).T.reshape(-1, HORIZONTAL, VERTICAL)
    return LineBeat(signals[:-1] - signals[0], signals[-1] - signals[0])


def random_beat(heart: SketchHeart, random: np.random.Generator) -> tuple[LineBeat, LesionEstimate]:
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
    if (beat := sketch_beat(heart, conduction)) is None:
        return random_beat(heart, random)
    return _as_recorded(beat, random), LesionEstimate(kind, Infarct.of(segments, float(extent)))


def _lead_potentials(problem: Bidomain, leads: Floats) -> Floats:
    """(leads, heart's nodes) in mV per µA, for (leads, skin's nodes) weights; on one MPI rank.

    Unlike the solver's lead fields they leave σi out, since each sketch draws its own.
    """
    body, model = problem.body, ForwardModel(problem, "direct", tolerance=1e-6)
    potentials = np.zeros((len(leads), len(body.points)))
    for potential, weights in zip(potentials, leads, strict=True):
        model.solve(0.0, np.bincount(body.skin_nodes, weights, len(body.points))[model.body.nodes])
        potential[model.body.nodes] = model.ve
    return potentials[:, problem.myocardium.body_nodes]


def _activation_ms(heart: SketchHeart, conduction: Conduction) -> Floats:
    speeds = np.full(len(heart.ends), 1e-9)
    np.maximum.at(speeds, heart.cell_edges.ravel(), np.repeat(conduction.speeds, 6))
    a, b = heart.mesh.points[heart.ends.T]
    delays = np.linalg.norm(a - b, axis=1) / speeds
    living = np.bincount(heart.ends[speeds > 1e-9].ravel(), minlength=len(heart.mesh.points)) > 0
    sources = np.flatnonzero(np.isfinite(conduction.starts_ms) & living)
    # One search serves all sources, from an added node that is joined to each by its start time.
    root, lead_ms = len(heart.mesh.points), 1e3
    ends = np.vstack([heart.ends, np.column_stack([sources, np.full(len(sources), root)])])
    delays = np.r_[delays, lead_ms + conduction.starts_ms[sources]]
    graph = sparse.csr_array((delays, ends.T), shape=(root + 1, root + 1))
    return np.minimum(dijkstra(graph, directed=False, indices=root)[:-1] - lead_ms, _NEVER_MS)


def _random_conduction(heart: SketchHeart, random: np.random.Generator) -> Conduction:
    mesh = heart.mesh

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def patchy(points: Floats, spread: float) -> Floats:
        """A factor that varies over some centimetres."""
        phases = points @ random.normal(0, 1 / 35, (3, 4)) + random.uniform(0, 2 * np.pi, 4)
        return np.exp(random.uniform(0, spread) * np.cos(phases.astype(np.float32)).sum(axis=1))

    working, right = mesh.regions == Region.VENTRICLES, heart.segments == 0
    lining = mesh.regions == Region.PURKINJE
    speeds = np.select([working, lining], [between(0.45, 0.8), between(1.1, 3)], between(1.2, 4))
    speeds *= patchy(mesh.centres, 0.15) * np.where(right, between(0.8, 1.25), 1)
    # Real Purkinje fibres are too thin to be seen from the skin; the simulator's layer is not.
    strengths = np.where(working, 1, min(between(0.15, 2), 1)) * patchy(mesh.centres, 0.12)
    strengths *= np.where(right, between(0.4, 1.2), 1)
    falls = between(4e-4, 2.2e-3) * patchy(mesh.points, 0.08)
    falls *= np.exp(random.uniform(0, 0.9) * (mesh.node_average(heart.depths) - 0.5))
    starts = _random_starts(heart, random)
    # A lower plateau outside, and in the right ventricle, gives the ST elevation of healthy people.
    early = random.uniform(0, 0.02) * heart.depths + random.uniform(0, 0.035) * right
    keeps = 1 - mesh.node_average(early) * patchy(mesh.points, 0.2)
    return Conduction(speeds, strengths, starts, keeps, falls, between(2, 4.5))


def _random_starts(heart: SketchHeart, random: np.random.Generator) -> Floats:
    """The top of the His bundle, or points near those where Durrer and others saw it end."""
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
    """(places, count): from values at whole places to these."""
    rows, columns = np.meshgrid(places, np.arange(count), indexing="ij")
    return ndimage.map_coordinates(np.eye(count), [rows, columns], mode=mode)
