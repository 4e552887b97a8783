"""Making loose triangles into one surface that faces outward."""

import numpy as np

from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface


def welded(surface: Surface) -> Surface:
    """The surface without repeated or unused points. Those that stay keep their order."""
    _, first, group = np.unique(
        (surface.points + 0.0).view("V24").ravel(), return_index=True, return_inverse=True
    )
    return Surface(*without_unused(surface.points, first[group][surface.triangles]))


def facing_out(surface: Surface) -> Surface:
    """The surface, flipped whole if most of it faces inward; `repair` flips single triangles."""
    centred = Surface(surface.points - surface.points.mean(axis=0), surface.triangles)
    return surface if centred.volume >= 0 else Surface(surface.points, surface.triangles[:, ::-1])
