"""The picture of an image's bones, by which a person can check the count of the ribs."""

from dataclasses import dataclass

from leadshift.common.arrays import Floats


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
