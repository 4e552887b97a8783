"""Classify the pieces of a surface as solids, cavities within them, or open patches.

The winding number of a closed surface is 1 inside it and 0 outside, and that of an open patch
falls smoothly between them (Jacobson et al. 2013). So once every piece faces away from the muscle,
the muscle is where their sum is over a half, however they overlap and whatever gaps they leave.
"""

from collections.abc import Callable, Sequence
from itertools import product

import igl
import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.welding import facing_out, welded

type Move = Callable[[Floats], Floats]  # an affine map of (n, 3) points, without a mirror

_MOST_PIECES = 40  # of one surface; smaller ones are kept together, facing as they were given
_MOST_PATCHES = 10  # whose sides are tried in every combination
_SAMPLES = 4000
_NESTED = 0.7  # the share of a cavity that lies within its solid; the rest may pass a valve
_SOLID = 0.45  # the largest ball in a solid, over the ball of its volume. A wall has under 0.4


def joined(surfaces: Sequence[Surface]) -> Surface:
    starts = np.cumsum([0, *(len(surface.points) for surface in surfaces)])
    triangles = [s.triangles + start for s, start in zip(surfaces, starts, strict=False)]
    return Surface(np.vstack([s.points for s in surfaces]), np.vstack(triangles))


def flipped(surface: Surface) -> Surface:
    return Surface(surface.points, surface.triangles[:, ::-1])


def moved(surface: Surface, move: Move) -> Surface:
    return Surface(move(surface.points), surface.triangles)


def area(surface: Surface) -> float:
    return float(surface.node_areas.sum())


def shells(surface: Surface) -> list[Surface]:
    """The connected pieces, largest first."""
    return _split(
        surface, igl.vertex_components(surface.triangles).ravel()[surface.triangles[:, 0]]
    )


def winding(surface: Surface, points: Floats) -> Floats:
    return igl.fast_winding_number(surface.points, surface.triangles, np.ascontiguousarray(points))


def pieces_of(parts: Sequence[Surface]) -> list[Surface]:
    """Closed pieces and patches, largest first. Patches that meet are sewn, and face one way."""
    connected = [shell for part in parts for shell in shells(part)]
    pieces = [shell for shell in connected if not _rim(shell)]
    if patches := [shell for shell in connected if _rim(shell)]:
        sewn = welded(joined(patches))
        corners = np.sort(sewn.triangles, axis=1)
        once = np.sort(np.unique(corners, axis=0, return_index=True)[1])
        triangles, patch = igl.bfs_orient(sewn.triangles[once[np.diff(corners[once]).all(axis=1)]])
        pieces += _split(Surface(sewn.points, triangles), patch.ravel())
    return sorted(map(facing_out, pieces), key=area, reverse=True)


def facing_from_muscle(pieces: Sequence[Surface]) -> list[Surface]:
    """Turn the pieces that line a cavity. Files agree on no side, so their own is not trusted."""
    closed = [piece for piece in pieces if _is_closed(piece)]
    patches = [piece for piece in pieces if not _is_closed(piece)]
    around = [piece for piece in pieces[:_MOST_PATCHES] if _is_solid(piece)]
    turned = [flipped(piece) if _is_cavity(piece, around) else piece for piece in closed]
    turned += patches[_MOST_PATCHES:]
    if not (patches := patches[:_MOST_PATCHES]):
        return turned
    # The right sides leave the sum nearest to 0 or 1 everywhere. Closed solids may overlap.
    points = np.vstack([_samples(patch) for patch in patches])
    fixed = np.minimum(winding(joined(turned), points), 1) if turned else 0
    each = np.array([winding(patch, points) for patch in patches])
    sides = np.array(list(product((1, -1), repeat=len(patches))))
    misfits = [np.mean((np.abs(fixed + side @ each - 0.5) - 0.5) ** 2) for side in sides]
    best = sides[np.argmin(misfits)]
    return turned + [p if side > 0 else flipped(p) for p, side in zip(patches, best, strict=True)]


def _split(surface: Surface, piece: Ints) -> list[Surface]:
    areas = np.bincount(piece, np.linalg.norm(surface.area_vectors, axis=1))
    rank = np.minimum(np.argsort(np.argsort(-areas)), _MOST_PIECES)[piece]
    return [
        Surface(*without_unused(surface.points, surface.triangles[rank == r]))
        for r in np.unique(rank)
    ]


def _rim(surface: Surface) -> float:
    """The length of the edges that no neighbour runs along the other way."""
    start, end = surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()
    keys = np.minimum(start, end) * len(surface.points) + np.maximum(start, end)
    _, first, edge = np.unique(keys, return_index=True, return_inverse=True)
    lengths = np.linalg.norm(surface.points[start[first]] - surface.points[end[first]], axis=1)
    return float(np.abs(np.bincount(edge, np.sign(end - start))) @ lengths)


def _is_closed(surface: Surface) -> bool:
    """Whether its holes, were they one disc, would be under a hundredth of it."""
    return _rim(surface) ** 2 / (4 * np.pi) < 0.01 * area(surface)


def _samples(surface: Surface) -> Floats:
    low, high = surface.points.min(axis=0) - 3, surface.points.max(axis=0) + 3
    return np.random.default_rng(0).uniform(low, high, (_SAMPLES, 3))


def _is_solid(surface: Surface) -> bool:
    """Whether it is an epicardium alone, and no wall with an inside of its own."""
    points = _samples(surface)
    if not (inside := surface.contains(points)).any():
        return False
    volume = inside.mean() * np.prod(np.ptp(points, axis=0))
    return bool(surface.distance(points[inside]).max() > _SOLID * np.cbrt(volume * 3 / (4 * np.pi)))


def _is_cavity(piece: Surface, solids: Sequence[Surface]) -> bool:
    points = _samples(piece)
    if not len(points := points[piece.contains(points)]):
        return False
    # A solid that is given twice is no cavity in itself.
    larger = (solid for solid in solids if _size(solid) > _size(piece) + 3)
    return any(solid.contains(points).mean() > _NESTED for solid in larger)


def _size(surface: Surface) -> float:
    return float(np.ptp(surface.points, axis=0).sum())
