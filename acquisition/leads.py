"""The twelve leads as a linear map of nine electrodes."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.potentials import SurfacePotentials

from .ecg import TWELVE_LEADS, Ecg

NINE_ELECTRODES = (*LIMBS, *CHEST)


def _lead_matrix() -> Floats:
    ra, la, ll, *chest = np.eye(len(NINE_ELECTRODES))
    einthoven = [la - ra, ll - ra, ll - la]
    goldberger = [ra - (la + ll) / 2, la - (ra + ll) / 2, ll - (ra + la) / 2]
    wilson = [v - (ra + la + ll) / 3 for v in chest]
    return np.array(einthoven + goldberger + wilson)


LEAD_MATRIX = _lead_matrix()  # rows: TWELVE_LEADS; columns: NINE_ELECTRODES


def twelve_leads(potentials: SurfacePotentials, electrodes: Electrodes) -> Ecg:
    """The ECG that these electrodes record."""
    signals = potentials.at_points(electrodes.select(NINE_ELECTRODES).points)
    return Ecg(potentials.times_ms, TWELVE_LEADS, signals @ LEAD_MATRIX.T)
