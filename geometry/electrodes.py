"""Named points on the skin."""

from collections.abc import Sequence
from dataclasses import dataclass

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

CHEST = ("V1", "V2", "V3", "V4", "V5", "V6")
LIMBS = ("RA", "LA", "LL")


@dataclass(frozen=True, eq=False)
class Electrodes:
    """One point per name: (k, 3) in mm and LPS."""

    names: tuple[str, ...]
    points: Floats

    def __getitem__(self, name: str) -> Floats:
        return self.select([name]).points[0]

    def select(self, names: Sequence[str]) -> "Electrodes":
        """The electrodes with these names, in the order given."""
        if missing := [name for name in names if name not in self.names]:
            raise InputError(
                f"No position for {', '.join(missing)}. The electrodes given are "
                f"{', '.join(self.names)}; add the missing ones or correct the name."
            )
        return Electrodes(tuple(names), self.points[[self.names.index(n) for n in names]])
