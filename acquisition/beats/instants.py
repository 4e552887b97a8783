"""The instants of the P, R and T maps, within waves whose onsets and ends are known.

By the rule "centre", an instant is the mean time of its wave, weighted by a power of the twelve
leads' size. It lies where the wave is strong, and moves only a little when the ECG changes a
little. The rule "lead-ii" takes that lead's peak, as Oltmann et al. (2021) do. Where two
deflections are about as large, a peak jumps from one to the other.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leadshift.common.arrays import Floats

from .peaks import local_maxima

InstantRule = Literal["centre", "lead-ii"]

_POWER = 4


def instants(
    values: Floats, lead_ii: Floats, bounds: Mapping[str, int], rule: InstantRule
) -> dict[str, float]:
    """The instants "r", "t" and, if there is a P wave, "p", of (ms, leads) signals.

    `bounds` has the onsets and ends by their fields in `Waves`. All times are indices.
    """
    onset, j, end = bounds["qrs_onset"], bounds["j"], bounds["t_end"]
    # Each wave's first and last sample, and the sample whose level is its zero.
    waves = {"r": (onset, j, onset), "t": (j, max(end, j), onset)}
    if "p_onset" in bounds:
        start = bounds["p_onset"]
        waves["p"] = start, max(bounds["p_end"], start), start
    found = {}
    for name, (first, last, zero) in waves.items():
        centre = _centre(values[first : last + 1] - values[zero])
        if rule == "lead-ii":
            centre = _peak(name, lead_ii[first : last + 1] - lead_ii[zero], centre)
        found[name] = first + centre
    return found


def _centre(wave: Floats) -> float:
    weights = np.mean(wave**2, axis=1) ** (_POWER / 2) + 1e-300
    return round(float(np.average(np.arange(len(wave)), weights=weights)), 1)


def _peak(name: str, wave: Floats, centre: float) -> float:
    """Only a turning point counts: a raised J point or ST segment is no peak."""
    if name != "r":
        wave = gaussian_filter1d(wave, 3 if name == "p" else 4, mode="nearest")
    turns = local_maxima(np.abs(wave))
    if not len(turns):
        return centre
    sizes = np.abs(wave[turns])
    if name == "r":  # an R wave goes before a Q or S of up to three times its size
        return int(turns[np.argmax(sizes * np.where(wave[turns] > 0, 3, 1))])
    if name == "p":  # the first strong one: atrial repolarisation may follow
        return int(turns[np.argmax(sizes >= 0.7 * sizes.max())])
    return int(turns[np.argmax(sizes / (1 + ((turns - centre) / 50) ** 2))])
