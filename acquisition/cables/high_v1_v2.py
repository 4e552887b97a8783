"""How likely it is that V1 and V2 sit too high.

The model is a logistic regression that tells real ECGs from copies in which V1 and V2 were changed
as raising them changes simulated beats. training/fit_high_model.py makes it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model

from .features import BeatShape, unit_waves
from .mixtures import moments

HIGH_MODEL_FILE = Path(__file__).with_name("high_model.json")


@dataclass(frozen=True, eq=False)
class HighModel:
    """A logistic regression on `high_features`."""

    weights: Floats
    offset: float

    def likelihood(self, shape: BeatShape) -> float | None:
        """The probability, from even odds, that both sit a space or two high.

        None if a chest lead is faulty, or the file scales each lead by itself.
        """
        if not is_complete(shape):
            return None
        return float(expit(high_features(shape.slices) @ self.weights + self.offset))


@cache
def shipped_high_model() -> HighModel:
    return read_model(HIGH_MODEL_FILE, HighModel)


def is_complete(shape: BeatShape) -> bool:
    """Whether the beat has all six chest leads, on one scale."""
    return shape.chest == CHEST_LEADS and not shape.own_gains


def high_features(slices: Floats) -> Floats:
    """(..., features) from (..., 30, 12) slices.

    For each wave: the course of V1 and V2, and their mean products with every lead.
    """
    batch, terms = slices.shape[:-2], []
    for wave in unit_waves(slices, own_gains=False):
        terms += [wave[..., 2:4].reshape(*batch, -1, 2, 2).mean(axis=-2), moments(wave)[..., 2:4]]
    return np.concatenate([term.reshape(*batch, -1) for term in terms], axis=-1)
