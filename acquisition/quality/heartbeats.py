"""Check whether a lead shows the same heartbeats as the other leads.

An electrode that is off still gives noise, hum or drift, of any size. What it lacks is a burst of
energy at each QRS, in step with the others.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from leadshift.acquisition.beats.median import band_pass
from leadshift.common.arrays import Bools, Floats

from .flaws import lengths, mask_of, spans_of

BIN_MS = 20.0
WINDOW_MS = 2000.0  # holds a beat at 30 a minute
MIN_AGREEMENT = 0.5  # noise reaches this correlation in about one window of fifty
MIN_LOSS_MS = 3000.0  # a briefer burst of noise does not move a median beat

_HOP = 25  # bins from one window to the next


def bin_size(step_ms: float) -> int:
    """How many samples make one value of an envelope."""
    return max(1, round(BIN_MS / step_ms))


def qrs_envelope(lead: Floats, unusable: Bools, step_ms: float) -> Floats:
    """The amplitude from 8 to 25 Hz in each bin, and NaN where the lead is unusable."""
    size = bin_size(step_ms)
    count = len(lead) // size * size
    energy = (band_pass(lead, step_ms, 8, 25)[:count] ** 2).reshape(-1, size).mean(axis=1)
    envelope = np.sqrt(gaussian_filter1d(energy, 1.6))
    return np.where(unusable[:count].reshape(-1, size).any(axis=1), np.nan, envelope)


def out_of_step(envelopes: Floats) -> Bools:
    """(bins, leads): the stretches in which a lead's envelope does not follow the others'."""
    count = len(envelopes)
    width = min(count, round(WINDOW_MS / BIN_MS))
    starts = np.unique(np.r_[np.arange(0, count - width, _HOP), count - width])
    windows = sliding_window_view(envelopes, width, axis=0)
    parts = np.array_split(starts, 1 + len(starts) * envelopes.shape[1] // 5000)
    agreement = np.concatenate([_agreement(windows[part]) for part in parts if len(part)])
    marks = np.zeros(envelopes.shape, bool)
    for lead, own in enumerate(agreement.T):
        valid = np.isfinite(envelopes[:, lead])
        failed = mask_of(starts[own < MIN_AGREEMENT, None] + np.array([0, width]), count)
        spans = spans_of(failed & valid)
        least = min(MIN_LOSS_MS / BIN_MS, 0.8 * valid.sum())
        marks[:, lead] = mask_of(spans[lengths(spans) >= least], count)
    return marks


def _agreement(windows: Floats) -> Floats:
    """(windows, leads): each envelope's correlation with the others' sum, or 1 if unknown.

    `windows` is (windows, leads, bins). In the sum, a lead counts by how its peak stands out.
    """
    valid = np.isfinite(windows)
    counts = np.maximum(valid.sum(axis=2, keepdims=True), 1)
    values = np.where(valid, windows, 0)
    mean = values.sum(axis=2, keepdims=True) / counts
    judged = counts > 0.75 * windows.shape[2]
    own = _unit((values - mean) * valid * judged)
    weights = np.clip(values.max(axis=2, keepdims=True) / (mean + 1e-30) - 2, 0.02, 1)
    others = _unit((np.sum(weights * own, axis=1, keepdims=True) - weights * own) * valid)
    has_company = judged.sum(axis=1) > 2
    return np.where(judged[..., 0] & has_company, np.sum(own * others, axis=2), 1)


def unexplained(beat: Floats, step_ms: float) -> Bools:
    """(leads,): which signals of one beat, (times, leads), are no mixture of the others' waves.

    One beat is too short for envelopes. But a few time courses make up nearly all of a heart's
    signals, and little of noise.
    """
    lag, count = max(1, round(8 / step_ms)), beat.shape[1]
    marks = np.zeros(count, bool)
    if count < 6 or len(beat) < 20 * lag:
        return marks
    slopes = _unit((beat[lag:] - beat[:-lag]).T)
    folds = np.arange(count) % 12
    for fold in np.unique(folds):
        courses = np.linalg.svd(slopes[folds != fold], full_matrices=False)[2][:8]
        marks[folds == fold] = np.sum((slopes[folds == fold] @ courses.T) ** 2, axis=1) < 0.35
    return marks


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30)
