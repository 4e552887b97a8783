"""Common misplacements of the chest electrodes, after van Dam and others (2013)."""

from collections.abc import Sequence
from dataclasses import dataclass

from leadshift.geometry.electrodes import CHEST

from .displacement import Move

# They measured 43 ± 3.5 mm to the space above, and 42 ± 3.5 mm to the one below.
INTERCOSTAL_MM = 42.0


@dataclass(frozen=True)
class Misplacement:
    """The electrodes that sit one intercostal space too low, and `spaces_high` too high."""

    name: str
    description: str
    high: Sequence[str] = ()
    low: Sequence[str] = ()
    spaces_high: int = 1

    def moves(self, space_mm: float = INTERCOSTAL_MM) -> list[Move]:
        ups = [Move(electrode, "up", self.spaces_high * space_mm) for electrode in self.high]
        return ups + [Move(electrode, "down", space_mm) for electrode in self.low]


ONE_SPACE_UP = Misplacement("One space up", "V1–V6 high", high=CHEST)
ONE_SPACE_DOWN = Misplacement("One space down", "V1–V6 low", low=CHEST)
VAN_DAM = (
    Misplacement("van Dam 1", "V1, V2 high; V4–V6 low", ("V1", "V2"), ("V4", "V5", "V6")),
    Misplacement("van Dam 2", "V3–V5 high", ("V3", "V4", "V5")),
    Misplacement("van Dam 3", "V1–V3 high", ("V1", "V2", "V3")),
)
# Bond and others (2012) put V1 and V2 in the second space, and offset the others too. We do not
# have those offsets, so the usual error, V4–V6 low, stands in.
BOND = Misplacement("Bond", "V1, V2 two spaces high; V4–V6 low", CHEST[:2], CHEST[3:], 2)
MISPLACEMENTS = (ONE_SPACE_UP, ONE_SPACE_DOWN, *VAN_DAM)
