"""The serial model's parameters, fitted to real ECG pairs by tools/training/fit_serial_model.py."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model

MODEL_FILE = Path(__file__).with_name("serial_model.json")


@dataclass(frozen=True, eq=False)
class DailyVariation:
    """How an unchanged heart's ECG differs from one day to another, with its electrodes in place.

    `changes` are the SDs of `FirstMap.changes`. `qrs` and `st_t` (8, 8) are the covariances of all
    else in I, II and V1-V6, as shares of those waves' own power.
    """

    changes: Floats
    qrs: Floats
    st_t: Floats


@dataclass(frozen=True, eq=False)
class LeftoverLimits:
    """For each of MEASURES, the most that is usual, and its weight in their geometric mean.

    `together` is the most that is usual of that mean, with each measure as a share of its limit.
    """

    each: Floats
    weights: Floats
    together: float


@dataclass(frozen=True, eq=False)
class SerialModel:
    variation: DailyVariation
    limits: LeftoverLimits


@cache
def shipped_serial_model() -> SerialModel:
    return read_model(MODEL_FILE, SerialModel)
