"""Finding the beats of a recording, and forming their median."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d, minimum_filter1d, uniform_filter1d

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import ComputationError

from .hum import without_hum
from .waves import Waves, bounds_in_rhythm, find_waves

ONE_BEAT_MS = 2000.0  # a shorter signal with a single beat is taken as it is
MAX_BEATS = 200  # more add nothing to a median
_P_SEARCH_MS = 620.0  # before the middle of the QRS


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """The typical beat, free of drift. Its time zero falls on each of `beats_ms` in the recording.

    `typical` marks the beats that share the commonest QRS shape; only those enter the median.
    `rate_per_min` counts all beats, and no interval that holds a gap.
    `bounds_ms` are the onsets and ends that the rhythm shows, by their fields in `Waves`.
    `cycles_mv` (beats, times, leads) are the beats that the median was taken of.
    """

    ecg: Ecg
    beats_ms: Floats
    typical: Bools
    rate_per_min: float | None = None
    bounds_ms: Mapping[str, float] = field(default_factory=dict)
    cycles_mv: Floats | None = None

    def waves(self) -> Waves:
        if len(self.beats_ms) < 2:
            return find_waves(self.ecg)
        return find_waves(self.ecg, self.bounds_ms, "p_onset" in self.bounds_ms, 0.0)


def median_beat(ecg: Ecg) -> MedianBeat:
    """Form the median beat, of any number of signals. Beats that meet a NaN are left out."""
    usable = np.isfinite(ecg.values_mv).all(axis=1)
    values = (
        ecg.values_mv if usable.all() else bridged(np.where(usable[:, None], ecg.values_mv, np.nan))
    )
    step = _step(ecg.times_ms, values)
    values = without_hum(values, step)
    sharp = band_pass(values, step, 3, 30)
    beats = find_beats(values, step, usable)
    is_short = ecg.times_ms[-1] - ecg.times_ms[0] < ONE_BEAT_MS
    if is_short and usable.all() and not _repeats(sharp, beats, step):
        only = ecg.times_ms[beats[:1]]
        return MedianBeat(Ecg(ecg.times_ms - only, ecg.leads, values), only, np.array([True]))
    beats, typical = _align(sharp, beats, step)
    intervals = step * np.diff(beats)
    unbroken = np.diff(np.cumsum(~usable)[beats]) == 0
    rate = 60_000 / float(intervals[unbroken].mean()) if unbroken.any() else None
    # In bigeminy, the intervals before and after the typical beats differ.
    wait, pause = (_usual(intervals, own & unbroken) for own in (typical[1:], typical[:-1]))
    before, after = min(0.42 * wait, 450), min(0.35 * (wait + pause), pause - 60, 750)
    offsets = np.arange(-round(min(wait, _P_SEARCH_MS) / step), round(after / step) + 1)
    used = beats[typical][:MAX_BEATS]
    values = values[: used[-1] + offsets[-1] + 1]
    steady = values - _drift(values, sharp, used, step)
    # A beat at either end, or beside a gap, counts only if none is whole.
    first = -round(before / step)
    whole = used[(used + first >= 0) & (used + offsets[-1] < len(values))]
    whole = whole[usable[whole[:, None] + offsets[offsets >= first]].all(axis=1)]
    cycles = _windows(steady, whole if len(whole) else used, offsets)
    median, bounds = np.median(cycles, axis=0), {}
    if len(beats) > 1:
        with suppress(ComputationError):  # `waves` says why a beat cannot be timed
            bounds = bounds_in_rhythm(Ecg(offsets * step, ecg.leads, median), first * step, wait)
    if "p_onset" in bounds and not _p_repeats(steady, used, bounds, before, step):
        del bounds["p_onset"], bounds["p_end"]
    # The beat starts earlier if a long PR needs it.
    kept = offsets >= min(first, int((bounds.get("p_onset", 0) - 20) // step))
    beat = Ecg(offsets[kept] * step, ecg.leads, median[kept])
    return MedianBeat(beat, ecg.times_ms[beats], typical, rate, bounds, cycles[:, kept])


def _usual(intervals_ms: Floats, counted: Bools) -> float:
    if not len(intervals_ms):
        return 1000.0
    return float(np.median(intervals_ms[counted] if counted.any() else intervals_ms))


def bridged(values: Floats) -> Floats:
    """A copy of one signal, or of (times, signals), with straight lines across each NaN."""
    filled = np.array(values, float)
    for column in np.atleast_2d(filled.T):
        gaps = ~np.isfinite(column)
        if gaps.any():
            known = np.flatnonzero(~gaps)
            column[gaps] = (
                np.interp(np.flatnonzero(gaps), known, column[known]) if len(known) else 0
            )
    return filled


def _step(times_ms: Floats, values: Floats) -> float:
    span = float(times_ms[-1] - times_ms[0])
    if span < 200 or not np.ptp(values, 0).any():
        raise ComputationError("The ECG shows no beat: it is flat, NaN, or shorter than 200 ms.")
    return span / (len(times_ms) - 1)


def band_pass(values: Floats, step_ms: float, low_hz: float, high_hz: float) -> Floats:
    """Filter (times, signals) with a zero-phase Butterworth band-pass."""
    sos = _butterworth(1000 / step_ms, low_hz, high_hz)
    padding = min(round(300 / step_ms), len(values) - 1)
    return scipy.signal.sosfiltfilt(sos, values, axis=0, padtype="constant", padlen=padding)


@lru_cache
def _butterworth(rate_hz: float, low_hz: float, high_hz: float) -> Floats:
    if low_hz >= 0.45 * rate_hz:
        raise ComputationError(f"At {rate_hz:.3g} Hz, an ECG shows no beat. Check its rate.")
    band = [low_hz, min(high_hz, 0.45 * rate_hz)]
    return scipy.signal.butter(2, band, "bandpass", fs=rate_hz, output="sos")


def find_beats(values: Floats, step_ms: float, usable: Bools | None = None) -> Ints:
    """The middle of each QRS, as sample indices: the peaks of the energy from 8 to 25 Hz.

    Only the samples marked in `usable` count, if it is given.
    """
    usable = np.ones(len(values), bool) if usable is None else usable
    energy = gaussian_filter1d(band_pass(values, step_ms, 8, 25) ** 2, 20 / step_ms, axis=0)
    # Each lead is weighed by its own noise, and capped, so that one loose electrode cannot rule.
    usual, high = np.quantile(energy[usable], [0.5, 0.97], axis=0)
    scale = high + 10 * usual + 0.01 * np.median(high) + 1e-30
    envelope = np.sqrt(np.mean(np.minimum(energy / scale, 4), axis=1))
    # Peaks closer than 220 ms are parts of one beat, unless all of them come that fast.
    fast, usual = (_beats_apart(envelope, usable, step_ms, least) for least in (150, 220))
    is_fast = len(fast) > 4 and np.quantile(np.diff(fast), 0.8) * step_ms < 260
    peaks = fast if is_fast else usual
    # A far smaller wave shortly before a beat is its P, or the spike that paces P. Either can be as
    # steep as a wide QRS.
    half = round(80 / step_ms)
    waves = _windows(values, peaks, np.arange(-half, half + 1))
    sizes = np.median(np.ptp(gaussian_filter1d(waves, 12 / step_ms, axis=1), axis=1), axis=1)
    is_p = (np.diff(peaks) * step_ms < 300) & (sizes[:-1] < 0.35 * sizes[1:])
    return peaks[np.r_[~is_p, True]]


def _beats_apart(envelope: Floats, usable: Bools, step_ms: float, least_ms: float) -> Ints:
    peaks, _ = scipy.signal.find_peaks(envelope, distance=max(1, least_ms / step_ms))
    peaks = peaks[minimum_filter1d(usable, 1 + 2 * round(80 / step_ms))[peaks]]
    seconds = usable.sum() * step_ms / 1000
    if len(peaks):
        # Even at 30 a minute, the highest peak per two seconds is a beat.
        level = np.median(np.sort(envelope[peaks])[-max(1, int(seconds / 2)) :])
        if level > 1.7 * np.quantile(envelope[usable], 0.2):
            peaks = peaks[envelope[peaks] > 0.4 * level]
            # A much weaker peak soon after another is its T wave.
            soon = np.diff(peaks) * step_ms < 400
            weak = envelope[peaks[1:]] < 0.6 * envelope[peaks[:-1]]
            return peaks[np.r_[True, ~(soon & weak)]]
    raise ComputationError("The ECG shows no beat: nothing stands out from its noise.")


def _windows(values: Floats, beats: Ints, offsets: Ints) -> Floats:
    """(beats, offsets, leads), held constant beyond the recording's ends."""
    return values[np.clip(beats[:, None] + offsets, 0, len(values) - 1)]


def _shapes(sharp: Floats, beats: Ints, step_ms: float) -> Floats:
    """(beats, values): each QRS as a unit vector."""
    half = round(80 / step_ms)
    shapes = _windows(sharp, beats, np.arange(-half, half + 1)).reshape(len(beats), -1)
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30)


def _repeats(sharp: Floats, beats: Ints, step_ms: float) -> bool:
    """Whether the first peak comes again; in one simulated beat, a second peak is a sharp T."""
    shapes = _shapes(sharp, beats, step_ms)
    return bool(np.any(shapes[1:] @ shapes[0] > 0.9))


def _align(sharp: Floats, beats: Ints, step_ms: float) -> tuple[Ints, Bools]:
    """Shift each beat onto the most typical one, and say which resemble it."""
    shapes = _shapes(sharp, beats[:MAX_BEATS], step_ms)
    likeness = np.maximum(shapes @ shapes.T, 0) ** 4
    # In bigeminy the two shapes tie; the ectopic one comes early, so the later wins.
    waits = np.diff(beats[:MAX_BEATS], prepend=beats[0])
    waits[0] = np.median(waits)
    template = shapes[(likeness @ (waits + 1)).argmax()]
    shifts = np.arange(-round(30 / step_ms), round(30 / step_ms) + 1)
    half = round(80 / step_ms)
    wide = _windows(sharp, beats, np.arange(shifts[0] - half, shifts[-1] + half + 1))
    moved = [wide[:, k : k + 2 * half + 1].reshape(len(beats), -1) for k in range(len(shifts))]
    match = np.array([qrs @ template / (np.sqrt(np.vecdot(qrs, qrs)) + 1e-30) for qrs in moved])
    best = match.max(axis=0)
    aligned = np.clip(beats + shifts[match.argmax(axis=0)], 0, len(sharp) - 1)
    return aligned, best >= min(0.85, np.quantile(best, 0.7))


def _drift(values: Floats, sharp: Floats, beats: Ints, step_ms: float) -> Floats:
    """A spline through each beat's level just before its QRS. A high-pass filter would bend ST."""
    offsets = np.arange(-round(130 / step_ms), -round(40 / step_ms))
    slope = np.gradient(np.median(_windows(sharp, beats, offsets), axis=0), axis=0)
    width = max(1, round(20 / step_ms))
    calmest = offsets[uniform_filter1d(np.linalg.norm(slope, axis=1), width).argmin()]
    knots = np.unique(np.maximum(beats + calmest, 0))
    levels = _windows(values, knots, np.arange(width) - width // 2).mean(axis=1)
    if len(knots) < 2:
        return levels
    spline = scipy.interpolate.CubicSpline(knots, levels, bc_type="natural")
    return spline(np.clip(np.arange(len(values)), knots[0], knots[-1]))


def _p_repeats(
    values: Floats, beats: Ints, bounds: Mapping[str, float], before_ms: float, step_ms: float
) -> bool:
    """Whether the median's P is in each beat, and is not what a median keeps of fibrillation."""
    around = _likeness(values, beats, -min(max(before_ms, 160), 320), -70, step_ms)
    within = _likeness(values, beats, bounds["p_onset"], bounds["p_end"], step_ms)
    return around > 0.25 and within > 0.3


def _likeness(values: Floats, beats: Ints, start_ms: float, end_ms: float, step_ms: float) -> float:
    """The usual correlation between two beats' slopes over a stretch."""
    offsets = np.arange(round(start_ms / step_ms), round(end_ms / step_ms) + 1)
    if len(beats) < 3:
        return 1.0
    slopes = gaussian_filter1d(_windows(values, beats, offsets), 10 / step_ms, axis=1, order=1)
    slopes /= np.sqrt(np.sum(slopes**2, axis=1, keepdims=True)) + 1e-30
    by_lead = np.einsum("atl,btl->lab", slopes, slopes)[:, *np.triu_indices(len(beats), 1)]
    return float(np.median(by_lead, axis=1).mean())
