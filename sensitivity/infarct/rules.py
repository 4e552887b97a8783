"""The rules of SadAbadi and others (2007), which find an infarct from Q and ST along torso lines.

The paper states neither α, nor which lines go with which segments, nor the constant of its extent.
Those below are fitted to its first training case, case 1 of the PhysioNet/CinC Challenge 2007.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError

from .scores import MIDDLE_DEG, RING, WIDTH_DEG, Infarct
from .torso_lines import STERNUM_LINE, VERTICAL, Curves

ALPHA = 0.25
THRESHOLD_SHARE = 1 / 5  # the paper's equation 1
EXTENT_PERCENT_MV = 6.6  # case 1: 31% at 0.212 mV
FITTED_HERE = ("α", "which lines go with which segments", "the constant of the extent")

# Horizontal lines, counted from 1.
BASAL_LINES, MID_LINES, TIP_LINES = range(6, 8), range(8, 10), range(11, 13)
HEART_LINES, LOWER_LINES = range(5, 13), range(14, 18)

# The sternum faces the middle of the anteroseptal wall, and the lines go evenly round the ring.
_faces_deg = MIDDLE_DEG[1] - 360 * (np.arange(VERTICAL) + 1 - STERNUM_LINE) / VERTICAL
# (17, 32): the vertical lines on the far side from each segment.
OPPOSITE = abs((_faces_deg - MIDDLE_DEG[:, None]) % 360 - 180) <= WIDTH_DEG[:, None] / 2


@dataclass(frozen=True, eq=False)
class Ruling:
    """What each rule found. `quiet` and `sudden_vertical` are (32,); `sudden_horizontal` (17,)."""

    infarct: Infarct
    alpha: float
    threshold_mv: float
    quiet: Bools
    sudden_vertical: Bools
    sudden_horizontal: Bools
    apical: bool
    largest_st_mv: float


def apply_rules(curves: Curves, alpha: float = ALPHA) -> Ruling:
    """Locate an infarct by the published rules: vertical lines give walls, horizontal ones rings.

    The paper's lines "against" an infarct are taken to be those on its far side: over the infarct
    itself, Q is deepest.
    """
    require_alpha(alpha)
    q = curves.q_mv
    threshold = THRESHOLD_SHARE * float(np.ptp(q))
    small = abs(q) < threshold
    quiet = _on(HEART_LINES, small).all(axis=0)
    sudden_horizontal = _sudden(np.roll(q, -1, axis=1) - q, alpha).any(axis=1)
    sudden_vertical = _sudden(np.diff(q, axis=0), alpha).any(axis=0)
    apical = bool(_on(LOWER_LINES, small).all())

    walls = np.array([(quiet & ~sudden_vertical)[lines].all() for lines in OPPOSITE])
    basal, mid, tip = (_on(n, sudden_horizontal).any() for n in (BASAL_LINES, MID_LINES, TIP_LINES))
    found = walls & np.array([basal, mid, apical, False])[RING]
    found[-1] = apical and tip  # the apex is a cap, with no far side

    largest_st = float(abs(curves.st_mv).max())
    extent = min(EXTENT_PERCENT_MV / largest_st, 100.0) if largest_st else 100.0
    infarct = Infarct.estimated((np.flatnonzero(found) + 1).tolist(), extent)
    return Ruling(
        infarct, alpha, threshold, quiet, sudden_vertical, sudden_horizontal, apical, largest_st
    )


def require_alpha(alpha: float) -> None:
    if not 0 < alpha <= 1:
        raise InputError(
            f"α is {alpha:g}. Give a share of the steepest slope, above 0 and up to 1."
        )


def _on(lines: range, values: Bools) -> Bools:
    return values[np.array(lines) - 1]


def _sudden(slopes: Floats, alpha: float) -> Bools:
    """Equation 3, with the maximum over all lines: by its own, every line would be sudden."""
    return (abs(slopes) >= alpha * abs(slopes).max()) & (slopes != 0)
