"""Making a damaged surface closed, manifold and free of crossings, with MeshFix and libigl."""

import igl
import numpy as np
from pymeshfix import PyTMesh
from scipy.spatial import KDTree

from leadshift.common.errors import InputError
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface

from .welding import facing_out, welded

_SHAKE_MM = 1e-6


def repair(surface: Surface) -> tuple[Surface, list[str]]:
    """One sound piece, and what was done to get it. A sound surface comes back as it is."""
    mended, notes = tidy(surface)
    if not notes and is_sound(surface):
        return surface, []
    if not is_sound(mended):
        mended = _meshfix(mended, notes)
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


def is_sound(surface: Surface) -> bool:
    """Whether it is closed, manifold, facing out, and free of flat and crossing triangles."""
    start, end = surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()
    forth, back = (np.sort(a * len(surface.points) + b) for a, b in ((start, end), (end, start)))
    return bool(
        np.array_equal(forth, back)
        and np.diff(forth).all()
        and surface.volume > 0
        and np.linalg.norm(surface.area_vectors, axis=1).all()
        and igl.is_vertex_manifold(surface.triangles).all()
        and not _crossings(_loaded(surface))
    )


def _oriented(surface: Surface) -> Surface:
    """Neighbours agree, and each patch faces away from the middle."""
    triangles, patch = igl.bfs_orient(surface.triangles)
    patch = patch.ravel()
    agreed = Surface(surface.points - surface.points.mean(axis=0), triangles)
    cones = np.sum(agreed.points[triangles[:, 0]] * agreed.area_vectors, axis=1)
    inward = (np.bincount(patch, cones) < 0)[patch]
    return Surface(surface.points, np.where(inward[:, None], triangles[:, ::-1], triangles))


def _meshfix(surface: Surface, notes: list[str]) -> Surface:
    if count := int(np.sum(~igl.is_edge_manifold(surface.triangles)[4])):
        notes.append(f"Separated {_counted(count, 'edge')} shared by over two triangles.")
    mesh = _loaded(surface)
    mesh.remove_smallest_components()
    if count := mesh.fill_small_boundaries(nbe=0, refine=True):
        notes.append(f"Filled {_counted(count, 'hole')}.")
    if count := _crossings(mesh):
        notes.append(f"Replaced {_counted(count, 'crossing triangle')}.")
    mesh.clean(max_iters=10, inner_loops=3)
    points, triangles = mesh.return_arrays()
    gaps, nearest = KDTree(surface.points).query(points)
    unshaken = np.where(gaps[:, None] < 10 * _SHAKE_MM, surface.points[nearest], points)
    mended = Surface(unshaken, triangles)
    # MeshFix can reach a sound surface by deleting most of it.
    if len(mended.triangles) >= 4 and is_sound(mended := facing_out(mended)):
        moved = mended.distance(surface.points)
        lost = surface.node_areas[moved > 0.05 * np.ptp(surface.points, axis=0).max()].sum()
        if lost < 0.05 * surface.node_areas.sum():
            notes.append(f"The mended surface is within {moved.max():.1f} mm of the given points.")
            return mended
    raise InputError(
        "The surface is too damaged to mend without losing its shape. Close it in a mesh editor, "
        "or, if it is a torso, fit a new one to it with `leadshift scan`."
    )


def _loaded(surface: Surface) -> PyTMesh:
    """Shaken a little, since MeshFix takes triangles that lie in one plane to cross."""
    shake = np.random.default_rng(0).normal(0, _SHAKE_MM, surface.points.shape)
    mesh = PyTMesh()
    mesh.set_quiet(True)
    mesh.load_array(surface.points + shake, surface.triangles.astype(np.int32))
    return mesh


def _crossings(mesh: PyTMesh) -> int:
    return len(mesh.select_intersecting_triangles())


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
