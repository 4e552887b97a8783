"""Smooth differences from place to place in the ventricles, as a fit to a person's ECG gives them.

Each is a polynomial of the second degree in the heart's own coordinates.
"""

from collections.abc import Sequence

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.organs.ventricles import Ventricles

TERMS = "x", "y", "z", "x²", "y²", "z²", "xy", "xz", "yz"

_MIDDLE, _REACH = np.array([-0.1, 0.0, 0.4]), 0.4  # in lengths of the ventricles


def regional_terms(ventricles: Ventricles, points: Floats) -> Floats:
    """(points, TERMS). x, y and z run from about -1 to 1, along `ventricles.axes`."""
    x, y, z = ((ventricles.to_heart(points) / ventricles.length - _MIDDLE) / _REACH).T
    return np.column_stack([x, y, z, x**2 - 1 / 2, y**2 - 1 / 3, z**2 - 1 / 3, x * y, x * z, y * z])


def regional_factor(terms: Floats, coefficients: Sequence[float]) -> Floats:
    """The exponential of the polynomial with these leading coefficients."""
    return np.exp(terms[:, : len(coefficients)] @ np.array(coefficients))
