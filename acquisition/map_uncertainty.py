"""The uncertainty of estimated skin potentials, represented by random samples."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class MapUncertainty:
    """Equally likely departures from a map's mean, stored as products of a few shapes.

    Draw s of the (times, nodes) potentials in mV is the mean plus
    `waveforms @ weights[s] @ patterns.T`, with `patterns` (nodes, K), `waveforms` (times, B) and
    `weights` (draws, B, K).
    """

    patterns: Floats
    waveforms: Floats
    weights: Floats

    def draws(self, mean_mv: Floats, patterns: Floats) -> Floats:
        """(draws, times, k): k signals, from their mean (times, k) and their patterns (k, K)."""
        return mean_mv + self.waveforms @ (self.weights @ patterns.T)

    def rms_draws(self, mean_mv: Floats, patterns: Floats, inside: Bools) -> Floats:
        """(draws, k): the RMS of each of `draws` over the times that are `inside`."""
        mean, waveforms = mean_mv[inside], self.waveforms[inside]
        amounts = self.weights @ patterns.T
        # |m + Wa|² = |m|² + a·(2Wᵀm + WᵀWa), so no draw's signal need be formed.
        crossed = 2 * waveforms.T @ mean + waveforms.T @ waveforms @ amounts
        squares = np.sum(mean**2, axis=0) + np.sum(amounts * crossed, axis=1)
        return np.sqrt(np.maximum(squares, 0) / len(mean))
