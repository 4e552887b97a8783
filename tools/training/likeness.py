"""How far a simulated beat lies from normal people's, as residuals for least squares."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from leadshift.acquisition.beats.waves import ST_DELAY_MS, Waves
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
from tools.training.normal_beats import (
    EIGHT_LEADS,
    MarkedBeat,
    amplitudes,
    st_t,
    t_notches,
    time_shapes,
    unexplained,
)

# Each kind of residual is divided by what counts as one unit of it.
_MISFIT, _NOTCH_MV, _INTERVAL_MS = 0.015, 0.004, np.array([3.0, 5.0, 6.0, 4.0])
_WAVEFORM_SD, _BEYOND_SD, _LOG_SIZE = 0.25, 0.15, 0.06
_BLOCK_QRS_MS = {"left": 154, "right": 128}  # the medians of 16 and 49 public records
_LEFT_BLOCK_S_MV = 1.67  # in V1, of the same 16
_BLOCK_SLACK_MS = {"left": 14, "right": 2}  # a right block's median lies near its 120 ms
_CENTILES = 0.08, 0.92  # amplitudes between these cost nothing


class Likeness:
    """Residuals against these people: of waveforms, intervals, amplitudes and the shape of ST-T."""

    def __init__(self, people: Sequence[MarkedBeat]) -> None:
        self.shapes = time_shapes(people)
        self._intervals = np.median([_intervals(beat) for beat in people], axis=0)
        sizes = np.array([amplitudes(beat) for beat in people])
        self._low, self._high = np.quantile(sizes, _CENTILES, axis=0)
        self._size_sd = sizes.std(axis=0) + 0.02
        self._size = np.median([np.linalg.norm(_qrs(beat)) for beat in people])
        self._waveforms = []
        for wave in _qrs, st_t:
            each = np.array([wave(beat) for beat in people])
            spread = np.sqrt(each.var(axis=0) + each.var(axis=0).mean(axis=0) / 4)
            self._waveforms.append((wave, np.median(each, axis=0), spread * np.sqrt(spread.size)))

    def __call__(self, beat: MarkedBeat) -> dict[str, Floats]:
        sizes = amplitudes(beat)
        beyond = (sizes - np.clip(sizes, self._low, self._high)) / self._size_sd
        qrs, rest = ((wave(beat) - median) / sd for wave, median, sd in self._waveforms)
        return {
            "QRS": qrs / _WAVEFORM_SD,
            # Matching the waveform alone would shrink a QRS whose shape is off.
            "size": np.log([np.linalg.norm(_qrs(beat)) / self._size]) / _LOG_SIZE,
            "ST-T": rest / _WAVEFORM_SD,
            "intervals": (_intervals(beat) - self._intervals) / _INTERVAL_MS,
            "amplitudes": np.arcsinh(beyond / _BEYOND_SD),
            "misfit": unexplained(st_t(beat), self.shapes) / _MISFIT,
            "notches": t_notches(beat) / _NOTCH_MV,
        }


def unlike_block(beat: MarkedBeat, side: str) -> dict[str, Floats]:
    """Residuals against the criteria for a bundle branch block, and real blocks' median QRS."""
    onset, j = beat.waves.qrs_onset, beat.waves.j
    qrs = dict(zip(TWELVE_LEADS, beat.at(np.linspace(onset, j, 80)).T, strict=True))
    t_in_v1 = beat.at(np.linspace(j + 50, beat.waves.t_end - 50, 20))[:, 6]
    if side == "left":  # no R after the first fifth in V1 and V2, and one R in I and V6
        highest = [2 * (qrs[lead][16:50].max() + 0.06) for lead in ("V1", "V2")]
        lowest = [-qrs[lead][:50].min() for lead in ("I", "V6")]
        depth = abs(qrs["V1"].min() + _LEFT_BLOCK_S_MV) / 3 - 0.1
        shortfalls = [*highest, *lowest, depth, *(0.17 - t_in_v1) / 3]
    else:  # an R' that is taller than R in V1, and a wide S in I and V6
        late = {lead: values[52:70].mean() for lead, values in qrs.items()}
        shortfalls = [
            0.35 - late["V1"],
            qrs["V1"][:35].max() + 0.1 - qrs["V1"][45:].max(),
            late["I"] + 0.1,
            2 * (late["V6"] + 0.1),
            t_in_v1.mean() + 0.05,
        ]
    # A QRS that moves slowly for 14 ms is taken to have ended.
    leads = beat.at(np.arange(onset, onset + 125))
    speed = np.linalg.norm(gaussian_filter1d(leads, 2.5, axis=0, order=1, mode="nearest"), axis=1)
    calmest = maximum_filter1d(speed, 14)[40:-7].min() / speed.max()
    return {
        "lull": np.maximum([0.075 - calmest], 0) / 0.003,
        "QRS duration": np.array([j - onset - _BLOCK_QRS_MS[side]]) / _BLOCK_SLACK_MS[side],
        "criteria": np.maximum(shortfalls, 0) / 0.035,
    }


def smoothly_marked(times_ms: Floats, leads: Floats) -> MarkedBeat:
    """A beat whose QRS lies in its first 190 ms, timed by the thresholds of `find_waves`.

    That function gives whole milliseconds, which have no derivative.
    """
    step = times_ms[1] - times_ms[0]

    def crossings(smooth_ms: float, share: float, start: float, end: float) -> Floats:
        slopes = gaussian_filter1d(leads, smooth_ms / step, axis=0, order=1, mode="nearest")
        speed = np.linalg.norm(slopes, axis=1) * ((times_ms >= start) & (times_ms < end))
        excess = np.r_[-1e-9, speed[1:-1] - share * speed.max(), -1e-9]
        at = np.flatnonzero(np.diff(excess > 0))
        return times_ms[at] + step * excess[at] / (excess[at] - excess[at + 1])

    onset = crossings(2.5, 0.03, times_ms[0], 190)[0]
    j = crossings(2.5, 0.05, times_ms[0], 190)[-1]
    end = crossings(8.5, 0.18, j + 60, np.inf)[-1]
    waves = Waves(None, None, None, onset, (onset + j) / 2, j, j + ST_DELAY_MS, end - 80, end)
    return MarkedBeat(Ecg(times_ms, TWELVE_LEADS, leads), waves)


def _intervals(beat: MarkedBeat) -> Floats:
    """QRS, QT, from the peak of T to its end, and from the QRS's onset to its centre."""
    onset, j, end = beat.waves.qrs_onset, beat.waves.j, beat.waves.t_end
    return np.array([j - onset, end - onset, end - beat.t_peak_ms, _centre_ms(beat) - onset])


def _centre_ms(beat: MarkedBeat) -> float:
    """The mean time of the QRS's power."""
    times = np.linspace(beat.waves.qrs_onset, beat.waves.j, 50)
    return np.average(times, weights=np.sum(beat.at(times) ** 2, axis=1))


def _qrs(beat: MarkedBeat) -> Floats:
    """(25, 8) mV about the centre."""
    return beat.at(_centre_ms(beat) + np.linspace(-48, 48, 25))[:, EIGHT_LEADS]
