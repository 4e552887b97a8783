"""Making a damaged surface closed, manifold and free of crossings.

As in Attene 2010, faulty triangles are cut out and the holes filled, with more around them each
time that the fault comes back.
"""

import igl
import numpy as np
from igl.predicates import find_self_intersections

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface

from .holes import filled
from .welding import facing_out, welded

_SHAKE_MM = 1e-6
_MOST_ROUNDS = 12
_TOO_DAMAGED = (
    "The surface is too damaged to mend without losing its shape. Close it in a mesh editor, "
    "or, if it is a torso, fit a new one to it with `leadshift scan`."
)


def repair(surface: Surface) -> tuple[Surface, list[str]]:
    """One valid piece, and what was done to get it. A valid surface comes back as it is."""
    mended, notes = tidy(surface)
    if not notes and is_valid(surface):
        return surface, []
    if not is_valid(mended):
        mended = _mended(mended, notes)
    return mended, notes


def tidy(surface: Surface, fragment_share: float = 1.0) -> tuple[Surface, list[str]]:
    """The repairs that move no point. Pieces under this share of the largest's area are dropped."""
    notes = []
    merged = welded(surface)
    if count := len(surface.points) - len(merged.points):
        notes.append(f"Removed {_counted(count, 'duplicate or unused point')}.")
    corners = np.sort(merged.triangles, axis=1)
    first = np.sort(np.unique(corners.view("V24").ravel(), return_index=True)[1])
    triangles = merged.triangles[first[(np.diff(corners[first]) > 0).all(axis=1)]]
    if count := len(corners) - len(triangles):
        notes.append(f"Removed {_counted(count, 'duplicate or collapsed triangle')}.")
    if len(triangles) < 4:
        raise InputError(f"The surface has only {len(triangles)} triangles. Give a whole one.")

    piece = igl.vertex_components(triangles).ravel()[triangles[:, 0]]
    areas = np.bincount(piece, igl.doublearea(merged.points, triangles).ravel())
    kept = areas >= fragment_share * areas.max()
    if fragment_share == 1:
        kept = np.arange(len(areas)) == areas.argmax()
    if count := int(np.count_nonzero(areas[~kept])):
        share = areas[~kept].sum() / areas.sum()
        notes.append(f"Removed {_counted(count, 'loose fragment')}, {share:.1%} of the area.")
    whole = Surface(*without_unused(merged.points, triangles[kept[piece]]))

    turned = _oriented(whole)
    if count := int(np.sum(np.sum(turned.area_vectors * whole.area_vectors, axis=1) < 0)):
        notes.append(f"Turned {_counted(count, 'flipped triangle')}.")
    return turned, notes


def is_valid(surface: Surface) -> bool:
    """Whether it is closed, manifold, facing out, and free of flat and crossing triangles."""
    start, end = surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()
    forth, back = (np.sort(a * len(surface.points) + b) for a, b in ((start, end), (end, start)))
    return bool(
        np.array_equal(forth, back)
        and np.diff(forth).all()
        and surface.volume > 0
        and np.linalg.norm(surface.area_vectors, axis=1).all()
        and igl.is_vertex_manifold(surface.triangles).all()
        and not _crossing(surface).any()
    )


def _oriented(surface: Surface) -> Surface:
    """Neighbours agree, and each patch faces away from the middle."""
    triangles, patch = igl.bfs_orient(surface.triangles)
    patch = patch.ravel()
    agreed = Surface(surface.points - surface.points.mean(axis=0), triangles)
    cones = np.sum(agreed.points[triangles[:, 0]] * agreed.area_vectors, axis=1)
    inward = (np.bincount(patch, cones) < 0)[patch]
    return Surface(surface.points, np.where(inward[:, None], triangles[:, ::-1], triangles))


def _mended(surface: Surface, notes: list[str]) -> Surface:
    if count := int(np.sum(~igl.is_edge_manifold(surface.triangles)[4])):
        notes.append(f"Separated {_counted(count, 'edge')} shared by over two triangles.")
    mended, count = filled(_one_sheet(surface))
    if count:
        notes.append(f"Filled {_counted(count, 'hole')}.")
    for attempt in range(_MOST_ROUNDS):
        faulty = _crossing(mended)
        if attempt == 0 and (count := int(faulty.sum())):
            notes.append(f"Replaced {_counted(count, 'crossing triangle')}.")
        faulty |= ~mended.area_vectors.any(axis=1) | _branching(mended.triangles)
        if not faulty.any():
            break
        for _ in range(attempt // 2):
            faulty = np.isin(mended.triangles, mended.triangles[faulty]).any(axis=1)
        mended = filled(_manifold(mended.points, mended.triangles[~faulty]))[0]
    # A valid surface can be reached by deleting most of it.
    if is_valid(mended := facing_out(mended)):
        moved = mended.distance(surface.points)
        lost = surface.node_areas[moved > 0.05 * np.ptp(surface.points, axis=0).max()].sum()
        if lost < 0.05 * surface.node_areas.sum():
            notes.append(f"The mended surface is within {moved.max():.1f} mm of the given points.")
            return mended
    raise InputError(_TOO_DAMAGED)


def _one_sheet(surface: Surface) -> Surface:
    """The largest sheet. Where it touches itself, one side is cut back."""
    triangles, origins = igl.split_nonmanifold(surface.triangles)
    points = surface.points[origins.ravel()]
    points, triangles = without_unused(points, _largest_piece(points, triangles))
    first = np.unique(points, axis=0, return_index=True)[1]
    return _manifold(points, triangles[np.isin(triangles, first).all(axis=1)])


def _manifold(points: Floats, triangles: Ints) -> Surface:
    """The largest piece, cut back until no two of its holes touch."""
    while len(triangles) >= 4:
        triangles = _largest_piece(points, triangles)
        if not (branching := _branching(triangles)).any():
            return Surface(*without_unused(points, triangles))
        triangles = triangles[~branching]
    raise InputError(_TOO_DAMAGED)


def _largest_piece(points: Floats, triangles: Ints) -> Ints:
    piece = igl.facet_components(triangles)[1].ravel()
    areas = np.bincount(piece, igl.doublearea(points, triangles).ravel())
    return triangles[piece == areas.argmax()]


def _branching(triangles: Ints) -> Bools:
    """Whether each triangle has an edge or a corner at which sheets meet."""
    plain_edges = igl.is_edge_manifold(triangles)[1].reshape(-1, 3)
    plain_corners = igl.is_vertex_manifold(triangles).ravel()[triangles]
    return ~(plain_edges & plain_corners).all(axis=1)


def _crossing(surface: Surface) -> Bools:
    """Whether each triangle crosses another. Shaken a little, so that no two share a plane."""
    shake = np.random.default_rng(0).normal(0, _SHAKE_MM, surface.points.shape)
    triangles = np.ascontiguousarray(surface.triangles, np.int64)
    pairs = find_self_intersections(np.ascontiguousarray(surface.points + shake), triangles)[1]
    return np.isin(np.arange(len(triangles)), pairs)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
