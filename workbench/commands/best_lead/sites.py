"""Telling a point on the skin by the way to it from a known electrode."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats, unit
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import skin_directions


@dataclass(frozen=True, eq=False)
class NearSite:
    """A point, and the way to it from the nearest known electrode."""

    point_mm: Floats
    nearest: str
    up_mm: float
    left_mm: float

    def __str__(self) -> str:
        steps = (self.up_mm, "up", "down"), (self.left_mm, "left", "right")
        ways = [
            f"{abs(mm):.0f} {plus if mm > 0 else minus}" for mm, plus, minus in steps if round(mm)
        ]
        return ", ".join([self.nearest, *ways])


def near_site(skin: Surface, electrodes: Electrodes, point: Floats) -> NearSite:
    nearest = int(np.linalg.norm(electrodes.points - point, axis=1).argmin())
    home = electrodes.points[nearest]
    normal = skin.sampler((home + point) / 2) @ skin.node_normals
    up, left = np.vstack(skin_directions(unit(normal))) @ (point - home)
    return NearSite(point, electrodes.names[nearest], float(up), float(left))
