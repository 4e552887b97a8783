"""Displacements of the heart, diaphragm and chest wall from the supine, end-expiratory state.

The heart's motion in a quiet breath is the mean of ten patients (Shechter et al. 2004, IEEE Trans
Med Imaging 23:1046). Every other figure here is an assumption.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from leadshift.common.arrays import Floats, unit
from leadshift.geometry.choices import Posture

from .ventricles import Ventricles

QUIET_BREATH = 1 / 3  # of a full one
_QUIET_SHIFT_MM = np.array([0, -1.3, -4.9])  # forward and down
_QUIET_TURN_DEG = np.array([-1.5, 1.2, 0])  # its top goes back, and its bottom to the right
_FULL_WALL_MM = np.array([5.0, 10.0, 5.0])
_FULL_DIAPHRAGM_MM = 30.0
_FULL_RESISTIVITY = 0.6  # the lungs' rises by this share, with the air that they hold


@dataclass(frozen=True)
class _Gravity:
    """The heart sags along `down`, and its apex swings that way about its base."""

    down: tuple[float, float, float]
    sag_mm: float = 0
    swing_deg: float = 0
    wall_mm: tuple[float, float, float] = (0, 0, 0)
    diaphragm_mm: tuple[float, float] = (0, 0)
    resistivity: float = 1


# On one side, the chest flattens, and the bowels push the lower half of the diaphragm up.
_GRAVITY: dict[Posture, _Gravity] = {
    "supine": _Gravity((0, 1, 0)),
    "left-side": _Gravity((1, 0, 0), 3, 10, (-3, 4, 0), (5, -10)),
    "right-side": _Gravity((-1, 0, 0), 5, 5, (-3, 4, 0), (-10, 5)),
    "upright": _Gravity((0, 0, -1), 8, 5, (0, 3, 0), (15, 15), 1.05),
}


@dataclass(frozen=True)
class Motion:
    """`breath` runs from 0, breathed out, to 1, a full breath."""

    posture: Posture = "supine"
    breath: float = 0.0

    @property
    def is_still(self) -> bool:
        return self == Motion()

    @property
    def wall_mm(self) -> Floats:
        """How far each flank moves out, and the front forward and up."""
        return _GRAVITY[self.posture].wall_mm + self.breath * _FULL_WALL_MM

    @property
    def diaphragm_mm(self) -> Floats:
        """How far its right and its left dome descend."""
        return np.add(_GRAVITY[self.posture].diaphragm_mm, self.breath * _FULL_DIAPHRAGM_MM)

    @property
    def lung_resistivity(self) -> float:
        """As a multiple of that when supine and breathed out."""
        return _GRAVITY[self.posture].resistivity * (1 + _FULL_RESISTIVITY * self.breath)

    def of_heart(self, ventricles: Ventricles, centre: Floats) -> tuple[Rotation, Floats]:
        """The turn and the shift that take each of its points x to turn(x) + shift."""
        gravity, breaths = _GRAVITY[self.posture], self.breath / QUIET_BREATH
        down = np.array(gravity.down, float)
        axis = unit(np.cross(ventricles.long_axis, down))
        swing = Rotation.from_rotvec(gravity.swing_deg * axis, degrees=True)
        sag = ventricles.base - swing.apply(ventricles.base) + gravity.sag_mm * down
        mirrored = np.array([1, ventricles.handedness, ventricles.handedness])
        tilt = Rotation.from_rotvec(breaths * mirrored * _QUIET_TURN_DEG, degrees=True)
        descent = centre - tilt.apply(centre) + breaths * _QUIET_SHIFT_MM
        return swing * tilt, swing.apply(descent) + sag
