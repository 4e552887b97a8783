"""Horizontal cross-sections of a trunk, as a tape measure would find them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

from .rays import Target

# From the front, through the patient's left.
ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_RAYS = np.stack([np.sin(ANGLES), -np.cos(ANGLES), 0 * ANGLES], axis=1)
_SIDEWAYS = np.abs(_RAYS[:, 0]) > 0.88  # where an arm may be, and a breast is not


@dataclass(frozen=True, eq=False)
class CrossSection:
    """The skin's distance (180,) in mm from a centre (3,), at each of ANGLES."""

    centre: Floats
    radii: Floats

    @property
    def points(self) -> Floats:
        return self.centre + self.radii[:, None] * _RAYS

    @property
    def girth_mm(self) -> float:
        """The length of a taut tape, which bridges the hollows."""
        return float(ConvexHull(self.points[:, :2]).area)

    @property
    def breadth_mm(self) -> float:
        return float(np.ptp(self.points[:, 0]))

    @property
    def depth_mm(self) -> float:
        return float(np.ptp(self.points[:, 1]))

    def around(self, quarters: float) -> Floats:
        """(3,): the point at 0 on the sternum, 1 and -1 at the left and right, 2 on the spine.

        Between these, it is spaced by distance along the skin.
        """
        ring = np.vstack([self.points, self.points[:1]])
        arc = np.r_[0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1))]
        along = np.interp(quarters % 4, np.arange(5), arc[:: len(ANGLES) // 4])
        return np.array([np.interp(along, arc, column) for column in ring.T])


def section(
    body: Target, inside: Floats, half_breadth: float = np.inf, reach: Floats | None = None
) -> CrossSection:
    """The trunk's section through a point on its midline, without the arms and with holes bridged.

    The body stands along z, facing -y. `half_breadth` is that of the thick part of the trunk, and
    `reach` (2,) the most that its flanks can reach right and left. Without them, nothing is taken
    for an arm.
    """
    centre = np.array(inside, dtype=float)
    depths = _measured(body, centre) * _RAYS[:, 1]
    depths = depths[np.abs(_RAYS[:, 0]) < 0.7]
    centre[1] += (depths.min() + depths.max()) / 2
    radii = _measured(body, centre)
    for index, side in enumerate((-1, 1)):
        # Where an arm touches the chest, the ray goes on through it.
        across = side * radii * _RAYS[:, 0]
        flank = np.inf if reach is None else reach[index]
        widest = min(across.max(), flank) / half_breadth
        limits = np.full(len(radii), half_breadth * np.interp(widest, (1.35, 1.55), (1.35, 1.08)))
        if across.max() > flank:
            # A breast may stand out beyond the flank, but an arm's front must not be left on.
            spare = np.interp(across.max() - flank, (20, 60), (20, 0))
            # Through the armpit, the tape keeps the chest's curve.
            curve = np.minimum((radii * _RAYS[:, 1]) ** 2 / (2 * flank), 20) * (1 - spare / 20)
            limits = np.minimum(limits, flank - curve + np.where(_SIDEWAYS, 0, spare))
        beyond = across > limits
        radii[beyond] *= limits[beyond] / across[beyond]
    return CrossSection(centre, radii)


def flanks(body: Target, inside: Floats) -> Floats:
    """(2,): how far right and left of a point on the midline the skin reaches, and 0 if unseen."""
    across = np.nan_to_num(body.reach(inside, _RAYS[_SIDEWAYS])) * _RAYS[_SIDEWAYS, 0]
    return np.array([-across.min(), across.max()])


def _measured(body: Target, centre: Floats) -> Floats:
    radii = body.reach(centre, _RAYS)
    hit = np.isfinite(radii)
    if hit.mean() < 0.65:
        raise InputError(
            "The surface does not go round the chest. Check `axes`; if it shows one side only, "
            "complete it with `leadshift scan`."
        )
    return np.interp(ANGLES, ANGLES[hit], radii[hit], period=2 * np.pi)
