"""Named leads over time, and the twelve leads as a linear map of nine electrodes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.potentials import SurfacePotentials

from .leads.system import LeadSystem
from .leads.tables import shipped_system

STANDARD = shipped_system("standard")
TWELVE_LEADS = tuple(STANDARD.leads)

NINE_ELECTRODES = (*LIMBS, *CHEST)

LIMB_LEADS, CHEST_LEADS = TWELVE_LEADS[:6], TWELVE_LEADS[6:]


@dataclass(frozen=True, eq=False)
class Ecg:
    """`values_mv` is (times, leads); `times_ms` rises in even steps."""

    times_ms: Floats
    leads: tuple[str, ...]
    values_mv: Floats

    def __getitem__(self, lead: str) -> Floats:
        if lead not in self.leads:
            raise InputError(f"The ECG has no lead {lead}; it has {', '.join(self.leads)}.")
        return self.values_mv[:, self.leads.index(lead)]


def wilson_weights(names: Sequence[str]) -> Floats:
    """(names,): Wilson's central terminal, the mean of RA, LA and LL, as a weight on each name."""
    return np.isin(names, LIMBS) / len(LIMBS)


LEAD_MATRIX = STANDARD.weights(NINE_ELECTRODES)  # rows: TWELVE_LEADS
LIMBS_FROM_I_II = LEAD_MATRIX[:6] @ np.linalg.pinv(LEAD_MATRIX[:2])  # (6, 2)


def ecg_of(potentials: SurfacePotentials, electrodes: Electrodes, system: LeadSystem) -> Ecg:
    """The ECG that these electrodes record."""
    signals = potentials.at_points(electrodes.select(system.electrodes).points)
    return Ecg(potentials.times_ms, tuple(system.leads), signals @ system.weights().T)


def twelve_leads(potentials: SurfacePotentials, electrodes: Electrodes) -> Ecg:
    return ecg_of(potentials, electrodes, STANDARD)


def with_limb_leads(ecg: Ecg) -> Ecg:
    """All six of them, from a beat of I, II and chest leads."""
    values = np.hstack([ecg.values_mv[:, :2] @ LIMBS_FROM_I_II.T, ecg.values_mv[:, 2:]])
    return Ecg(ecg.times_ms, (*LIMB_LEADS, *ecg.leads[2:]), values)
