"""The cardiac component of a recording, without baseline drift, mains hum and noise.

A moved electrode sees the heart from elsewhere, but is no noisier. Mixing whole leads would raise
their noise with the size of the move, and a detector could learn that in place of the move.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from leadshift.acquisition.beats.hum import without_hum
from leadshift.acquisition.beats.median import MedianBeat, bridged
from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.quality.flaws import step_of
from leadshift.acquisition.quality.judgement import usable_part
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.sensitivity.personal.atria import baseline_and_share, timed_medians
from leadshift.sensitivity.personal.prior import STANDARD_LEADS

_BANDS_HZ = 25.0, 70.0, 150.0  # the upper ends of P and T, of most of QRS, and of an ECG
_ENVELOPE_MS, _DRIFT_MS = 15.0, 300.0
# Times a band's median size: all is noise below the first, and none above the second.
_NOISE, _HEART = 2.0, 4.0
_ARTEFACT = 3.0  # no lead may stand out this many times more than the usual one
_SEAM_MS = 20.0  # a straight line joins each beat to the one before


@dataclass(frozen=True, eq=False)
class HeartSignal:
    """STANDARD_LEADS in mV, (times, 8): while the ventricles act, and while they rest."""

    ventricular: Floats
    atrial: Floats


def heart_signal(recording: Recording) -> HeartSignal:
    """The median beat at each typical beat, and whatever else stands out from the noise.

    That is ectopic beats, those cut by the recording's ends, and large changes from beat to beat.
    """
    times, step = recording.ecg.times_ms, step_of(recording.ecg.times_ms)
    values = _filled_in(usable_part(recording.ecg, recording.flaws, STANDARD_LEADS).values_mv, step)
    medians = timed_medians(replace(recording, ecg=Ecg(times, STANDARD_LEADS, values), flaws=()))
    values = without_hum(values, step)
    baseline, share = baseline_and_share(times, values, medians)
    values = values - baseline
    heart = _repeated(times, values, [median for median, _ in medians])
    heart += sum(_above_noise(band, step) for band in _bands(values - heart, step))
    return HeartSignal((1 - share[:, None]) * heart, share[:, None] * heart)


def _filled_in(values: Floats, step_ms: float) -> Floats:
    """Where some of (times, leads) are NaN, they are predicted from the others by least squares."""
    lost, filled = np.isnan(values), bridged(values)
    waves = filled - gaussian_filter1d(filled, _DRIFT_MS / step_ms, axis=0)
    whole = ~lost.any(axis=1)
    for leads in np.unique(lost[~whole], axis=0):
        weights = np.linalg.lstsq(waves[np.ix_(whole, ~leads)], waves[np.ix_(whole, leads)])[0]
        samples = (lost == leads).all(axis=1)
        filled[np.ix_(samples, leads)] += waves[np.ix_(samples, ~leads)] @ weights
    return filled


def _repeated(times_ms: Floats, values: Floats, medians: list[MedianBeat]) -> Floats:
    """(times, leads): each typical beat replaced by the median of its kind, and lines between."""
    step, repeated = step_of(times_ms), np.full(values.shape, np.nan)
    seam = np.full((round(_SEAM_MS / step), values.shape[1]), np.nan)
    for median in medians:
        starts_ms = median.beats_ms[median.typical] + median.ecg.times_ms[0] - times_ms[0]
        starts = np.rint(starts_ms / step).astype(int)
        cycles = values.take(starts[:, None] + np.arange(len(median.ecg.times_ms)), 0, mode="clip")
        slow, *fast = _bands(np.median(cycles, axis=0), step)
        beat = np.vstack([seam, slow + sum(_above_noise(band, step) for band in fast)])
        for samples in starts[:, None] + np.arange(len(beat)) - len(seam):
            inside = (samples >= 0) & (samples < len(values))
            repeated[samples[inside]] = beat[inside]
    return bridged(repeated)


def _bands(values: Floats, step_ms: float) -> list[Floats]:
    """Bands of frequency, slowest first, that add up to the signals below the highest."""
    rate_hz, bands = 1000 / step_ms, list[Floats]()
    for hz in _BANDS_HZ:
        if hz >= rate_hz / 2:
            return [*bands, values]
        bands.append(sosfiltfilt(butter(2, hz, fs=rate_hz, output="sos"), values, axis=0))
        values = values - bands[-1]
    return bands


def _above_noise(band: Floats, step_ms: float) -> Floats:
    """The band where it stands out in most leads, which a few electrodes' artefacts do not."""
    sizes = np.sqrt(gaussian_filter1d(band**2, _ENVELOPE_MS / step_ms, axis=0))
    ratios = sizes / (np.median(sizes, axis=0) + 1e-9)
    usual = np.median(ratios, axis=1, keepdims=True)
    tamed = np.minimum(1, _ARTEFACT * usual / (ratios + 1e-9))
    return band * tamed * np.interp(usual, [_NOISE, _HEART], [0, 1])
