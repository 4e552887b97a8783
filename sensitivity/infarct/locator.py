"""Locating a lesion with a small neural network that was trained on simulated hearts alone.

It reads the shape of the map in slices of the QRS and at the ST point. Neither the size of the
beat nor its duration enters, since both differ between healthy people.
"""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from scipy.special import expit

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.organs.aha_segments import SEGMENTS

from .scores import Infarct
from .torso_lines import LineBeat

type Kind = Literal["healthy", "scar", "ischaemia"]

MODEL_FILE = Path(__file__).with_name("infarct_model.json")
KINDS: tuple[Kind, ...] = get_args(Kind.__value__)
# Shares of the QRS's summed size, which unlike its duration hardly depends on the marks.
_SLICE_ENDS = np.array([0, 0.03, 0.08, 0.16, 0.28, 0.43, 0.6, 0.76, 0.89, 0.97])
_LINES = slice(2, 15)  # the others lie on the shoulders, or beyond the end of many maps
_LEAST_SIZE = 0.01  # of the QRS: a weaker map has no direction
_PATTERNS, _BEATS_FOR_PATTERNS = 10, 4000
_HIDDEN, _DECAY = (96, 64), 2.0
_SCHEDULE = (2e-3, 40), (3e-4, 15)  # learning rate, and passes over the beats
_EXTENT_STEP = 5.0
_EXTENTS = np.arange(_EXTENT_STEP / 2, 60, _EXTENT_STEP)


@dataclass(frozen=True)
class LesionEstimate:
    kind: Kind
    infarct: Infarct


@dataclass(frozen=True, eq=False)
class Located:
    """`chances` (17,) is the network's probability for each segment, and `lesion` for any."""

    finding: LesionEstimate
    lesion: float
    chances: Floats


@dataclass(frozen=True, eq=False)
class Locator:
    """`patterns` (p, crossings) reduce a map to p numbers. Layers are rectified but for the last,
    whose outputs are the log-odds of the `targets`."""

    patterns: Floats
    weights: Sequence[Floats]
    biases: Sequence[Floats]

    def locate(self, beat: LineBeat) -> Located:
        values = features(slice_maps(beat), self.patterns)
        for weights, bias in zip(self.weights, self.biases, strict=True):
            odds = values @ weights + bias
            values = np.maximum(odds, 0)
        chances, (healthy, scar, ischaemia), exceeds = np.split(
            expit(odds), [SEGMENTS, SEGMENTS + 3]
        )
        lesion = float(1 - healthy)
        if lesion <= 0.5:
            return Located(LesionEstimate("healthy", Infarct.of(())), lesion, chances)
        segments = _best_overlap(np.minimum(chances / lesion, 1))
        extent = float(_EXTENT_STEP * np.minimum(exceeds / lesion, 1).sum())
        kind: Kind = "scar" if scar >= ischaemia else "ischaemia"
        return Located(LesionEstimate(kind, Infarct.estimated(segments, extent)), lesion, chances)


def slice_maps(beat: LineBeat) -> Floats:
    """(10, crossings): the mean map of each slice, then the ST map; as shares of the QRS's size."""
    maps = np.concatenate([beat.qrs, beat.st[None]])[:, _LINES].reshape(len(beat.qrs) + 1, -1)
    maps = maps - maps.mean(axis=1, keepdims=True)
    qrs, size = maps[:-1], maps[:-1].std(axis=1)
    frames = np.arange(len(qrs) + 1)
    ends = np.interp(_SLICE_ENDS, np.r_[0, np.cumsum(size)] / size.sum(), frames)
    shares = np.diff(np.clip(ends[:, None] - frames[:-1], 0, 1), axis=0)
    slices = shares @ qrs / shares.sum(axis=1, keepdims=True)
    return np.vstack([slices, maps[-1]]) / np.average(size, weights=size)


def features(maps: Floats, patterns: Floats) -> Floats:
    """For (..., 10, crossings) maps: each one's direction among the patterns, and its size."""
    sizes = maps.std(axis=-1, keepdims=True) + _LEAST_SIZE
    parts = np.concatenate([maps @ patterns.T / sizes, np.log(sizes)], axis=-1)
    return parts.reshape(*maps.shape[:-2], -1)


def targets(truth: LesionEstimate) -> Bools:
    """Each segment, each kind, and each of a ladder of extents that the lesion exceeds."""
    segments = np.isin(np.arange(SEGMENTS) + 1, truth.infarct.segments)
    exceeds = np.greater(truth.infarct.extent_percent or 0, _EXTENTS)
    return np.r_[segments, [kind == truth.kind for kind in KINDS], exceeds]


def fit_locator(maps: Floats, truths: Sequence[LesionEstimate]) -> Locator:
    """Fit to the `slice_maps` of many beats: (beats, 10, crossings)."""
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and only fitting needs it
    from sklearn.neural_network import MLPClassifier

    some = maps[:_BEATS_FOR_PATTERNS].reshape(-1, maps.shape[-1])
    some = some / (some.std(axis=1, keepdims=True) + _LEAST_SIZE)
    patterns = np.linalg.eigh(some.T @ some)[1].T[-_PATTERNS:]
    inputs = features(maps, patterns)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    network = MLPClassifier(_HIDDEN, alpha=_DECAY, batch_size=128, random_state=0)
    wanted = np.array([targets(truth) for truth in truths])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate, epochs in _SCHEDULE:
            network.set_params(learning_rate_init=rate, max_iter=epochs, warm_start=True)
            network.fit((inputs - mean) / spread, wanted)
    # The first layer takes over the scaling of its inputs.
    (first, *weights), (bias, *biases) = network.coefs_, network.intercepts_
    first = first / spread[:, None]
    return Locator(patterns, [first, *weights], [bias - mean @ first, *biases])


@cache
def shipped_locator() -> Locator:
    stored = json.loads(MODEL_FILE.read_bytes())
    layers = ([np.array(layer) for layer in stored[name]] for name in ("weights", "biases"))
    return Locator(np.array(stored["patterns"]), *layers)


def _best_overlap(chances: Floats) -> list[int]:
    """The likeliest segments, as many as give the largest expected intersection over union."""
    order = np.argsort(-chances)
    shared = np.cumsum(chances[order])
    union = np.arange(1, SEGMENTS + 1) + chances.sum() - shared
    return (order[: np.argmax(shared / union) + 1] + 1).tolist()
