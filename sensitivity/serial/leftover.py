"""The residual between two beats after allowing for electrode moves, and its normal limits."""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import LIMBS_FROM_I_II
from leadshift.common.arrays import Bools, Floats

from .model import LeftoverLimits
from .pair import BeatPair

_EARLY_MS = 50.0  # of the QRS, in which a Q wave comes or an R is lost
_ST_MS = 15.0, 70.0  # after J
_ALONE = 0.1
_NOISE_MV, _FLAT_MV = 0.005, 0.02


@dataclass(frozen=True)
class LeftoverMeasure:
    """`floor` is added before a logarithm is taken: a difference well under it means nothing."""

    title: str
    unit: str
    floor: float


MEASURES = {
    "qrs_chest": LeftoverMeasure("QRS in the chest leads", "%", 0.1),
    "early_qrs_chest": LeftoverMeasure("Start of the QRS in the chest leads", "%", 0.1),
    "qrs_limb": LeftoverMeasure("QRS in the limb leads", "%", 0.1),
    "early_qrs_limb": LeftoverMeasure("Start of the QRS in the limb leads", "%", 0.1),
    "t_chest": LeftoverMeasure("T wave in the chest leads", "%", 0.1),
    "t_limb": LeftoverMeasure("T wave in the limb leads", "%", 0.1),
    "st_chest": LeftoverMeasure("ST level in the chest leads", "µV", 10),
    "st_limb": LeftoverMeasure("ST level in the limb leads", "µV", 10),
    "qrs_duration": LeftoverMeasure("QRS duration", "ms", 10),
    "st_t_duration": LeftoverMeasure("ST-T duration, beyond what the rate explains", "%", 5),
    "pr": LeftoverMeasure("PR interval", "ms", 20),
    "p_wave": LeftoverMeasure("A P wave in only one ECG", "", 0.6),
}
FLOORS = np.array([measure.floor for measure in MEASURES.values()])


def leftover_measures(pair: BeatPair, by_moves: Floats, second: Waves) -> Floats:
    """(MEASURES,): the sizes of the difference that `by_moves` (times, leads) leaves."""
    left, times, j = pair.second - pair.first - by_moves, pair.times_ms, pair.warp.j_ms
    chest, first = pair.is_chest, pair.waves

    def percent(inside: Bools, leads: Bools) -> float:
        """Each lead against its own size, so that a small one's change counts too."""
        sizes = np.sqrt(np.mean(pair.first[inside] ** 2 + pair.second[inside] ** 2, axis=0) / 2)
        shares = (np.sqrt(np.mean(left[inside] ** 2, axis=0)) + _NOISE_MV) / (sizes + _FLAT_MV)
        return 100 * float(np.sqrt(np.mean(shares[leads] ** 2)))

    early, t_wave = pair.qrs & (times < pair.onset_ms + _EARLY_MS), times > j + _ST_MS[1]
    st_uv = 1000 * left[(times >= j + _ST_MS[0]) & ~t_wave].mean(axis=0)
    prs = [one.qrs_onset - one.p_onset for one in (first, second) if one.p_onset is not None]
    return np.array(
        [
            *(percent(inside, leads) for leads in (chest, ~chest) for inside in (pair.qrs, early)),
            *(percent(pair.st_t & t_wave, leads) for leads in (chest, ~chest)),
            # Clinical criteria ask for ST in two leads.
            *(np.sort(abs(uv))[-2:].mean() for uv in (st_uv[chest], LIMBS_FROM_I_II @ st_uv[:2])),
            abs(second.j - second.qrs_onset - first.j + first.qrs_onset),
            100 * abs(np.log(pair.warp.stretch / pair.warp.by_rate)),
            np.ptp(prs) if prs else 0,
            len(prs) == 1,
        ]
    )


def unexplained_score(measures: Floats, limits: LeftoverLimits) -> Floats:
    """(...,) of (..., MEASURES): over 1 if they are unusual together, or any is by itself."""
    shares = (measures + FLOORS) / (limits.each + FLOORS)
    together, most = np.prod(shares**limits.weights, axis=-1) / limits.together, shares.max(axis=-1)
    # One measure alone rules placement out, but is weak evidence of a changed heart.
    return np.maximum(together, np.where(most > 1, most**_ALONE, 0))
