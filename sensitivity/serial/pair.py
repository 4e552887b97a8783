"""The beats of two visits, aligned in time and given the same bandwidth and baseline."""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.quality.flaws import step_of
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.sensitivity.personal.alignment import SMOOTHING_MS, Warp, find_warp, signals_of
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat

STEP_MS = 4.0
_LEVEL_MS = np.arange(-20.0, -3, 4)  # the baseline is the mean at these times from QRS onset
_CHEST_WEIGHT = 0.5  # in aligning: a move on the chest shifts its leads' peaks
_LEAST_ST_T_MS = 100.0


@dataclass(frozen=True, eq=False)
class BeatPair:
    """`first` and `second` are (times, leads) in mV, of the independent leads that both beats have.

    The times are the first's, as are the `waves`. The QRS is from `onset_ms` to `warp.j_ms`, which
    hold both beats' own.
    """

    times_ms: Floats
    leads: tuple[str, ...]
    first: Floats
    second: Floats
    waves: Waves
    onset_ms: float
    warp: Warp

    @property
    def qrs(self) -> Bools:
        return (self.times_ms >= self.onset_ms) & (self.times_ms < self.warp.j_ms)

    @property
    def st_t(self) -> Bools:
        end = max(self.waves.t_end, self.warp.j_ms + _LEAST_ST_T_MS)
        return (self.times_ms >= self.warp.j_ms) & (self.times_ms <= end)

    @property
    def is_chest(self) -> Bools:
        return np.isin(self.leads, CHEST_LEADS)


def pair_beats(first: RecordedBeat, second: RecordedBeat) -> BeatPair:
    leads = tuple(lead for lead in first.ecg.leads if lead in second.ecg.leads)
    if len(leads) < 3:
        raise InputError("The two ECGs have no usable chest lead in common. Check both exports.")
    smoothing = max(SMOOTHING_MS, *(step_of(beat.ecg.times_ms) / 2 for beat in (first, second)))
    one, other = (signals_of(beat.ecg, leads, smoothing) for beat in (first, second))
    warp = find_warp(first, second, [(leads[:2], 1.0), (leads[2:], _CHEST_WEIGHT)])

    onset = min(first.waves.qrs_onset, second.waves.qrs_onset - warp.shift_ms)
    end = max(first.ecg.times_ms[-1], warp.j_ms + _LEAST_ST_T_MS + STEP_MS)
    times = np.arange(min(first.ecg.times_ms[0], onset + _LEVEL_MS[0]), end, STEP_MS)
    return BeatPair(
        times,
        leads,
        one(times) - one(onset + _LEVEL_MS).mean(axis=0),
        other(warp(times)) - other(warp(onset + _LEVEL_MS)).mean(axis=0),
        first.waves,
        onset,
        warp,
    )
