"""Closing the holes of a manifold surface, after Liepa 2003, Filling Holes in Meshes."""

import math

import igl
import numpy as np
from scipy.spatial.distance import cdist

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.surface import Surface

type Edge = tuple[int, int]

_MOST_CORNERS = 200  # of a polygon that is triangulated whole, which takes their cube in time
_MOST_EDGES_AROUND = 60  # so that a wide hole in a fine surface gets a patch of bounded size
_MOST_SPLITS = 40


def filled(surface: Surface) -> tuple[Surface, int]:
    """With a patch in each hole, of triangles as large as those around it; and how many."""
    loops = igl.boundary_loop_all(surface.triangles)
    points, patches = list(surface.points), [surface.triangles]
    near = np.isin(surface.triangles, [node for loop in loops for node in loop]).any(axis=1)
    normals: dict[Edge, Floats] = {}  # of the triangle to the left of each edge
    for (a, b, c), normal in zip(
        surface.triangles[near].tolist(), _unit(surface.area_vectors[near]), strict=True
    ):
        normals |= dict.fromkeys([(a, b), (b, c), (c, a)], normal)
    for loop in loops:
        rim = np.array(loop[::-1] if (loop[0], loop[1]) in normals else loop)
        corners = surface.points[rim]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
        longest = max(2 * sides.mean(), 1.2 * sides.max(), sides.sum() / _MOST_EDGES_AROUND)
        patches.append(_refined(points, _spanning(surface.points, rim, normals), normals, longest))
    return Surface(np.array(points), np.vstack(patches)), len(loops)


def _spanning(points: Floats, rim: Ints, normals: dict[Edge, Floats]) -> list[list[int]]:
    """Triangles on the rim's own nodes that have the least area and folding."""
    if len(rim) > _MOST_CORNERS:
        halves = _halves(points, rim, normals)
        return [triangle for half in halves for triangle in _spanning(points, half, normals)]
    n, corners, nodes = len(rim), points[rim], rim.tolist()
    squares, taken = cdist(corners, corners, "sqeuclidean"), _joined(rim, normals)
    taken[0, -1] = False  # the rim's own closing edge

    # For the polygon from corner i to corner k: its cost, and the triangle (i, apex, k).
    cost, apex, normal = np.zeros((n, n)), np.zeros((n, n), int), np.zeros((n, n, 3))
    for start in range(n - 1):
        normal[start, start + 1] = normals.get((nodes[start + 1], nodes[start]), 0)
    for span in range(2, n):
        i = np.arange(n - span)[:, None]
        m, k = i + np.arange(1, span), i + span
        doubled = np.cross(corners[m] - corners[i], corners[k] - corners[i])
        area, own = np.linalg.norm(doubled, axis=2) / 2, _unit(doubled)
        sides = [(normal[i, m], squares[i, m]), (normal[m, k], squares[m, k])]
        if span == n - 1:
            sides.append((normals.get((nodes[0], nodes[-1]), np.zeros(3)), squares[i, k]))
        folding = sum(square * (1 - np.sum(own * other, axis=-1)) ** 2 for other, square in sides)
        around = squares[i, m] + squares[m, k] + squares[i, k]
        # An edge that the surface has already, or a flat triangle, is the last resort.
        barred = 1e6 * squares.max() * (taken[i, k] | (area < 1e-7 * around))
        total = cost[i, m] + cost[m, k] + area + folding + 0.01 * around + barred
        best = i, total.argmin(axis=1)[:, None]
        cost[i, k], apex[i, k], normal[i, k] = total[best], m[best], own[best]
    triangles, open_sides = [], [(0, n - 1)]
    while open_sides:
        first, last = open_sides.pop()
        if last - first > 1:
            middle = apex[first, last]
            triangles.append([nodes[first], nodes[middle], nodes[last]])
            open_sides += [(first, middle), (middle, last)]
    return triangles


def _halves(points: Floats, rim: Ints, normals: dict[Edge, Floats]) -> tuple[Ints, Ints]:
    """The rim, cut where the hole is narrowest for the way around."""
    places = np.linspace(0, len(rim), _MOST_CORNERS, endpoint=False).astype(int)
    apart = np.abs(places[:, None] - places)
    apart = np.minimum(apart, len(rim) - apart)
    narrowness = cdist(points[rim[places]], points[rim[places]]) / np.maximum(apart, 1)
    narrowness[(apart < len(rim) // 8) | _joined(rim[places], normals)] = np.inf
    first, last = sorted(places[list(divmod(narrowness.argmin(), len(places)))])
    return rim[first : last + 1], np.r_[rim[last:], rim[: first + 1]]


def _joined(nodes: Ints, edges: dict[Edge, Floats]) -> Bools:
    """(n, n): whether the surface has an edge from one node to another."""
    numbers = nodes.tolist()
    return np.array([[(a, b) in edges for b in numbers] for a in numbers])


def _refined(
    points: list[Floats], triangles: list[list[int]], outside: dict[Edge, Floats], limit: float
) -> Ints:
    """Split edges over the limit, longest first, and flip those of thin triangles. Adds points."""
    facing: dict[Edge, int] = {}  # the third corner of the triangle to the left of each edge

    def add(*new: tuple[int, ...]) -> None:
        for a, b, c in new:
            facing.update({(a, b): c, (b, c): a, (c, a): b})

    def length(edge: Edge) -> float:
        return math.dist(points[edge[0]], points[edge[1]])

    def inner() -> list[Edge]:
        return [(a, b) for a, b in facing if a < b and (b, a) in facing]

    def angle(a: int, b: int, c: int) -> float:
        u, v, w = length((a, c)), length((b, c)), length((a, b))
        return math.acos(max(-1, min(1, (u * u + v * v - w * w) / (2 * u * v or 1))))

    add(*map(tuple, triangles))
    for _ in range(_MOST_SPLITS):
        if not (edges := [edge for edge in inner() if length(edge) > limit]):
            break
        longest = max(map(length, edges))
        for a, b in (edge for edge in edges if length(edge) > 0.7 * longest):
            c, d, new = facing.pop((a, b)), facing.pop((b, a)), len(points)
            points.append((points[a] + points[b]) / 2)
            add((a, new, c), (new, b, c), (b, new, d), (new, a, d))
        for _ in range(3):
            for a, b in inner():
                c, d = facing[a, b], facing[b, a]
                free = c != d and (c, d) not in facing and (c, d) not in outside
                if free and angle(a, b, c) + angle(a, b, d) > math.pi + 1e-6:
                    del facing[a, b], facing[b, a]
                    add((a, d, c), (d, b, c))
    return np.array([(a, b, c) for (a, b), c in facing.items() if a < min(b, c)])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
