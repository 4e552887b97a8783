"""Detect a wrong sampling rate or polarity, which no check of a single lead reveals.

Either fault is reported only if the beat is physiologically implausible as it stands, and becomes
ordinary once the fault is undone.
"""

from dataclasses import replace

import numpy as np

from leadshift.acquisition.beats.measures import EcgMeasures, measure_ecg
from leadshift.acquisition.beats.median import ONE_BEAT_MS, median_beat
from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import LeadshiftError

from .flaws import step_of

_FACTORS = (2, 4, 5, 10, 2.5, 1 / 2, 1 / 4, 1 / 5, 1 / 10)  # between the rates that devices use

type _Beat = tuple[float | None, EcgMeasures]  # beats a minute, and the median beat's measures


def implausibility(ecg: Ecg, seems_noise: bool = False) -> str | None:
    """What seems wrong with these simultaneous leads as a whole, and how to mend it.

    `seems_noise` says that most leads lose the heartbeat at times, as at far too low a rate.
    """
    if not {"I", "II"} <= set(ecg.leads):
        return None
    beat = _measured(ecg)
    if beat and _is_inverted(beat[1]):
        return (
            "All leads seem inverted: the waves point down in V6 and up in aVR, which no "
            "exchange of cables explains. Multiply every lead by -1, or export the ECG again."
        )
    if beat:
        is_suspect = _is_off_scale(*beat) or (seems_noise and not _is_ordinary(*beat))
    else:
        is_suspect = bool(np.ptp(ecg.times_ms) >= ONE_BEAT_MS)
    fits = {}
    for factor in _FACTORS if is_suspect else ():
        other = _measured(replace(ecg, times_ms=ecg.times_ms / factor))
        if other and _is_ordinary(*other):
            fits[factor] = other
    if not fits:
        return None
    factor = min(fits, key=lambda factor: abs(fits[factor][1].qrs_ms - 90))
    hz, (rate, measures) = 1000 / step_of(ecg.times_ms), fits[factor]
    return (
        f"The sampling rate seems wrong: no heart makes these waves at {hz:.4g} Hz. At "
        f"{hz * factor:.4g} Hz it would beat {rate:.0f} times a minute, with a QRS of "
        f"{measures.qrs_ms:.0f} ms and a QT of {measures.qt_ms:.0f} ms. Correct --rate, or the "
        "file's rate or times."
    )


def _measured(ecg: Ecg) -> _Beat | None:
    try:
        beat = median_beat(ecg)
        return beat.rate_per_min, measure_ecg(beat.ecg, beat.waves())
    except LeadshiftError:
        return None


def _is_off_scale(rate: float | None, beat: EcgMeasures) -> bool:
    """Whether all is slow, or all is fast. Disease lengthens one interval or two, not every one."""
    if rate is None:
        return False
    # The escape rhythm of a complete block is slow and wide too, but no P leads its beats.
    is_long = beat.qt_ms > 700 if beat.pr_ms is None else beat.qt_ms > 600 and beat.pr_ms > 220
    is_slow = rate < 55 and beat.qrs_ms > 130 and is_long
    # A newborn's QRS is as brief, but its QT is longer, even at 160 a minute.
    is_fast = rate > 95 and beat.qrs_ms < 65 and beat.qt_ms * np.sqrt(rate / 60) < 330
    return bool(rate < 20 or rate > 330 or is_slow or is_fast)


def _is_ordinary(rate: float | None, beat: EcgMeasures) -> bool:
    if rate is None:
        return False
    bazett_ms = beat.qt_ms * np.sqrt(rate / 60)
    return bool(40 <= rate <= 130 and 65 <= beat.qrs_ms <= 130 and 340 <= bazett_ms <= 500)


def _is_inverted(beat: EcgMeasures) -> bool:
    """Whether the QRS points away from the apex in limb and chest leads alike, and P or T with it.

    A limb swap leaves the chest leads upright, and dextrocardia leaves V1 and V2 pointing down.
    A beat that starts at the apex has an upright T.
    """
    lateral = [beat.leads[a] for a in ("V5", "V6") if a in beat.leads]
    right = [beat.leads[a] for a in ("V1", "V2") if a in beat.leads]
    if not (lateral and right):
        return False
    i, ii = beat.leads["I"], beat.leads["II"]
    areas = i.qrs_area_mv_ms + ii.qrs_area_mv_ms, lateral[-1].qrs_area_mv_ms
    p_is_down = i.qrs_area_mv_ms < 0 and all((a.p_mv or 0) < 0 for a in (i, ii, *lateral))
    t_is_down = all(a.t_mv < 0 for a in (i, ii, *lateral))
    return max(areas) < 0 < max(a.qrs_area_mv_ms for a in right) and (p_is_down or t_is_down)
