"""The level of the ribs that an image gives."""

from dataclasses import dataclass

import numpy as np

from leadshift.geometry.torso.bones import Bones
from leadshift.geometry.torso.frame import RibSpaces


@dataclass(frozen=True)
class RibLevel:
    """z of the fourth intercostal space beside the sternum, and what it was found from.

    `fifth` is z of the fifth space on the mid-clavicular line. `front` is x and y of the sternum.
    `apart_mm` runs from one space to the next, and `caveats` say why `sd_mm` is wide.
    """

    z: float
    sd_mm: float
    source: str
    front: tuple[float, float] | None = None
    fifth: float | None = None
    apart_mm: float | None = None
    bones: Bones | None = None
    caveats: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        level = f"The fourth intercostal space is at z = {self.z:.0f} ± {self.sd_mm:.0f} mm"
        return " ".join([f"{level}, by {self.source}.", *self.caveats])

    def spaces(self, front: tuple[float, float]) -> RibSpaces:
        """`front` is x and y on the chest's midline, for when no bone gave them."""
        x, y = self.front or front
        fifth = None if self.fifth is None else np.array([x, y, self.fifth])
        return RibSpaces(
            np.array([x, y, self.z]), self.sd_mm, fifth, self.apart_mm, bool(self.bones)
        )
