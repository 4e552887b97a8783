"""How posture or breathing changes each lead, and the electrode move of equal effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model

from .metrics import in_window, qrst_window, rmse
from .zones import STOPS_MM, safe_zones

MODEL_FILE = Path(__file__).with_name("postures.json")


@dataclass(frozen=True)
class StateChange:
    """One lead, against the supine body that has breathed out.

    `worth_mm` is how far `electrode` must move for the same RMSE, in the mean over directions. It
    is the lead's electrode that need move least; both are empty if none does so within 200 mm.
    `qrs_ratio` compares the QRS from peak to peak, and the axis is that of the twelve leads.
    """

    lead: str
    rmse_uv: float
    worth_mm: float
    electrode: str
    qrs_ratio: float
    axis_change_deg: float


@dataclass(frozen=True, eq=False)
class UsualWorth:
    """The `worth_mm` of V1 to V6 on the adult template, each (6,)."""

    quiet_breath: Floats
    left_side: Floats


@cache
def usual_worth() -> UsualWorth:
    return read_model(MODEL_FILE, UsualWorth)


def state_changes(supine: BodyMap, others: Sequence[BodyMap]) -> list[list[StateChange]]:
    """For each other state of the same body and beat, the change of each lead."""
    ecg, waves, system = supine.ecg, supine.waves, supine.system
    qrst = in_window(ecg.times_ms, qrst_window(waves))
    qrs = in_window(ecg.times_ms, (waves.qrs_onset, waves.j))
    axis_deg = measure_ecg(supine.standard.ecg, waves).axis_deg
    weights = np.abs(system.weights())
    # (electrodes, stops): the RMSE of each electrode's own potential, which never falls again.
    moved_uv = np.ma.masked_invalid(safe_zones(supine).rmse_uv).mean(axis=1).filled(0)
    moved_uv = np.maximum.accumulate(moved_uv / weights.max(axis=0)[:, None], axis=1)

    def worth(change_uv: float, lead: Floats) -> tuple[float, str]:
        mm, name = min(
            (np.interp(change_uv / weight, own, STOPS_MM, right=np.inf), name)
            for name, weight, own in zip(system.electrodes, lead, moved_uv, strict=True)
            if weight
        )
        return (float(mm), name) if np.isfinite(mm) else (np.nan, "")

    def changes(other: BodyMap) -> list[StateChange]:
        before, after = ecg.values_mv, other.ecg.values_mv
        errors_uv = 1000 * rmse(before[qrst], after[qrst])
        ratios = np.ptp(after[qrs], axis=0) / np.ptp(before[qrs], axis=0)
        turn = (measure_ecg(other.standard.ecg, waves).axis_deg - axis_deg + 180) % 360 - 180
        return [
            StateChange(lead, float(error), *worth(error, own), float(ratio), turn)
            for lead, error, own, ratio in zip(ecg.leads, errors_uv, weights, ratios, strict=True)
        ]

    return [changes(other) for other in others]
