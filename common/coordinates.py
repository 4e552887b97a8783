"""Lengths are in mm and the frame is LPS: +x to the patient's left, +y back, +z to the head."""

import numpy as np

from .arrays import Floats
from .errors import InputError

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "um": 0.001}

_DIRECTIONS = {
    "L": (1, 0, 0),
    "R": (-1, 0, 0),
    "P": (0, 1, 0),
    "A": (0, -1, 0),
    "S": (0, 0, 1),
    "I": (0, 0, -1),
}


def mm_per(unit: str) -> float:
    """The length of one `unit` in mm."""
    try:
        return MM_PER_UNIT[unit.strip().lower()]
    except KeyError:
        raise InputError(f"Unknown unit {unit!r}. Use one of {', '.join(MM_PER_UNIT)}.") from None


def axes_matrix(axes: str) -> Floats:
    """(3, 3): row i is where the input's axis i points, in LPS. It may be a mirror."""
    rows = np.array([_DIRECTIONS.get(c, (0, 0, 0)) for c in axes.strip().upper()], dtype=float)
    if rows.shape != (3, 3) or np.linalg.det(rows) == 0:
        raise InputError(
            f"Axes {axes!r} name no frame. Give three letters for where +x, +y and +z point: "
            "one of L/R, one of A/P and one of S/I, such as 'LPS' or 'RAS'."
        )
    return rows


def to_lps(points: Floats, unit: str = "mm", axes: str = "LPS") -> Floats:
    """Scale and turn (n, 3) points into mm and LPS, without shifting them."""
    return mm_per(unit) * np.asarray(points, dtype=float) @ axes_matrix(axes)
