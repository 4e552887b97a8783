"""The skin on which a patch may lie: the trunk's, less the regions that are ruled out."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import electrode_name
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import Torso, anchored_torso

# Of x, y and z: leftward from the sternum, backward from the chest's middle, and up from V1 and V2,
# as shares of the chest's breadth and depth and of the torso's height.
REGIONS: dict[str, Callable[[Floats, Floats, Floats], Bools]] = {
    "back": lambda x, y, z: y > 0.05,
    "left": lambda x, y, z: x > 0,
    "right": lambda x, y, z: x < 0,
    "abdomen": lambda x, y, z: z < -0.2,
    "shoulders": lambda x, y, z: z > 0.2,
    "armpits": lambda x, y, z: (abs(x) > 0.42) & (z > 0),
    "sternum": lambda x, y, z: (y < 0) & (abs(x) < 0.06) & (z > -0.1),
    "breasts": lambda x, y, z: (y < 0) & (np.hypot((abs(x) - 0.28) / 0.2, (z + 0.03) / 0.11) < 1),
}
_CUT_MM = 15.0  # so near its top or its bottom, a torso's surface is a cut and not skin
_DISC = re.compile(r"([^:]+): *(\d{1,4}(?:\.\d+)?) *(?:mm)?")


@dataclass(frozen=True, eq=False)
class Wearer:
    """A skin with its electrodes. `torso` is None if it has no human shape."""

    skin: Surface
    electrodes: Electrodes
    torso: Torso | None

    @classmethod
    def of(cls, skin: Surface, electrodes: Electrodes) -> "Wearer":
        with suppress(InputError):
            return cls(skin, electrodes, anchored_torso(skin, electrodes))
        return cls(skin, electrodes, None)

    def allows(self, points: Floats, avoid: Sequence[str]) -> Bools:
        """(...,) for (..., 3) points. Each to `avoid` is a region, or a disc such as "V2:40"."""
        low, high = self.skin.points[:, 2].min(), self.skin.points[:, 2].max()
        allowed = (points[..., 2] > low + _CUT_MM) & (points[..., 2] < high - _CUT_MM)
        for region in avoid:
            allowed &= ~self._within(region.strip(), points)
        return allowed

    def _within(self, region: str, points: Floats) -> Bools:
        if disc := _DISC.fullmatch(region):
            centre = self.electrodes[electrode_name(disc[1])]
            return np.linalg.norm(points - centre, axis=-1) < float(disc[2])
        if region.lower() not in REGIONS:
            raise InputError(
                f"There is no region {region[:40]!r} to avoid. Name one of {', '.join(REGIONS)}, "
                "or the skin within so many mm of an electrode, as V2:40."
            )
        if (torso := self.torso) is None:
            raise InputError(f"This skin is no whole torso, so it has no {region}. Give V2:40.")
        frame = torso.body.frame
        origin = np.r_[frame.to_body(torso.anchors[:2])[:, 0].mean(), torso.centre[1:]]
        shares = (frame.to_body(points) - origin) / torso.size
        return REGIONS[region.lower()](*np.moveaxis(shares, -1, 0))
