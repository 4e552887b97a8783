"""A separate estimate for the P wave, and the parts of a recording to which it applies.

The atria lie above and behind the ventricles, so moving an electrode affects P differently from QRS
and T.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.beats.median import MedianBeat, bridged, median_beat
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.quality.flaws import step_of
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError
from leadshift.sensitivity.metrics import in_window

from .mixtures import lead_products, powers
from .posterior import Posterior, gain_of, posterior_with
from .prior import STANDARD_LEADS, TorsoPrior
from .recorded_beat import RecordedBeat

_FADE_IN_MS, _FADE_OUT_MS = 30.0, 10.0  # after the end of T, and before QRS
_LONGEST_REST_MS = 1500.0  # a longer gap may hold beats that were not found
_ECTOPIC_MS = 60.0  # an ectopic beat may begin and end this much further out than the median
_PIECE_MS, _OVERLAP_MS = 60_000.0, 2000.0
_SAME_BEAT_MS = 150.0  # as found in two pieces that overlap
_LEVEL_MS = 10.0  # the baseline is the mean over this long before QRS


@dataclass(frozen=True, eq=False)
class Rests:
    """The stretches in which the ventricles rest: (k, 2) starts and ends in ms, in order."""

    spans_ms: Floats

    def share(self, times_ms: Floats) -> Floats:
        """(times,): 1 while only the atria act, and 0 from QRS onset to the end of T."""
        index = np.searchsorted(self.spans_ms[:, 1], times_ms).clip(max=len(self.spans_ms) - 1)
        start, end = self.spans_ms[index].T
        fades = (times_ms - start) / _FADE_IN_MS, (end - times_ms) / _FADE_OUT_MS
        return np.minimum(*fades).clip(0, 1)


def rests_of_beat(waves: Waves) -> Rests:
    return Rests(np.array([[-np.inf, waves.qrs_onset], [waves.t_end, np.inf]]))


def condition_atria(
    prior: TorsoPrior, readings: Floats, moves: Floats, beat: RecordedBeat
) -> Posterior:
    """Condition on the P wave, or on all before QRS, of leads that read the patterns by (r, N).

    `moves` (k, N) read the changes from where electrodes were to where they are wanted. Each keeps
    only the share c²/(c² + e²) of its mean c, where e is its expected error: in real P waves, a
    change no larger than its error did harm in three cases of ten.
    """
    times, waves, covariance = beat.ecg.times_ms, beat.waves, prior.atrial_covariance
    start = times[0] if waves.p_onset is None else waves.p_onset
    inside = in_window(times, (start, max(waves.p_end or waves.qrs_onset, start + step_of(times))))
    products = lead_products(beat.ecg.values_mv[inside])
    expected = readings @ covariance @ readings.T
    expected += 1e-9 * expected.max() * np.eye(len(readings))
    covariance = powers(expected[None], products) * covariance
    mean = posterior_with(gain_of(covariance, readings), covariance, readings, products)
    size, error = mean.size_uv(moves), mean.error_uv(moves)
    trusted = size**2 / (size**2 + error**2 + 1e-30)
    known = np.vstack([np.eye(len(readings)), trusted[:, None] * moves @ mean.gain])
    gain = gain_of(covariance, np.vstack([readings, moves])) @ known
    return posterior_with(gain, covariance, readings, products)


def baseline_and_atrial(recording: Recording, beat: RecordedBeat) -> tuple[Floats, Floats]:
    """Two parts of STANDARD_LEADS, (times, 8) each, that are not the ventricles'.

    The baseline joins the levels before each QRS. The other is all else while the ventricles rest.
    """
    times = recording.ecg.times_ms
    values = bridged(np.column_stack([recording.ecg[lead] for lead in STANDARD_LEADS]))
    if beat.rate_per_min is None and np.array_equal(times.round(3), beat.ecg.times_ms.round(3)):
        own = beat.ecg.values_mv
        offsets = np.broadcast_to(np.median(values - own, axis=0), values.shape)
        return offsets, rests_of_beat(beat.waves).share(times)[:, None] * own
    baseline, share = baseline_and_share(times, values, timed_medians(recording))
    values -= baseline
    values *= share[:, None]
    return baseline, values


def timed_medians(recording: Recording) -> list[tuple[MedianBeat, Waves]]:
    """A median beat of STANDARD_LEADS for each minute, since waves follow the rate."""
    times = recording.ecg.times_ms
    piece, overlap = (round(ms / step_of(times)) for ms in (_PIECE_MS, _OVERLAP_MS))
    found = []
    for start in range(0, max(len(times) - overlap, 1), piece):
        stop = min(start + piece + overlap, len(times))
        if recording.together(STANDARD_LEADS, start, stop).any():
            with suppress(ComputationError):
                median = median_beat(recording.excerpt(STANDARD_LEADS, start, stop))
                found.append((replace(median, cycles_mv=None), median.waves()))
    return found


def baseline_and_share(
    times_ms: Floats, values: Floats, medians: Sequence[tuple[MedianBeat, Waves]]
) -> tuple[Floats, Floats]:
    """The baseline of (times, leads) values, and the atria's share of what lies on it, (times,)."""
    if not medians:
        return np.zeros(values.shape), np.zeros(len(values))
    beats = np.vstack([_beats(*timed) for timed in medians])
    beats = beats[beats[:, 1].argsort()]
    beats = beats[np.diff(beats[:, 1], prepend=-np.inf) > _SAME_BEAT_MS]
    onsets, reach = beats[:, 1], round(_LEVEL_MS / step_of(times_ms))
    before = np.searchsorted(times_ms, onsets)[:, None] - np.arange(1 + reach)
    levels = values[before.clip(0, len(values) - 1)].mean(axis=1)
    baseline = np.column_stack([np.interp(times_ms, onsets, level) for level in levels.T])
    return baseline, _rests_between(beats).share(times_ms)


def _rests_between(beats: Floats) -> Rests:
    p_onsets, onsets, ends = beats.T
    # The recording may begin in the T wave of a beat that it lacks, and end in another's QRS.
    usual = np.median(onsets[1:] - ends[:-1]) if len(beats) > 1 else _LONGEST_REST_MS
    starts, stops = np.r_[onsets[0] - usual, ends], np.r_[onsets, ends[-1] + max(usual, 0)]
    # At a high rate, P rides on the end of T.
    starts = np.fmin(starts, np.r_[p_onsets - _FADE_IN_MS, np.nan])
    return Rests(np.c_[np.maximum(starts, stops - _LONGEST_REST_MS), stops])


def _beats(median: MedianBeat, waves: Waves) -> Floats:
    """(beats, 3): the onset of P, which may be NaN, the onset of QRS, and the end of T."""
    usual = np.nan if waves.p_onset is None else waves.p_onset, waves.qrs_onset, waves.t_end
    ectopic = np.nan, waves.qrs_onset - _ECTOPIC_MS, waves.t_end + _ECTOPIC_MS
    return median.beats_ms[:, None] + np.where(median.typical[:, None], usual, ectopic)
