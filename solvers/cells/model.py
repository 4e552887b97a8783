"""What the rest of the solver may know of a cell."""

from dataclasses import dataclass
from typing import Protocol

from leadshift.common.arrays import Floats


class CellModel(Protocol):
    """One tissue's cell. Its states, its parameters and how they are stepped are its own affair."""

    @property
    def rest_mv(self) -> float: ...

    @property
    def amplitude_mv(self) -> float:
        """From rest to the peak."""

    def front_length(self, diffusivity: float) -> float:
        """L in mm, for D in mm²/ms: a plane front's steepest slope is its height over 4·L."""

    def front_speed(self, diffusivity: float) -> float:
        """The speed of a plane front in m/s, for D in mm²/ms."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Each node's rest and amplitude, and the thresholds at which its beat is timed."""

    rest_mv: Floats
    amplitude_mv: Floats

    @property
    def excited_mv(self) -> Floats:
        return self.rest_mv + 0.5 * self.amplitude_mv

    @property
    def recovered_mv(self) -> Floats:
        return self.rest_mv + 0.1 * self.amplitude_mv


def matching_diffusivity(cell: CellModel, other: CellModel, others_diffusivity: float) -> float:
    """The D at which this cell's front is as fast as the other's. Speed goes as the root of D."""
    return (other.front_speed(others_diffusivity) / cell.front_speed(1.0)) ** 2
