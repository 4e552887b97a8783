"""Detect non-physiological artefacts in one lead at a time.

Each function takes the lead in mV and the time between samples, and marks samples.
"""

import numpy as np
from scipy.ndimage import median_filter

from leadshift.common.arrays import Bools, Floats, Ints

from .flaws import lengths, mask_of, spans_of

SPIKE_MS = 5.0  # a pacing pulse lasts 2 ms at most, and the recorder's filter widens it
MIN_SPIKE_MV = 0.25
MIN_JUMP_MV = 0.4  # calibration pulses are of 1 mV, or of half that


def held(lead: Floats, step_ms: float) -> Bools:
    """Where the value stands still, as in padding, a dropout, or an amplifier at its rail.

    A coarse or noise-free signal also stands still between beats. That happens in every beat, so
    a stretch counts only if it is far longer than those that come every two seconds.
    """
    spans = _plateaus(lead)
    durations = lengths(spans) * step_ms
    moving = np.isfinite(lead).sum() - lengths(spans)[durations >= 2000].sum()
    rank = max(2, int(moving * step_ms / 2000))
    brief = np.sort(durations[durations < 2000])
    usual = brief[-rank] if len(brief) >= rank else 0.0
    # A dropout starts and ends with a leap, so it can be told even if it is short.
    beside = lead[np.clip(spans + np.array([-1, 0]), 0, len(lead) - 1)]
    leaps = np.abs(beside - lead[spans[:, :1]]).min(axis=1) > 0.025
    least = np.clip(5 * usual, np.where(leaps, 30, 180), 2000)
    return mask_of(spans[durations >= least], len(lead))


def clipped(lead: Floats, step_ms: float) -> Bools:
    """The beats in which the lead runs into a limit: its extreme is flat, and has corners."""
    marks = np.zeros(len(lead), bool)
    valid = lead[np.isfinite(lead)]
    if len(valid) < 3:
        return marks
    middle, reach, margin = np.median(valid), max(1, round(4 / step_ms)), round(300 / step_ms)
    for limit in (valid.min(), valid.max()):
        spans = spans_of(lead == limit)
        spans = spans[lengths(spans) >= max(3, 6 / step_ms)]
        if len(spans) and abs(limit - middle) > 0.15:
            # A round peak that is flat only through rounding falls away by a few steps at most.
            beside = lead[np.clip(spans + np.array([-reach, reach - 1]), 0, len(lead) - 1)]
            rounding = np.diff(np.unique(valid[:20_000])).min(initial=1.0)
            corners = np.abs(beside - limit).min(axis=1) > max(0.03, 3.5 * rounding)
            if corners.sum() > 1 or (lengths(spans[corners]) * step_ms >= 20).any():
                marks |= mask_of(spans + np.array([-margin, margin]), len(lead))
    return marks


def spikes(lead: Floats, step_ms: float) -> Bools:
    """Deflections too narrow for a QRS, which stand far above the signal around them."""
    if step_ms > SPIKE_MS:  # so coarsely sampled, an R wave is as narrow
        return np.zeros(len(lead), bool)
    half = max(2, round(SPIKE_MS / step_ms))
    smooth = median_filter(lead, 2 * half + 1, mode="nearest")
    excess = np.abs(lead - smooth)
    found = half + np.flatnonzero(excess[half:-half] > MIN_SPIKE_MV)
    course = np.ptp(_around(smooth, found, -half - 1, half + 2), axis=1)
    found = found[excess[found] > 2 * course]
    reach = round(60 / step_ms)
    noise = np.quantile(_around(excess, found, -reach, reach, max(1, reach // 30)), 0.7, axis=1)
    found = found[excess[found] > 12 * noise]
    return mask_of(found[:, None] + np.array([1 - half, half + 1]), len(lead))


def pulses_and_jumps(lead: Floats, step_ms: float) -> tuple[Bools, Bools]:
    """Rectangular pulses, and lone steps. An edge joins two levels within 12 ms."""
    edge, calm = max(1, round(12 / step_ms)), max(3, round(50 / step_ms))
    rises = lead[edge:] - lead[:-edge]
    # At either end of a recording, half a QRS looks like a step.
    found = calm + np.flatnonzero(np.abs(rises[calm:-calm]) > MIN_JUMP_MV)
    for start, stop in ((-calm, 1), (edge, edge + calm + 1)):
        level = _around(lead, found, start, stop, max(1, calm // 12))
        found = found[np.ptp(level, axis=1) < 0.25 * np.abs(rises[found])]
    found = found[np.diff(found, prepend=-2 * calm) > calm // 2]
    heights = rises[found]
    returns = np.abs(heights[1:] + heights[:-1]) < 0.3 * np.abs(heights[1:])
    first = np.flatnonzero(returns & (np.diff(found) * step_ms < 1100))
    pulses = mask_of(np.c_[found[first] - calm, found[first + 1] + edge + calm], len(lead))
    lone, margin = found[~pulses[found]], round(250 / step_ms)
    return pulses, mask_of(lone[:, None] + np.array([-margin, margin]), len(lead))


def _plateaus(lead: Floats) -> Ints:
    """The spans of two or more equal samples."""
    return spans_of(lead[1:] == lead[:-1]) + np.array([0, 1])


def _around(lead: Floats, samples: Ints, start: int, stop: int, stride: int = 1) -> Floats:
    """(samples, offsets): the lead's values at these offsets from each sample."""
    return lead[np.clip(samples[:, None] + np.arange(start, stop, stride), 0, len(lead) - 1)]
