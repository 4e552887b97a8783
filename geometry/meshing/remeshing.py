"""The same closed surface in well-shaped triangles of given sizes."""

import igl
import mmgpy
import numpy as np

from leadshift.common.errors import ComputationError
from leadshift.common.interrupts import handlers_restored
from leadshift.geometry.io.gmsh import SizeField
from leadshift.geometry.organs.pieces import flipped, joined, shells
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import is_valid, repair

_MOST_BULGE_MM = 1.0


def remesh(surface: Surface, size: SizeField, subject: str) -> Surface:
    """Remesh a surface with Mmg. Gmsh must first flatten it, and on a torso may never return."""
    # Mmg lays curved patches over the triangles; on large ones, those stray from what was given.
    for _ in range(3):
        finer = _by_mmg(surface, size, subject)
        bulge = surface.distance(finer.points).mean()
        if bulge < min(_MOST_BULGE_MM, float(size(finer.points).min()) / 10):
            break
        surface = Surface(*igl.upsample(surface.points, surface.triangles))
    if is_valid(finer):
        return finer
    # Where a wall is thinner than the triangles stray, its two sides cross.
    for closeness in (10, 25):
        if is_valid(closer := _by_mmg(surface, size, subject, closeness)):
            return closer
    mended = [(repair(shell)[0], shell.volume > 0) for shell in shells(finer)]
    return joined([shell if outward else flipped(shell) for shell, outward in mended])


def _by_mmg(surface: Surface, size: SizeField, subject: str, closeness: float = 4) -> Surface:
    """The result strays from the surface by the least size over `closeness`, at most."""
    sizes = size(surface.points).astype(np.float64)
    least = float(sizes.min())
    mesh = mmgpy.MmgMeshS(surface.points.astype(np.float64), surface.triangles.astype(np.int32))
    mesh["metric"] = sizes[:, None]
    try:
        # No angle counts as a crease: on coarse or noisy surfaces, most would.
        with handlers_restored():
            mesh.remesh(hausd=least / closeness, hmin=0.7 * least, angle=0, verbose=-1)
    except RuntimeError as error:
        raise ComputationError(f"Could not remesh {subject}: {error}. Try other sizes.") from None
    return Surface(mesh.get_vertices(), mesh.get_triangles())
