"""The recorded beat on the simulation's clock, and how far a simulated one lies from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import LIMB_LEADS, LIMBS_FROM_I_II, Ecg
from leadshift.common.arrays import Floats
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat

FRAME_MS = 2.0
_LEAD_IN_MS = 30.0  # from the beat's start to its first wave, so that a stimulus can come before it
_BEFORE_MS, _AFTER_T_MS, _AFTER_P_MS = 8.0, 40.0, 6.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """The P wave or the QRST, from `onset_ms` to `end_ms`, in a slightly longer window.

    `values_mv` is (times, leads), and zero just before the onset.
    """

    is_p: bool
    onset_ms: float
    end_ms: float
    times_ms: Floats
    leads: tuple[str, ...]
    values_mv: Floats

    def of(self, ecg: Ecg) -> Floats:
        """The same window, leads and zero in another ECG."""
        leads = [np.interp(self.times_ms, ecg.times_ms, ecg[lead]) for lead in self.leads]
        return self.levelled(np.column_stack(leads))

    def levelled(self, values_mv: Floats) -> Floats:
        """(times, ...) against its mean before the onset."""
        return values_mv - values_mv[self.times_ms <= self.onset_ms].mean(axis=0)

    def rd(self, values_mv: Floats) -> float:
        """The relative difference of (times, leads) from the recording, from onset to end."""
        inside = (self.times_ms >= self.onset_ms) & (self.times_ms <= self.end_ms)
        recorded = self.values_mv[inside]
        return float(np.linalg.norm(values_mv[inside] - recorded) / np.linalg.norm(recorded))

    def blurred(self, values_mv: Floats, blur_ms: float) -> Floats:
        """(times, ...) smoothed in time, and scaled so that the recording would have norm 1."""
        if not blur_ms:
            return values_mv / np.linalg.norm(self.values_mv)
        smooth, recorded = (
            gaussian_filter1d(x, blur_ms / FRAME_MS, axis=0, mode="constant", truncate=3)
            for x in (values_mv, self.values_mv)
        )
        return smooth / np.linalg.norm(recorded)


@dataclass(frozen=True, eq=False)
class FitTarget:
    """`ecg` has the six limb leads and the usable chest leads. Times are those of the run."""

    ecg: Ecg
    waves: Waves
    rate_per_min: float | None
    qrst: Stretch
    p: Stretch | None


def target_of(beat: RecordedBeat, first_ms: float) -> FitTarget:
    """`first_ms` is when the run's beat starts."""
    waves = beat.waves
    start = waves.qrs_onset if waves.p_onset is None else waves.p_onset
    shift = first_ms + _LEAD_IN_MS - start
    waves = replace(waves, **{k: ms + shift for k, ms in vars(waves).items() if ms is not None})
    two, chest = np.split(beat.ecg.values_mv, [2], axis=1)
    leads = *LIMB_LEADS, *beat.ecg.leads[2:]
    ecg = Ecg(beat.ecg.times_ms + shift, leads, np.hstack([two @ LIMBS_FROM_I_II.T, chest]))

    def stretch(is_p: bool, onset_ms: float, end_ms: float, after_ms: float) -> Stretch:
        last_ms = min(end_ms + after_ms, ecg.times_ms[-1])
        times = np.arange(onset_ms - _BEFORE_MS, last_ms, FRAME_MS)
        empty = Stretch(is_p, onset_ms, end_ms, times, leads, np.empty(0))
        return replace(empty, values_mv=empty.of(ecg))

    p = None
    if waves.p_onset is not None and waves.p_end is not None:
        after_ms = min(_AFTER_P_MS, waves.qrs_onset - waves.p_end - _BEFORE_MS)
        p = stretch(True, waves.p_onset, waves.p_end, after_ms)
    qrst = stretch(False, waves.qrs_onset, waves.t_end, _AFTER_T_MS)
    return FitTarget(ecg, waves, beat.rate_per_min, qrst, p)
