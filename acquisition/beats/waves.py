"""The fiducial points of one beat, and how they are detected.

Onsets and ends come from the spatial velocity, the RMS over all leads of the slope: it needs no
baseline, and does not vanish where one lead happens to be flat. A noisy lead counts for less, and a
noisy beat is smoothed more. instants.py then picks each wave's instant.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError, InputError

from .instants import InstantRule, instants
from .peaks import local_maxima, prominences

ST_DELAY_MS = 60.0
_LONGEST_PR_MS = 480
_SHORTEST_P_MS = 30
_P_REACH_MS = 60  # from the middle of a P wave to its foot


@dataclass(frozen=True)
class Waves:
    """Times in ms. `p`, `r` and `t` are the maps' instants; a beat without a P wave has None."""

    p_onset: float | None
    p: float | None
    p_end: float | None
    qrs_onset: float
    r: float
    j: float
    st: float
    t: float
    t_end: float


WAVE_NAMES = tuple(field.name for field in fields(Waves))
_ORDER = tuple(name for name in WAVE_NAMES if name != "st")  # a short beat's ST may pass its T

type _Marks = dict[str, int]  # by Waves field: ms from the start of the signal


def find_waves(
    ecg: Ecg,
    overrides: Mapping[str, float] | None = None,
    has_p: bool | None = None,
    qrs_near_ms: float | None = None,
    rule: InstantRule = "centre",
) -> Waves:
    """Time the waves of one beat.

    `overrides` fixes any field of Waves, and the search for the others starts from those.
    `has_p` says whether the beat has a P wave; with None, the signal decides. `qrs_near_ms`
    is a time within the QRS, where that is known.
    """
    given = {name: float(time) for name, time in (overrides or {}).items()}
    _check_overrides(given, ecg, has_p)
    start = float(ecg.times_ms[0])
    if ecg.times_ms[-1] - start < 50 or np.ptp(ecg["II"]) < 1e-6:
        raise ComputationError("The ECG shows no beat: lead II is flat, or shorter than 50 ms.")
    values = _each_ms(ecg)
    marks = {name: min(round(time - start), len(values) - 1) for name, time in given.items()}
    near = None if qrs_near_ms is None else round(qrs_near_ms - start)
    steady = _weighed(values)
    _mark_qrs(steady, marks, near)
    _mark_t(steady, marks)
    if has_p or any(name[0] == "p" for name in given):
        _mark_known_p(steady, marks)
    elif has_p is None:
        _mark_p(steady, marks, 0)
    indices = instants(values, values[:, ecg.leads.index("II")], marks, rule) | marks
    times = {name: start + index for name, index in indices.items()} | given
    times.setdefault("st", min(times["j"] + ST_DELAY_MS, float(ecg.times_ms[-1])))
    _check_order(times, slack_ms=1.0)
    p_onset, p, p_end = (times.get(name) for name in WAVE_NAMES[:3])
    return Waves(p_onset, p, p_end, *(times[name] for name in WAVE_NAMES[3:]))


def bounds_in_rhythm(ecg: Ecg, start_ms: float, interval_ms: float) -> dict[str, float]:
    """The waves' onsets and ends in a beat that comes `interval_ms` after its like.

    The QRS lies at time zero, and the signals before `start_ms` serve only the search for P. That
    search starts where the last T wave ends, so that no part of T is taken for P.
    """
    values, zero = _weighed(_each_ms(ecg)), float(ecg.times_ms[0])
    skipped = round(start_ms - zero)
    marks: _Marks = {}
    _mark_qrs(values[skipped:], marks, round(-start_ms))
    _mark_t(values[skipped:], marks)
    marks = {name: index + skipped for name, index in marks.items()}
    _mark_p(values, marks, marks["t_end"] - round(interval_ms))
    return {name: min(zero + index, float(ecg.times_ms[-1])) for name, index in marks.items()}


def _check_overrides(given: Mapping[str, float], ecg: Ecg, has_p: bool | None) -> None:
    first, last = ecg.times_ms[0], ecg.times_ms[-1]
    for name, time in given.items():
        if name not in WAVE_NAMES:
            raise InputError(f"Unknown wave time {name!r}. Use {', '.join(WAVE_NAMES)}.")
        if not first <= time <= last:
            raise InputError(
                f"The wave time {name} = {time:g} ms lies outside the signal. "
                f"Give a time from {first:g} to {last:g} ms."
            )
        if has_p is False and name[0] == "p":
            raise InputError(f"This beat has no P wave, so remove the wave time {name}.")
    _check_order(given)


def _check_order(times: Mapping[str, float], slack_ms: float = 0.0) -> None:
    for a, b in [*combinations(_ORDER, 2), ("j", "st")]:
        if a in times and b in times:
            empty = (a, b) in {("qrs_onset", "j"), ("j", "t_end")} and times[a] == times[b]
            if empty or times[a] > times[b] + slack_ms:
                raise InputError(
                    f"The wave time {a} ({times[a]:g} ms) must come before {b} ({times[b]:g} ms). "
                    "Correct the one that you set, or set both."
                )


def _each_ms(ecg: Ecg) -> Floats:
    """(ms, leads): the signals at 1 kHz, so that indices are times."""
    if not np.isfinite(ecg.values_mv).all():
        raise ComputationError("The ECG holds values that are not numbers, so it has no beat.")
    times = np.arange(ecg.times_ms[0], ecg.times_ms[-1] + 1e-6)
    return np.column_stack([np.interp(times, ecg.times_ms, lead) for lead in ecg.values_mv.T])


def _weighed(values: Floats) -> Floats:
    """The leads, with each noisy one scaled down until it is no noisier than the rest may be."""
    slopes = _smooth(values, 2.5, order=1)
    noise = np.median(np.abs(slopes - _smooth(slopes, 10)), axis=0)
    allowed = max(2 * np.quantile(noise, 0.3), 0.003 * _rms(slopes).max(), 1e-30)
    return values * allowed / np.maximum(noise, allowed)


def _smooth(values: Floats, sigma_ms: float, order: int = 0) -> Floats:
    return gaussian_filter1d(values, sigma_ms, axis=0, order=order, mode="nearest")


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.mean(values**2, axis=1))


def _velocity(values: Floats, sigma_ms: float) -> Floats:
    return _rms(_smooth(values, sigma_ms, order=1))


def _noise(values: Floats, sigma_ms: float) -> float:
    """The usual velocity of the noise after this smoothing, if it is white.

    It is measured on what is faster than P and T, where the beat is calm.
    """
    slopes = _smooth(values, 2.5, order=1)
    return float(np.quantile(_rms(slopes - _smooth(slopes, 5)), 0.3)) * (2.5 / sigma_ms) ** 1.5


def _first_strong(strength: Floats, share: float) -> int:
    """The first local maximum that reaches this share of the largest."""
    peaks = local_maxima(strength)
    peaks = peaks[strength[peaks] >= share * strength.max()]
    return int(peaks[0] if len(peaks) else strength.argmax())


def _until_quiet(
    velocity: Floats, peak: float, share: float, hold_ms: int, noise: float = 0.0
) -> int:
    """How long `velocity` takes to settle for `hold_ms`.

    Quiet lies `share` of the way from the calmest stretch up to `peak`, so that noise, a sloping
    ST segment or atrial repolarisation raises the bar. What `noise` commonly reaches is quiet too.
    """
    ahead = maximum_filter1d(velocity, hold_ms, origin=-(hold_ms // 2), mode="nearest")
    floor = ahead.min()
    return int(np.argmax(ahead <= max(floor + share * max(peak - floor, 0), 2.6 * noise)))


def _qrs_core(values: Floats, marks: _Marks, near: int | None) -> int:
    """An instant within the QRS."""
    # The median filter removes a pacemaker's spikes.
    strength = _smooth(_velocity(median_filter(values, 13, axes=0, mode="nearest"), 4), 8)
    low = max((marks[name] for name in _ORDER[:4] if name in marks), default=0)
    high = min((marks[name] for name in _ORDER[5:] if name in marks), default=len(values) - 1)
    near = marks.get("r", near)
    if near is not None and low <= near <= high:
        low, high = max(low, near - 40), min(high, near + 40)
    elif strength.max() <= 2.5 * np.quantile(strength, 0.1):
        raise ComputationError("The ECG shows no beat: nothing stands out from its noise or drift.")
    # The first strong burst, not the strongest: a simulated T wave can be the steeper one.
    return low + _first_strong(strength[low : high + 1], 0.45)


def _mark_qrs(values: Floats, marks: _Marks, near: int | None) -> None:
    core = _qrs_core(values, marks, near)
    for sigma in (2.5, 3.5, 5):  # smoothing blurs the ends, so only as much as the noise needs
        velocity, noise = _velocity(values, sigma), _noise(values, sigma)
        peak = float(velocity[max(core - 40, 0) : core + 60].max())
        if peak > 50 * noise:
            break
    if peak < 15 * noise and not {"qrs_onset", "j"} <= set(marks):
        raise ComputationError(
            "Noise hides where the QRS starts and ends. Record again with the muscles at rest, or "
            "for longer."
        )
    first, last = sorted((core, marks.get("r", core)))
    earliest = max(first - 160, marks.get("p_end", marks.get("p", 0)))
    latest = min(last + 200, marks.get("t", marks.get("t_end", len(values))))
    before, after = (
        velocity[min(earliest, first) : first + 1],
        velocity[last : max(latest, last) + 1],
    )
    onset = marks.setdefault(
        "qrs_onset", first - _until_quiet(before[::-1], peak, 0.025, 10, noise)
    )
    j = marks.setdefault("j", last + _until_quiet(after, peak, 0.035, 14, noise))
    if j <= onset:
        raise ComputationError("The ECG shows no QRS complex. Set qrs_onset and j if it has one.")


def _mark_t(values: Floats, marks: _Marks) -> None:
    onset, j = marks["qrs_onset"], marks["j"]
    stop = marks.get("t_end", min(max(onset + 750, marks.get("t", 0) + 200), len(values) - 1))
    if stop - j < 20:
        if "t_end" not in marks:
            raise ComputationError("The ECG ends before its T wave. Record or simulate for longer.")
        return
    after = _smooth(values[j : stop + 1] - values[onset], 6)
    apex = min(max(_t_apex(_rms(after)), marks.get("t", j) - j), stop - j)
    velocity = _velocity(after, 6)[apex : apex + 220]
    fall = _first_strong(velocity[:120], 0.8)
    end = apex + fall + _until_quiet(velocity[fall:], velocity[fall], 0.165, 10)
    marks.setdefault("t_end", j + end)


def _t_apex(size: Floats) -> int:
    """The last strong peak of the first group: T may have two, and U or the next P comes later."""
    peaks = local_maxima(size)
    if not len(peaks):
        return len(size) // 3
    heights = prominences(size, peaks)
    strong = peaks[heights >= 0.5 * heights.max()]
    return int(strong[strong <= strong[0] + 150][-1])


def _mark_p(values: Floats, marks: _Marks, last_t_end: int) -> None:
    """Mark P, if a wave between the last T wave and the QRS stands out from the noise."""
    onset = marks["qrs_onset"]
    earliest = max(last_t_end, onset - _LONGEST_PR_MS, 0)
    if onset - earliest < 20:
        return
    before = values[: onset + 1]
    for sigma in (5, 6, 8, 10, 12):
        velocity, noise = _velocity(before, sigma), _noise(values, sigma)
        if velocity[earliest : onset - 15].max() > 18 * noise:
            break
    height = _hump_height(_smooth(before, sigma))
    peaks = earliest + local_maxima(height[earliest:])
    if not len(peaks):
        return
    # The last strong hump: a U wave, or the trough between T and P, comes earlier.
    core = int(peaks[height[peaks] >= 0.6 * height[peaks].max()][-1])
    # Each flank is followed from its own steep part, since P may be flat or notched on top.
    rise = core - _last_strong(velocity[max(core - _P_REACH_MS, 0) : core + 1][::-1], 0.6)
    fall = core + _last_strong(velocity[core : core + _P_REACH_MS], 0.6)
    peak = velocity[rise : fall + 1].max()
    qrs_size = _rms(values[onset : marks["j"] + 1] - values[onset]).max()
    calm = float(np.quantile(velocity[earliest:], 0.1))
    if height[core] < 0.006 * qrs_size or peak < max(3 * calm, 6 * noise):
        return
    back = velocity[max(rise - 100, 0) : rise + 1][::-1]
    start = rise - _until_quiet(back, velocity[rise], 0.25, 20, noise)  # P may pause on top
    end = fall + _until_quiet(velocity[fall : fall + 100], velocity[fall], 0.3, 12, noise)
    slopes = _smooth(values, 8, order=1)[: end + 1]
    # Where P rides on the last T wave, the fall of T would pass for its onset.
    is_apart = start >= last_t_end - 20
    if is_apart and end - start >= _SHORTEST_P_MS and not _is_flutter(slopes, end + 1 - start):
        marks["p_onset"], marks["p_end"] = start, end


def _is_flutter(slopes: Floats, length: int) -> bool:
    """Whether the wave in the last `length` ms came just before too, at 215 to 375 a minute."""
    wave = slopes[-length:]
    for lag in range(160, min(280, len(slopes) - length), 4):
        echo = slopes[-length - lag : -lag]
        misfit = np.sum((wave - echo) ** 2, axis=0) / (np.sum(wave**2 + echo**2, axis=0) + 1e-30)
        if misfit.mean() < 0.25:
            return True
    return False


def _hump_height(values: Floats) -> Floats:
    """(ms,): how far the leads stand out from both sides. A slope or a step has no height."""
    padded = np.pad(values, ((_P_REACH_MS, _P_REACH_MS), (0, 0)), mode="edge")
    left, right = values - padded[: len(values)], values - padded[-len(values) :]
    return _rms(np.minimum(np.abs(left), np.abs(right)) * (left * right > 0))


def _last_strong(strength: Floats, share: float) -> int:
    return len(strength) - 1 - _first_strong(strength[::-1], share)


def _mark_known_p(values: Floats, marks: _Marks) -> None:
    """Mark a P wave that is known to be there, however small: it is simulated, or partly marked."""
    onset = marks["qrs_onset"]
    low = marks.get("p_onset", max(min(onset - 400, marks.get("p", onset) - 100), 0))
    high = marks.get("p_end", onset)
    before = values[low : high + 1]
    size = _rms(before - before[:1]).max() if len(before) >= 20 else 0.0
    qrs_size = _rms(values[onset : marks["j"] + 1] - values[onset]).max()
    velocity = _velocity(before, 5) if size else np.zeros(1)
    if size < 1e-4 * qrs_size and "p" not in marks:
        raise ComputationError("The ECG shows no P wave before its QRS. Set p if it has one.")
    # The first strong burst: atrial repolarisation may follow it.
    core = (
        min(marks["p"] - low, len(velocity) - 1) if "p" in marks else _first_strong(velocity, 0.6)
    )
    core = max(core, 0)
    peak = float(velocity[max(core - 50, 0) : core + 50].max())
    back = _until_quiet(velocity[max(core - 120, 0) : core + 1][::-1], peak, 0.2, 16)
    marks.setdefault("p_onset", low + core - back)
    marks.setdefault(
        "p_end", low + core + _until_quiet(velocity[core : core + 140], peak, 0.25, 20)
    )
