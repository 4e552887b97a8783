"""The offsets of electrodes from their standard sites, as measured by the placement rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.choices import Breast, Limbs, Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import MeasuredTorso, along_skin, measure_body
from leadshift.geometry.torso.standard_sites import Placement, place


@dataclass(frozen=True, eq=False)
class Sites:
    """A measured torso, and where its electrodes belong."""

    skin: Surface
    body: MeasuredTorso
    placement: Placement

    @property
    def space_mm(self) -> float:
        """One intercostal space, beside the sternum."""
        return self.placement.fourth.apart_mm

    @property
    def level_sd_mm(self) -> float:
        """How unsure the level of the fourth space is."""
        return self.placement.fourth.sd_mm

    def with_electrodes(self, own: Electrodes) -> "Sites":
        """With these sites for their namesakes, and as unsure."""
        homes = self.placement.electrodes
        points = np.array([(own if name in own.names else homes)[name] for name in homes.names])
        placement = replace(self.placement, electrodes=Electrodes(homes.names, points))
        return replace(self, placement=placement)

    def shifted(self, names: Sequence[str], moves: Floats) -> Floats:
        """(..., names, 3): the sites after small (..., names, 2) moves up and left, on the skin."""
        frame = self.body.frame
        homes = frame.to_body(self.placement.electrodes.select(names).points)
        leftward = np.cross((0, 0, 1), homes)
        leftward /= np.linalg.norm(leftward, axis=1, keepdims=True)
        leftward[leftward[:, 0] < -np.abs(leftward[:, 1])] *= -1  # on the back
        points = frame.to_world(homes + moves[..., :1] * (0, 0, 1) + moves[..., 1:] * leftward)
        return self.skin.closest(points)[0].reshape(points.shape)


@dataclass(frozen=True, eq=False)
class Offsets:
    """Each array is (recordings, electrodes).

    `up_mm` and `left_mm` run along the skin, as `walk` does. `height_mm` is the rise on a torso of
    standard height. `angle_deg` parts electrode and site, as seen from the reference point.
    """

    names: tuple[str, ...]
    up_mm: Floats
    left_mm: Floats
    height_mm: Floats
    angle_deg: Floats

    @property
    def distance_mm(self) -> Floats:
        return np.hypot(self.up_mm, self.left_mm)


def find_sites(
    torso: Surface,
    limbs: Limbs = "standard",
    landmarks: Landmarks | None = None,
    breast: Breast = "on",
    sex: Sex | None = None,
) -> Sites:
    """Measure the torso and place its standard sites, from which offsets are taken."""
    body = measure_body(torso, landmarks)
    return Sites(torso, body, place(torso, limbs, landmarks, breast, sex, body=body))


def measure_offsets(sites: Sites, names: Sequence[str], points: Floats) -> Offsets:
    """Offsets from their sites of chest electrodes at (recordings, names, 3), put on the skin."""
    frame = sites.body.frame
    homes = frame.to_body(sites.placement.electrodes.select(names).points)
    seen = frame.to_body(sites.skin.closest(points)[0].reshape(points.shape))
    along = [along_skin(sites.body, home, seen[:, i]) for i, home in enumerate(homes)]
    up, left = np.transpose(along, (1, 2, 0))
    sine, cosine = np.linalg.norm(np.cross(seen, homes), axis=-1), np.sum(seen * homes, axis=-1)
    height = frame.scale * (seen - homes)[..., 2]
    return Offsets(tuple(names), up, left, height, np.degrees(np.arctan2(sine, cosine)))
