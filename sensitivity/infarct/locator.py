"""Locating a lesion with a small neural network that was trained on simulated hearts alone.

It reads the shape of the map in slices of the QRS and at the ST point. Neither the size of the
beat nor its duration enters, since both differ between healthy people.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from scipy.special import expit

from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model
from leadshift.geometry.organs.aha_segments import SEGMENTS

from .scores import Infarct
from .torso_lines import LineBeat

type Kind = Literal["healthy", "scar", "ischaemia"]

MODEL_FILE = Path(__file__).with_name("infarct_model.json")
KINDS: tuple[Kind, ...] = get_args(Kind.__value__)
# Slices end where the map's size, summed over time, reaches these shares of its total for the QRS.
# Unlike shares of the duration, these hardly depend on where the onset and the end were marked.
_SLICE_ENDS = np.array([0, 0.03, 0.08, 0.16, 0.28, 0.43, 0.6, 0.76, 0.89, 0.97])
_LINES = slice(2, 15)  # the others lie on the shoulders, or beyond the end of many maps
LEAST_SIZE = 0.01  # of the QRS: a weaker map has no direction
EXTENT_STEP = 5.0  # percent of the left ventricle, between the extents that the outputs stand for


@dataclass(frozen=True)
class LesionEstimate:
    kind: Kind
    infarct: Infarct


@dataclass(frozen=True, eq=False)
class Located:
    """The finding, the probability of any `lesion`, and the (17,) segments' `probabilities`."""

    finding: LesionEstimate
    lesion: float
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class Locator:
    """A multilayer perceptron with ReLU hidden layers, made by tools/training/fit_infarct_model.py.

    `patterns` (p, crossings of the torso lines) are the principal components that reduce a map to
    p numbers. The outputs are log odds: that each of the 17 segments is in the lesion, of each of
    KINDS, and that the extent exceeds 2.5%, 7.5% and so on, in steps of EXTENT_STEP.
    """

    patterns: Floats
    weights: Sequence[Floats]
    biases: Sequence[Floats]

    def locate(self, beat: LineBeat) -> Located:
        values = features(slice_maps(beat), self.patterns)
        for weights, bias in zip(self.weights, self.biases, strict=True):
            odds = values @ weights + bias
            values = np.maximum(odds, 0)
        probabilities, (healthy, scar, ischaemia), exceeds = np.split(
            expit(odds), [SEGMENTS, SEGMENTS + 3]
        )
        lesion = float(1 - healthy)
        if lesion <= 0.5:
            return Located(LesionEstimate("healthy", Infarct.of(())), lesion, probabilities)
        segments = _best_overlap(np.minimum(probabilities / lesion, 1))
        extent = float(EXTENT_STEP * np.minimum(exceeds / lesion, 1).sum())
        kind: Kind = "scar" if scar >= ischaemia else "ischaemia"
        return Located(
            LesionEstimate(kind, Infarct.estimated(segments, extent)), lesion, probabilities
        )


def slice_maps(beat: LineBeat) -> Floats:
    """(10, crossings): the mean map in each of nine slices of the QRS, then the ST map.

    Each has a mean of zero, and all are divided by the typical standard deviation of a QRS map.
    """
    maps = np.concatenate([beat.qrs, beat.st[None]])[:, _LINES].reshape(len(beat.qrs) + 1, -1)
    maps = maps - maps.mean(axis=1, keepdims=True)
    qrs, size = maps[:-1], maps[:-1].std(axis=1)
    frames = np.arange(len(qrs) + 1)
    ends = np.interp(_SLICE_ENDS, np.r_[0, np.cumsum(size)] / size.sum(), frames)
    shares = np.diff(np.clip(ends[:, None] - frames[:-1], 0, 1), axis=0)
    slices = shares @ qrs / shares.sum(axis=1, keepdims=True)
    return np.vstack([slices, maps[-1]]) / np.average(size, weights=size)


def features(maps: Floats, patterns: Floats) -> Floats:
    """The network's inputs, from (..., 10, crossings) `slice_maps`.

    For each map: its components along `patterns` divided by its size, and the log of that size.
    """
    sizes = maps.std(axis=-1, keepdims=True) + LEAST_SIZE
    parts = np.concatenate([maps @ patterns.T / sizes, np.log(sizes)], axis=-1)
    return parts.reshape(*maps.shape[:-2], -1)


@cache
def shipped_locator() -> Locator:
    return read_model(MODEL_FILE, Locator)


def _best_overlap(probabilities: Floats) -> list[int]:
    """The likeliest segments, as many as give the largest expected intersection over union."""
    order = np.argsort(-probabilities)
    shared = np.cumsum(probabilities[order])
    union = np.arange(1, SEGMENTS + 1) + probabilities.sum() - shared
    return (order[: np.argmax(shared / union) + 1] + 1).tolist()
