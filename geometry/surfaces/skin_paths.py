"""Directions on the skin, and moving points along it.

A move follows the curve in which a plane cuts the skin, as a taut tape would. Seen from straight in
front of its start, with the body upright, that curve is a straight line.

- `up` and `down` stay in the vertical plane through the start. A long move up goes over the
  shoulder and down the other side.
- `left` and `right` stay at one height. On the chest and the flanks, `left` is the way from V1 to
  V6 and on, so at V6 it points towards the back. On the back (skin that faces more backwards than
  sideways) it is again the patient's left. A move keeps the sense that it started with.
- On level skin, such as the top of a shoulder, height guides nothing. There `left` is across the
  body, and `up` is whichever of backwards and forwards climbs.
"""

from collections.abc import Sequence

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints, unit
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface

# Degrees from up, turning to the patient's left.
BEARINGS = {
    "up": 0.0,
    "up-left": 45.0,
    "left": 90.0,
    "down-left": 135.0,
    "down": 180.0,
    "down-right": 225.0,
    "right": 270.0,
    "up-right": 315.0,
}
LEVEL_SLOPE_DEG = 30.0

_LEFT, _HEAD = np.array([1.0, 0.0, 0.0]), np.array([0.0, 0.0, 1.0])


def bearing(direction: str) -> float:
    """The degrees from `up` towards `left` that a direction's name means."""
    if direction not in BEARINGS:
        raise InputError(f"Unknown direction {direction!r}. Use one of {', '.join(BEARINGS)}.")
    return BEARINGS[direction]


def skin_directions(normals: Floats) -> tuple[Floats, Floats]:
    """Unit tangents `up` and `left`, each (k, 3), where the outward unit normals are (k, 3)."""
    level = _is_level(normals)[:, None]
    across = _LEFT - normals[:, :1] * normals
    left = unit(np.where(level, across, np.cross(_HEAD, normals)))
    up = np.cross(normals, left)
    # The margin keeps rounding from deciding the way on a perfectly flat shoulder.
    up[up[:, 2] < -1e-9] *= -1
    left[~level[:, 0] & (normals[:, 1] > np.abs(normals[:, 0]))] *= -1
    return up, left


def walk(
    surface: Surface, starts: Floats, direction: str | float, distance_mm: float | Floats
) -> Floats:
    """(k, 3): where (k, 3) points end up, after one distance or (k,) of them along the skin.

    `direction` is a name in BEARINGS, or a bearing in degrees.
    """
    starts = np.reshape(starts, (-1, 3))
    distances = np.broadcast_to(distance_mm, len(starts))
    ends = walk_each(surface, starts, [direction] * len(starts), distances[:, None])[:, 0]
    for start, distance, end in zip(starts, distances, ends, strict=True):
        if np.isnan(end).any():
            way = direction if isinstance(direction, str) else f"at {direction:g}°"
            raise InputError(
                f"Going {distance:g} mm {way} from ({', '.join(f'{x:.0f}' for x in start)}) runs "
                "off an open edge of the skin. Move less far, or give a surface that covers more."
            )
    return ends


def walk_each(
    surface: Surface, starts: Floats, directions: Sequence[str | float], distances_mm: Floats
) -> Floats:
    """(k, d, 3): stops along k paths, at (d,) or (k, d) distances. NaN beyond an open edge."""
    distances = np.broadcast_to(distances_mm, (len(starts), np.shape(distances_mm)[-1]))
    if not np.all(np.isfinite(distances) & (distances >= 0)):
        raise InputError("A distance must be 0 mm or more. To go back, name the opposite way.")
    sampler = surface.sampler(starts)
    on_skin, normals = sampler @ surface.points, unit(sampler @ surface.node_normals)
    up, left = skin_directions(normals)
    angles = np.radians([bearing(d) if isinstance(d, str) else d for d in directions])[:, None]
    headings = np.cos(angles) * up + np.sin(angles) * left
    facing = np.where(_is_level(normals)[:, None], normals, normals * [1, 1, 0])
    planes = unit(np.cross(facing, headings))
    paths = zip(on_skin, planes, distances, strict=True)
    return np.array([_stops(*_section(surface, start, plane), far) for start, plane, far in paths])


def _section(surface: Surface, start: Floats, plane: Floats) -> tuple[Floats, bool]:
    """The cut's corners from `start` on, heading along plane × normal, and whether it closes."""
    height = (surface.points - start) @ plane
    # A node in the plane counts as above it, so the cut crosses edges only and never branches.
    above = height >= -1e-9
    first, second, third = above.take(surface.triangles).T
    tails = surface.triangles[(first != second) | (second != third)]
    if not len(tails):
        return start[None], False
    heads = np.roll(tails, -1, axis=1)
    enter, leave = above[tails] & ~above[heads], ~above[tails] & above[heads]
    # Each triangle's two crossed edges, as (node above, node below).
    entries = np.c_[tails[enter], heads[enter]]
    exits = np.c_[heads[leave], tails[leave]]

    def crossings(edges: Ints) -> Floats:
        (a, b), (ha, hb) = surface.points[edges.T], height[edges.T]
        return a + (b - a) * np.clip(ha / (ha - hb), 0, 1)[:, None]

    ends = crossings(exits)
    following = {tuple(edge): i for i, edge in enumerate(entries.tolist())}
    order, ways_out = [_nearest_segment(start, crossings(entries), ends)], exits.tolist()
    while (step := following.pop(tuple(ways_out[order[-1]]), None)) not in (None, order[0]):
        order.append(step)
    return np.vstack([start, ends[order]]), step is not None


def _nearest_segment(point: Floats, begins: Floats, ends: Floats) -> int:
    spans = ends - begins
    share = np.sum((point - begins) * spans, axis=1) / np.maximum(np.sum(spans**2, axis=1), 1e-30)
    nearest = begins + np.clip(share, 0, 1)[:, None] * spans
    return int(np.argmin(np.linalg.norm(nearest - point, axis=1)))


def _stops(corners: Floats, closed: bool, distances: Floats) -> Floats:
    if closed:
        corners = np.vstack([corners, corners[0]])
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
    if closed and along[-1] > 0:
        distances = distances % along[-1]
    stops = np.column_stack([np.interp(distances, along, axis) for axis in corners.T])
    stops[distances > along[-1] + 1e-6] = np.nan
    return stops


def _is_level(normals: Floats) -> Bools:
    return np.abs(normals[:, 2]) > np.cos(np.radians(LEVEL_SLOPE_DEG))
