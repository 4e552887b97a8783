"""The level that an image gives, and the picture of its bones by which a person can check it."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.torso.frame import RibSpaces


@dataclass(frozen=True, eq=False)
class Bones:
    """The front of the rib cage, seen from the front. Points are x and z, in mm and LPS.

    `shade` (columns, rows) runs from 0 in fat to 1 in bone, and is NaN beyond the image. Its cells
    lie at `x` (columns, rows) and `z` (rows,). `ribs` has points (n, 2) on each rib, by its number.
    `notch` (2,) is None if it was not found. `fourth` is z of the fourth space beside the sternum.
    """

    shade: Floats
    x: Floats
    z: Floats
    ribs: dict[int, Floats]
    notch: Floats | None
    fourth: float
    sd_mm: float


@dataclass(frozen=True)
class RibLevel:
    """z of the fourth intercostal space beside the sternum, and what it was found from.

    `fifth` is z of the fifth space on the mid-clavicular line. `front` is x and y of the sternum.
    `apart_mm` runs from one space to the next, and `doubts` say why `sd_mm` is wide.
    """

    z: float
    sd_mm: float
    source: str
    front: tuple[float, float] | None = None
    fifth: float | None = None
    apart_mm: float | None = None
    bones: Bones | None = None
    doubts: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        level = f"The fourth intercostal space is at z = {self.z:.0f} ± {self.sd_mm:.0f} mm"
        return " ".join([f"{level}, by {self.source}.", *self.doubts])

    def spaces(self, front: tuple[float, float]) -> RibSpaces:
        """`front` is x and y on the chest's midline, for when no bone gave them."""
        x, y = self.front or front
        fifth = None if self.fifth is None else np.array([x, y, self.fifth])
        return RibSpaces(np.array([x, y, self.z]), self.sd_mm, fifth, self.apart_mm)
