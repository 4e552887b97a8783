"""Ways in which a twelve-lead recording gets damaged, each with random details.

A kind takes (times, 12) values in mV, which it may change in place, the samples in a second, and a
generator.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import lfilter

from leadshift.acquisition.beats.median import find_beats
from leadshift.acquisition.ecg import LEAD_MATRIX, LIMBS_FROM_I_II, Ecg


def side_by_side(values, rate, rng, columns, strip=False):
    """Each column of a print comes from its own seconds, but all start at time zero."""
    count, width = len(values) // columns, 12 // columns
    parts = [
        values[k * count : (k + 1) * count, k * width : (k + 1) * width] for k in range(columns)
    ]
    if not strip:
        return np.hstack(parts)
    padded = np.zeros_like(values)
    padded[:count], padded[:, 1] = np.hstack(parts), values[:, 1]
    return padded


def staggered(values, rate, rng, columns, fill, strip=False):
    """Each column keeps its place in time. A rhythm strip gives lead II whole."""
    own = np.arange(len(values))[:, None] * columns // len(values) == np.arange(12) * columns // 12
    own[:, 1] |= strip
    return np.where(own, values, fill)


def paced(values, rate, rng, mv, tail=0.0):
    """A pulse of 2 ms before each QRS, along one direction. Its `tail` decays the other way."""
    direction = LEAD_MATRIX @ rng.normal(size=9)
    pulses = np.zeros(len(values))
    for start in find_beats(values, 1000 / rate) - round(rng.uniform(0.035, 0.06) * rate):
        pulses[max(start, 0) : max(start + max(1, round(0.002 * rate)), 0)] = mv
    pulses -= tail * lfilter([0, 1], [1, -np.exp(-100 / rate)], pulses)
    return values + np.outer(pulses, direction / np.abs(direction).max())


def calibrated(values, rate, rng, added=False):
    """1 mV for 200 ms in every lead: on a level line at either end, or on top of the signal."""
    second = np.zeros((round(rate), 12))
    second[round(0.4 * rate) : round(0.6 * rate)] = 1
    if not added:
        return np.vstack([values, second] if rng.random() < 0.5 else [second, values])
    start = rng.integers(len(values) - len(second))
    values[start : start + len(second)] += second
    return values


def _noise(count, rate, rng):
    """White noise, hum and drift, each of 3 to 300 µV."""
    times = np.arange(count) / rate
    hum, drift = (np.sin(2 * np.pi * hz * times + rng.uniform(0, 6)) for hz in (50, 0.3))
    return np.c_[rng.normal(size=count), hum, drift] @ 10 ** rng.uniform(-2.5, -0.5, 3)


def lead_off(values, rate, rng, leads, part_way=False):
    """One of these channels holds only noise, throughout or from some time on."""
    start = round(rng.uniform(0.2, 0.7) * len(values)) if part_way else 0
    values[start:, rng.choice(leads)] = _noise(len(values) - start, rate, rng)
    return values


def derived_from_noise(values, rate, rng):
    """I or II holds only noise, and the device forms the other four limb leads from those two."""
    values[:, :6] = lead_off(values, rate, rng, [0, 1])[:, :2] @ LIMBS_FROM_I_II.T
    return values


def limb_off(values, rate, rng):
    """A limb electrode floats about the body's mean. The device still forms every lead from it."""
    i, ii = values[:, 0], values[:, 1]
    electrodes = np.c_[-(i + ii) / 3, (2 * i - ii) / 3, (2 * ii - i) / 3, values[:, 6:]]
    electrodes[:, rng.integers(3)] = _noise(len(values), rate, rng)
    return electrodes @ LEAD_MATRIX.T


def lead_lost(values, rate, rng):
    values[round(rng.uniform(0.2, 0.7) * len(values)) :, rng.integers(12)] = rng.choice([0, 5.0])
    return values


def clipped(values, rate, rng, every=False):
    """One lead is cut at 30 to 70% of its peak, or every lead at 0.5 to 1.5 mV."""
    values -= np.median(values, axis=0)
    if every:
        return np.clip(values, -(limit := rng.uniform(0.5, 1.5)), limit)
    lead = values[:, rng.integers(12)]
    limit = rng.uniform(0.3, 0.7) * np.quantile(np.abs(lead), 0.999)
    np.clip(lead, -limit, limit, out=lead)
    return values


def gaps(values, rate, rng):
    """Three gaps of 4 to 600 ms, blank or zero, in one lead or in all."""
    fill = rng.choice([np.nan, 0])
    for start in rng.integers(len(values), size=3):
        leads = slice(None) if rng.random() < 0.5 else rng.integers(12)
        values[start : start + round(rate * 10 ** rng.uniform(-2.4, -0.22)), leads] = fill
    return values


def padded(values, rate, rng):
    values[round(rng.uniform(0.3, 0.8) * len(values)) :] = rng.choice([0, -32.768, np.nan])
    return values


KINDS: dict[str, Callable] = {
    "undamaged": lambda values, rate, rng: values,
    "6x2, side by side": partial(side_by_side, columns=2),
    "6x2, zeros": partial(staggered, columns=2, fill=0.0),
    "3x4, side by side": partial(side_by_side, columns=4),
    "3x4, side by side, strip": partial(side_by_side, columns=4, strip=True),
    "3x4, zeros, strip": partial(staggered, columns=4, fill=0.0, strip=True),
    "3x4, blanks": partial(staggered, columns=4, fill=np.nan),
    "spikes of 5 mV": partial(paced, mv=5.0),
    "spikes of 2 mV, with a tail": partial(paced, mv=2.0, tail=0.1),
    "calibration pulse at an end": calibrated,
    "calibration pulse on top": partial(calibrated, added=True),
    "chest lead noise only": partial(lead_off, leads=range(6, 12)),
    "limb lead noise only": partial(lead_off, leads=range(6)),
    "I or II noise, rest derived": derived_from_noise,
    "limb electrode floating": limb_off,
    "noise from part way": partial(lead_off, leads=range(12), part_way=True),
    "flat from part way": lead_lost,
    "one lead clipped": clipped,
    "all leads clipped": partial(clipped, every=True),
    "gaps": gaps,
    "padding": padded,
    "offsets": lambda values, rate, rng: values + rng.normal(0, 3, 12),
    "wrong unit": lambda values, rate, rng: values * rng.choice([1e-3, 1e3]),
}


def damaged(ecg: Ecg, kind: str, seed: int = 0) -> Ecg:
    step = ecg.times_ms[1] - ecg.times_ms[0]
    values = KINDS[kind](ecg.values_mv.copy(), 1000 / step, np.random.default_rng(seed))
    return replace(ecg, times_ms=np.arange(len(values)) * step, values_mv=values)
