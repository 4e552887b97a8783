"""Which cells conduct as usual, which slowly and which not at all, under a block or pacing.

The bundles excite a ventricle's whole lining at once, so that its fronts cross the wall. Beyond a
blocked branch, or under pacing, the fast layer is entered backwards from the muscle, and is slow.
The fronts then run along the free wall, and so along its fibres, where the cells are several times
better coupled. That is why such beats have large voltages.

The coupling stands for the direction of those fronts alone, and must not enlarge the T wave that
the pattern of recovery gives (Wilson's ventricular gradient). So the differences in recovery
shrink as the coupling grows.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import VENTRICULAR, Region


@dataclass(frozen=True, eq=False)
class Conduction:
    """Factors for each cell of the body, all 1 in a healthy beat.

    `pace` scales its speed; at 0 it conducts outside its membranes but cannot be excited.
    `coupling` scales its σi at that speed. `contrast` scales how far its recovery differs from that
    of the ventricles' muscle.
    """

    pace: Floats
    coupling: Floats
    contrast: Floats

    @classmethod
    def healthy(cls, excitable: Bools) -> "Conduction":
        return cls(1.0 * excitable, np.ones(len(excitable)), np.ones(len(excitable)))

    def with_retrograde(
        self, body: Mesh, backwards: Bools, septum: Bools, pace: float, coupling: float
    ) -> "Conduction":
        """With the cells `backwards` in a ventricle that the bundles do not excite."""
        layer = backwards & (body.regions == Region.PURKINJE)
        free_wall = backwards & body.cells_in(VENTRICULAR) & ~septum
        return Conduction(
            np.where(layer, pace, 1) * self.pace,
            np.where(free_wall, coupling, self.coupling),
            np.where(layer, 1 / coupling, self.contrast),
        )

    def mean_coupling(self, body: Mesh) -> float:
        """Over the ventricles' volume."""
        muscle = body.cells_in(VENTRICULAR)
        return float(np.average(self.coupling[muscle], weights=body.volumes[muscle]))
