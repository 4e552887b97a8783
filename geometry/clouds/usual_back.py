"""Predict the unseen back of a chest from its front.

A trunk is described by its "reaches": how far it extends in several directions at several heights.
The reaches of the back are a linear function of those of the front, fitted by
`tools.training.fit_back`.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.model_files import read_model

MODEL_FILE = Path(__file__).with_name("usual_back.json")

# Each reach's share of the height below the shoulders, and its angle in degrees from the front.
_MIDLINE = [(share, 0) for share in (0.12, 0.19, 0.275, 0.36, 0.45, 0.54)]
_FRONT = [(0.275, 0), (0.275, 30), *product((0.36, 0.45, 0.54), (0, 30, 60, 90))]
BACK = [(0.275, angle) for angle in (90, 112.5, 135, 157.5, 180)]
_SHARES, _DEGREES = np.array([*_MIDLINE, *_FRONT, *BACK]).T
_SIDES = np.array([[-1], [1]])
_ANGLES = _SIDES * np.radians(_DEGREES)
DIRECTIONS = np.stack([np.sin(_ANGLES), -np.cos(_ANGLES), 0 * _ANGLES], axis=2)  # (2, k, 3)


@dataclass(frozen=True, eq=False)
class UsualBack:
    """Among people, `weights @ reaches - usual` are independent, of mean 0 and variance 1.

    `weights` is (5, k), for reaches (k,) in mm, each the mean of the right and the left.
    """

    weights: Floats
    usual: Floats


@cache
def usual_back() -> UsualBack:
    return read_model(MODEL_FILE, UsualBack)


def outermost(points: Floats, shoulders: float, height_mm: float) -> Ints:
    """(2, k): which of a trunk's (n, 3) points reach furthest in DIRECTIONS.

    The trunk stands along z and faces -y, with its midline at x = 0.
    """
    found = np.zeros(DIRECTIONS.shape[:2], dtype=int)
    for index, share in enumerate(_SHARES):
        near = np.abs(points[:, 2] - (shoulders - share * height_mm)) < 7
        if index < len(_MIDLINE):
            near &= np.abs(points[:, 0]) < 15
        found[:, index] = np.flatnonzero(near)[(points[near] @ DIRECTIONS[:, index].T).argmax(0)]
    return found


def reaches(outer: Floats) -> Floats:
    """(k, ...): the reaches of the outermost points (2, k, 3), or of their moves (2, k, 3, ...)."""
    return np.einsum("ski,ski...->k...", DIRECTIONS, outer) / 2
