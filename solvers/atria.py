"""Where the beat starts in given atria, which have no sinoatrial node of their own."""

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.template_heart import SAN_DIRECTION
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import Region

_CAP = 0.08  # the share of the right atrium's muscle in whose middle the site is


def sinoatrial_site(heart: Mesh, ventricles: Ventricles) -> Floats:
    """The centre of the node, or else the place on the right atrium where the template has it.

    The right atrium is taken to be the half of the atria's muscle on the right ventricle's side.
    Directions are the ventricles' own, so the site turns with the heart. It is the middle of a cap
    of muscle, so that the tip of a vein or an appendage is not taken for it.
    """
    centres, volumes = heart.centres, heart.volumes
    if heart.has(Region.SAN):
        return centres[heart.regions == Region.SAN].mean(axis=0)

    def farthest(cells: Ints, direction: Floats, share: float) -> Ints:
        cells = cells[np.argsort(-centres[cells] @ direction)]
        running = np.cumsum(volumes[cells])
        return cells[: 1 + np.searchsorted(running, share * running[-1])]

    right = farthest(np.flatnonzero(heart.regions == Region.ATRIA), -ventricles.lateral_axis, 0.5)
    # The template's z runs to the base, and not to the apex.
    cap = farthest(right, SAN_DIRECTION * (1, 1, -1) @ ventricles.axes, _CAP)
    middle = np.average(centres[cap], axis=0, weights=volumes[cap])
    return centres[cap[np.linalg.norm(centres[cap] - middle, axis=1).argmin()]]
