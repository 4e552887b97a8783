"""The fitted models of `check-ecg`, and their file: plain numbers in JSON."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.io.diagnoses import LabelledEcg, read_labels

from .features import BeatShape, without_chest
from .mixtures import Mixture
from .swap_model import SwapModel, WaveModel, fit_swap_model

MODEL_FILE = Path(__file__).with_name("cable_model.json")
# Of the public sets, those whose licence is stated: CC BY 4.0, CC BY 4.0 and ODC-By.
TRAINING_SOURCES = ("ptbxl", "chapman", "ludb")


@dataclass(frozen=True, eq=False)
class CableModel:
    """For ordinary files, those that scale each lead by itself, and those with no chest lead."""

    ordinary: SwapModel
    own_gains: SwapModel
    limbs_only: SwapModel

    def suited_to(self, shape: BeatShape) -> SwapModel:
        if not shape.chest:
            return self.limbs_only
        return self.own_gains if shape.own_gains else self.ordinary


def training_records(folder: Path) -> list[LabelledEcg]:
    return [record for record in read_labels(folder) if record.source in TRAINING_SOURCES]


def fit_cable_model(shapes: Sequence[BeatShape]) -> CableModel:
    """Fit to beats whose cables were in place."""
    whole = [shape for shape in shapes if shape.chest == CHEST_LEADS]
    return CableModel(
        fit_swap_model([shape for shape in whole if not shape.own_gains]),
        fit_swap_model([replace(shape, own_gains=True) for shape in whole]),
        fit_swap_model([without_chest(shape) for shape in shapes]),
    )


@cache
def shipped_cable_model() -> CableModel:
    def wave(stored: Any) -> WaveModel:
        mixtures = [Mixture(*map(np.array, mixture.values())) for mixture in stored["mixtures"]]
        return WaveModel(mixtures, np.array(stored["weights"]))

    stored = json.loads(MODEL_FILE.read_bytes())
    return CableModel(*([*map(wave, stored[field.name])] for field in fields(CableModel)))
