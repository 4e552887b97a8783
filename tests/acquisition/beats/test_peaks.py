import numpy as np
from scipy.signal import find_peaks

from leadshift.acquisition.beats.peaks import local_maxima, prominences


def test_peaks_and_their_prominences_are_scipys():
    random = np.random.default_rng(0)
    for length in [*range(40)] * 10:
        # Few levels make flat tops and ties.
        signal = random.choice([0, 1, 2, 3.5, np.nan], length, p=[0.24] * 4 + [0.04])
        peaks, expected = find_peaks(signal, prominence=0)
        assert local_maxima(signal).tolist() == peaks.tolist()
        assert prominences(signal, peaks).tolist() == expected["prominences"].tolist()
