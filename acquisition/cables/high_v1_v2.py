"""How likely it is that V1 and V2 sit too high.

Simulated beats are too alike to learn from directly: a real ECG would differ from all of them.
So each simulation teaches only what raising V1 and V2 does, as a linear map of the leads. These
maps are applied to real ECGs, and a logistic regression learns to tell raised from unchanged.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.common.arrays import Floats

from .features import WAVE_SLICES, BeatShape, frontal, rms, unit_waves
from .mixtures import moments

HIGH_MODEL_FILE = Path(__file__).with_name("high_model.json")

_V1_V2 = slice(6, 8)  # in TWELVE_LEADS
_RIDGE = 0.05  # as a share of one lead's power: what a simulated beat barely shows is left alone
_COPIES = 8  # of each real ECG, each raised by another simulation's map


@dataclass(frozen=True, eq=False)
class HighModel:
    """A logistic regression on `_features`."""

    weights: Floats
    offset: float

    def likelihood(self, shape: BeatShape) -> float | None:
        """The probability, from even odds, that both sit a space or two high.

        None if a chest lead is faulty, or the file scales each lead by itself.
        """
        if not is_complete(shape):
            return None
        return float(expit(_features(shape.slices) @ self.weights + self.offset))


@cache
def shipped_high_model() -> HighModel:
    stored = json.loads(HIGH_MODEL_FILE.read_bytes())
    return HighModel(np.array(stored["weights"]), stored["offset"])


def is_complete(shape: BeatShape) -> bool:
    return shape.chest == CHEST_LEADS and not shape.own_gains


def raising_maps(before: Sequence[BeatShape], after: Sequence[BeatShape]) -> Floats:
    """(beats, waves, 8, 2): the change of V1 and V2, from the frontal vector and V1-V6.

    One beat cannot settle its map, so each is the common map plus a fit to what that leaves.
    """
    leads = _eight(np.array([shape.slices for shape in before]))
    changes = np.array([b.slices - a.slices for a, b in zip(before, after, strict=True)])
    maps = []
    for wave in WAVE_SLICES.values():
        size = rms(leads[:, wave], (1, 2))
        x, y = leads[:, wave] / size, changes[:, wave, _V1_V2] / size
        common = _ridge(x.reshape(-1, 8), y.reshape(-1, 2))
        maps.append(common + _ridge(x, y - x @ common))
    return np.stack(maps, axis=1)


def raised(shape: BeatShape, raising_map: Floats) -> BeatShape:
    """The beat after one of `raising_maps`."""
    slices = shape.slices.copy()
    for wave, matrix in zip(WAVE_SLICES.values(), raising_map, strict=True):
        slices[wave, _V1_V2] += _eight(shape.slices[wave]) @ matrix
    return replace(shape, slices=slices)


def fit_high_model(shapes: Sequence[BeatShape], maps: Floats) -> HighModel:
    """Fit to real beats, as they are and after maps drawn from `maps`."""
    from sklearn.linear_model import LogisticRegression  # slow to import

    real = [shape for shape in shapes if is_complete(shape)]
    drawn = np.random.default_rng(0).choice(maps, _COPIES * len(real))
    high = [raised(shape, one) for shape, one in zip(_COPIES * real, drawn, strict=True)]
    features = _features(np.array([shape.slices for shape in real + high]))
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-9
    is_high = np.arange(len(features)) >= len(real)
    fit = LogisticRegression(alpha=33, max_iter=1000)
    fit.fit((features - mean) / spread, is_high, np.where(is_high, 1 / _COPIES, 1))
    weights = fit.coef_[0] / spread
    return HighModel(weights, float(fit.intercept_[0] - weights @ mean))


def _eight(slices: Floats) -> Floats:
    return np.concatenate([frontal(slices), slices[..., 6:]], axis=-1)


def _ridge(x: Floats, y: Floats) -> Floats:
    transposed = np.swapaxes(x, -1, -2)
    return np.linalg.solve(transposed @ x + _RIDGE * x.shape[-2] * np.eye(8), transposed @ y)


def _features(slices: Floats) -> Floats:
    """Per wave: the course of V1 and V2, and their products with every lead."""
    batch, terms = slices.shape[:-2], []
    for wave in unit_waves(slices, own_gains=False):
        terms += [wave[..., 2:4].reshape(*batch, -1, 2, 2).mean(axis=-2), moments(wave)[..., 2:4]]
    return np.concatenate([term.reshape(*batch, -1) for term in terms], axis=-1)
