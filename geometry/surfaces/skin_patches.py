"""Laying a rigid, flat pattern on the skin, so that it keeps its distances along the skin.

Each of its points lies on the geodesic from its centre, at its own bearing and distance: the
exponential map. Seen from outside with the body upright, u points right and v up.
"""

import numpy as np

from leadshift.common.arrays import Floats, unit
from leadshift.geometry.surface import Surface

from .skin_paths import skin_directions

_STEP_MM, _BEYOND_MM = 10.0, 2.0


def turned(uv: Floats, degrees: Floats | float) -> Floats:
    """(..., k, 2): (k, 2) points after each of (...,) turns, anticlockwise as seen from outside."""
    points = (uv[:, 0] + 1j * uv[:, 1]) * np.exp(1j * np.radians(degrees))[..., None]
    return np.stack([points.real, points.imag], axis=-1)


def lay(skin: Surface, centres: Floats, uv: Floats) -> Floats:
    """(c, k, 3): where (c, k, 2) or (k, 2) points lie about (c, 3) centres. NaN off the skin."""
    return geodesics(skin, centres, uv)[..., -1, :]


def geodesics(skin: Surface, centres: Floats, uv: Floats) -> Floats:
    """(c, k, stops, 3): the ways to the points of `lay`, in even steps from their centres."""
    sampler = skin.sampler(centres)
    normals = unit(sampler @ skin.node_normals)
    up = skin_directions(normals)[0]
    ways = uv[..., :1] * np.cross(up, normals)[:, None] + uv[..., 1:] * up[:, None]
    lengths = np.linalg.norm(ways, axis=-1, keepdims=True)
    count = max(1, int(np.ceil(lengths.max() / _STEP_MM)))
    step, heading, facets = lengths / count, unit(ways), unit(skin.area_vectors)
    stops = [np.broadcast_to((sampler @ skin.points)[:, None], ways.shape)]
    is_on_skin = np.ones(ways.shape[:-1], bool)
    for _ in range(count):
        nearest, triangles = skin.closest(ahead := stops[-1] + step * heading)
        stops.append(nearest.reshape(ways.shape))
        normals = facets[triangles].reshape(ways.shape)
        # Over the skin, the way down to it is its normal. Beyond an edge, it leads back.
        is_on_skin &= np.linalg.norm(np.cross(ahead - stops[-1], normals), axis=-1) < _BEYOND_MM
        heading = unit(heading - np.sum(heading * normals, axis=-1, keepdims=True) * normals)
    return np.where(is_on_skin[..., None, None], np.stack(stops, axis=-2), np.nan)


def flatten(skin: Surface, points: Floats) -> tuple[Floats, Floats]:
    """The centre (3,) of (k, 3) skin points, and the (k, 2) pattern that `lay` puts at them."""
    centre, uv = skin.closest(points.mean(axis=0))[0], np.zeros((len(points), 2))
    for _ in range(12):
        here, *beside = (lay(skin, centre, uv + step)[0] for step in ([0, 0], [3, 0], [0, 3]))
        tangents = np.nan_to_num(np.stack(beside, axis=-1) - here[..., None]) / 3
        missed = np.nan_to_num(points - here)
        uv = uv + np.matvec(np.linalg.pinv(tangents, rtol=0.1), missed).clip(-60, 60)
    return centre[0], uv
