"""Timing a simulated beat's waves: in its ECG, within what the heart is known to have done."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from leadshift.acquisition.beats.measures import EcgMeasures
from leadshift.acquisition.beats.waves import Waves, find_waves
from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import InputError
from leadshift.workbench.config.schema import Config

# How far a wave may reach beyond its muscle's times, which are those of half an upstroke. The
# bundles fire in the time before the QRS, and the model's show on the skin as a person's do not.
_BEFORE_MS, _AFTER_MS = 20.0, 20.0
_AFTER_RECOVERY_MS = 40.0
_NORMAL_PR_MS, _NORMAL_AXIS_DEG, _WIDEST_QRS_MS = (120, 200), (-30, 100), 120


def simulated_waves(config: Config, ecg: Ecg, beat: Mapping[str, Any]) -> Waves:
    """`beat` is that part of the summary. A time that the config gives is taken as it is."""
    (start, end), times, given = beat["window_ms"], beat["heart_ms"], config.waves.overrides
    # At a fast rate, the T wave runs on into the next beat's P.
    end = min(max(end, times["recovered"][1] + _AFTER_RECOVERY_MS), ecg.times_ms[-1])
    inside = (ecg.times_ms >= start) & (ecg.times_ms <= end)
    one_beat = Ecg(ecg.times_ms[inside], ecg.leads, ecg.values_mv[inside])
    _require_in_their_waves(given, times)

    def found(fixed: Mapping[str, float]) -> Waves:
        middle, rule = beat["ventricles_ms"], config.waves.instants
        return find_waves(one_beat, fixed, "atria" in times, middle, rule)

    fixed = dict(given)
    waves = found(fixed)
    for name, (earliest, latest) in _limits(times).items():
        time = getattr(waves, name)
        earliest, latest = np.clip([earliest, latest], *one_beat.times_ms[[0, -1]])
        if name not in given and not earliest <= time <= latest:
            fixed[name] = float(np.clip(time, earliest, latest).round(1))
            waves = found(fixed)
    return waves


def beat_notes(
    config: Config, waves: Waves, ecg: EcgMeasures, beat: Mapping[str, Any]
) -> list[str]:
    """What a reader must know of this beat's waves."""
    if not beat["from_atria"]:
        notes = ["The beat does not start in atria, so it has no P wave and no P map."]
    elif waves.t_end > beat["window_ms"][1]:
        notes = ["At this rate the next P wave begins before T has ended, and is part of it."]
    else:
        notes = []
    is_meant_normal = config.beat.pacing_site == "sinus" and config.beat.block == "none"
    is_meant_normal &= not (config.scar.segments or config.ischaemia.segments or config.beat.sites)
    if is_meant_normal and config.anatomy.body.shape == "human" and (odd := _unusual(config, ecg)):
        notes.append(
            f"This is no normal ECG, though no block or lesion was set: {' and '.join(odd)}. The "
            "tissues were fitted to the template's heart, in its own place."
        )
    return notes


def _limits(times: Mapping[str, Sequence[float]]) -> dict[str, tuple[float, float]]:
    """The earliest and latest time of each wave's ends, in the order in which they are found."""
    (first, last), (half, whole) = times["ventricles"], times["recovered"]
    limits = {
        "qrs_onset": (first - _BEFORE_MS, first + _AFTER_MS),
        "j": (last - 2 * _BEFORE_MS, last + _AFTER_MS),
        "t_end": (half, whole + _AFTER_RECOVERY_MS),
    }
    if "atria" in times:
        first, last = times["atria"]
        limits["p_onset"] = first - _BEFORE_MS, first + _AFTER_MS
        limits["p_end"] = last - 2 * _BEFORE_MS, last + _AFTER_MS
    return limits


def _require_in_their_waves(
    given: Mapping[str, float], times: Mapping[str, Sequence[float]]
) -> None:
    (first, last), whole = times["ventricles"], times["recovered"][1]
    spans = {"p": times.get("atria"), "r": (first, last), "t": (last, whole)}
    for name, time in given.items():
        span = spans.get({"qrs_onset": "r", "j": "r", "st": "t"}.get(name, name[0]))
        if span and not span[0] - 2 * _BEFORE_MS <= time <= span[1] + 4 * _AFTER_MS:
            raise InputError(
                f"waves.{name}_ms is {time:g}, but that wave lasts from about {span[0]:.0f} to "
                f"{span[1]:.0f} ms. Give a time in ms from the start of the run."
            )


def _unusual(config: Config, ecg: EcgMeasures) -> list[str]:
    odd = []
    if ecg.pr_ms is not None and not _NORMAL_PR_MS[0] <= ecg.pr_ms <= _NORMAL_PR_MS[1]:
        odd.append(f"PR is {ecg.pr_ms:.0f} ms")
    if ecg.qrs_ms >= _WIDEST_QRS_MS:
        odd.append(f"the QRS lasts {ecg.qrs_ms:.0f} ms")
    low, high = _NORMAL_AXIS_DEG
    if not (config.anatomy.dextrocardia or low <= ecg.axis_deg <= high):
        odd.append(f"the axis is {ecg.axis_deg:.0f}°")
    return odd
