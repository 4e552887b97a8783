"""Where the beat starts in given atria, which have no sinoatrial node of their own."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.sides import MIRROR
from leadshift.geometry.regions import Region

_RIGHT_AND_UP = np.array([-0.8, 0.0, 0.6])
_CAP = 0.04  # the share of the atria's muscle, farthest that way, in whose middle the site is


def sinoatrial_site(heart: Mesh, dextrocardia: bool) -> Floats:
    """The centre of the node, or else the high lateral wall of the right atrium.

    The node lies there, where the superior vena cava enters. It is the middle of a cap of muscle,
    so that the tip of a vein or an appendage is not taken for it.
    """
    if heart.has(Region.SAN):
        return heart.centres[heart.regions == Region.SAN].mean(axis=0)
    atria = heart.regions == Region.ATRIA
    centres, volumes = heart.centres[atria], heart.volumes[atria]
    order = np.argsort(-centres @ (_RIGHT_AND_UP * (MIRROR if dextrocardia else 1)))
    cap = order[: 1 + np.searchsorted(np.cumsum(volumes[order]), _CAP * volumes.sum())]
    middle = np.average(centres[cap], axis=0, weights=volumes[cap])
    return centres[cap[np.linalg.norm(centres[cap] - middle, axis=1).argmin()]]
