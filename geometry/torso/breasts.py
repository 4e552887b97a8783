"""The fold under a breast, where the skin comes back to the chest's wall."""

import numpy as np

from .measure import MeasuredTorso
from .span import ramp

_STEP_MM = 4.0
_WALL_SLOPE = 0.3  # mm inward for each mm down; a chest's wall recedes less than this
_CLEAR_MM = 8.0  # from the fold to the centre of an electrode under it


def under_breast(body: MeasuredTorso, z: float, quarters: float, midline: float = 0.0) -> float:
    """z for an electrode that belongs at this z and this way round, but goes under the breast.

    A breast's underside is where the skin recedes steeply, going down. Its end is found from the
    mean and spread of that recession, which change smoothly with the body. With no breast, or with
    one that ends higher, z stays.
    """
    ring = body.section(z, midline)
    outward = ring.around(quarters) - ring.centre
    outward /= np.linalg.norm(outward)
    levels = np.arange(body.level(0.56), body.level(0.27), _STEP_MM)
    reach = body.skin.reach(ring.centre + np.outer(levels - z, (0, 0, 1)), outward)
    steep = np.maximum(np.nan_to_num(np.diff(reach)) - _WALL_SLOPE * _STEP_MM, 0)
    if not steep.any():
        return z
    middle = np.average(levels[:-1], weights=steep)
    spread = np.sqrt(np.average((levels[:-1] - middle) ** 2, weights=steep))
    drop = max(z - (middle - 2 * spread) + _CLEAR_MM, 0)
    # A breast that hangs far stands far out. A slight recess far down is the end of the ribs.
    return z - drop * ramp(steep.sum(), 2 + drop**2 / 1500, 5 + drop**2 / 1000)
