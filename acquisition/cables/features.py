"""The features for detecting cable swaps: thirty time slices of a recording's median beat."""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.median import MedianBeat, median_beat
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, LIMBS_FROM_I_II, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.limb_laws import (
    MAX_LIMB_MISFIT,
    changes,
    limb_misfit,
    limbs_from,
)
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats

WAVE_SLICES = {"P": slice(0, 6), "QRS": slice(6, 22), "T": slice(22, 30)}

_BROKEN_LAW = 0.2  # a misfit of the limb leads that noise does not explain

# The limb leads as a frontal vector (left, down), so that exchanging cables keeps its length.
_FRONTAL = np.array([[1, 0], [-1 / np.sqrt(3), 2 / np.sqrt(3)]]) @ np.linalg.pinv(LIMBS_FROM_I_II)


@dataclass(frozen=True, eq=False)
class BeatShape:
    """`slices` is (30, 12): mean mV over equal parts of P, QRS and ST-T, in TWELVE_LEADS' order.

    A beat without P, and chest leads that are not in `chest`, have zeros. `own_gains` says that
    the file scales each lead by itself, so that chest amplitudes cannot be compared.
    """

    slices: Floats
    chest: tuple[str, ...]
    own_gains: bool


def checked_beat(
    recording: Recording, start: int = 0, stop: int | None = None
) -> tuple[MedianBeat, bool, tuple[str, ...]]:
    """The median beat of the usable leads between two samples, with limb leads that obey the laws.

    The second result says whether the file scales each lead by itself, and the third why the beat
    may mislead.
    """
    limbs, chest = recording.usable_leads(start, stop)
    ecg = recording.excerpt([*limbs, *chest], start, stop)
    lawful = limb_misfit(ecg) <= MAX_LIMB_MISFIT
    gains = _own_gains(ecg) if not lawful and limbs[:3] == ["I", "II", "III"] else None
    if gains is not None:
        ecg.values_mv[:, :2] *= gains
    is_broken = not lawful and gains is None and limb_misfit(ecg, limbs[:3]) > _BROKEN_LAW
    values = np.column_stack([limbs_from(ecg, limbs[:2]), ecg.values_mv[:, len(limbs) :]])
    beat = median_beat(Ecg(ecg.times_ms, (*LIMB_LEADS, *chest), values))
    caveats = recording.limb_caveats(set(LIMB_LEADS) - set(limbs), start, stop)
    caveats += ["the limb leads contradict each other"] * is_broken
    return beat, gains is not None, tuple(caveats)


def beat_shape(beat: Ecg, waves: Waves, own_gains: bool = False) -> BeatShape:
    """Average a beat, which must have the six limb leads, over thirty slices of its waves."""

    def means(start: float, end: float, parts: int = 1) -> Floats:
        times = np.linspace(start, end, 8 * parts)
        samples = np.zeros((len(times), len(TWELVE_LEADS)))
        for lead in beat.leads:
            samples[:, TWELVE_LEADS.index(lead)] = np.interp(times, beat.times_ms, beat[lead])
        return samples.reshape(parts, 8, -1).mean(axis=1)

    p = np.zeros((6, len(TWELVE_LEADS)))
    if waves.p_onset is not None and waves.p_end is not None:
        start, end = waves.p_onset, min(max(waves.p_end, waves.p_onset + 90), waves.qrs_onset)
        share = (np.arange(6)[:, None] + 0.5) / 6
        chord = (1 - share) * means(start - 10, start) + share * means(end - 5, end + 5)
        p = means(start, end, 6) - chord
    level = means(waves.qrs_onset - 10, waves.qrs_onset)
    qrs, t = means(waves.qrs_onset, waves.j, 16), means(waves.j, waves.t_end, 8)
    chest = tuple(lead for lead in CHEST_LEADS if lead in beat.leads)
    return BeatShape(np.vstack([p, qrs - level, t - level]), chest, own_gains)


def frontal(slices: Floats) -> Floats:
    """(..., 2): the limb leads of (..., 12) slices, as a vector to the left and down."""
    return slices[..., :6] @ _FRONTAL.T


def unit_waves(slices: Floats, own_gains: bool) -> list[Floats]:
    """P, QRS and T from (..., 30, 12) slices, each (..., its slices, 8) with an RMS of one.

    The eight columns are the frontal vector and V1-V6. No gain of the whole file matters.
    """
    limbs, chest = frontal(slices), slices[..., 6:]
    if own_gains:
        qrs = WAVE_SLICES["QRS"]
        limbs = limbs / rms(limbs[..., qrs, :], (-2, -1))
        chest = chest / rms(chest[..., qrs, :], (-2,))
    eight = np.concatenate([limbs, chest], axis=-1)
    return [eight[..., s, :] / rms(eight[..., s, :], (-2, -1)) for s in WAVE_SLICES.values()]


def rms(values: Floats, axes: tuple[int, ...]) -> Floats:
    """The root mean square over `axes`, which are kept, plus 1e-12 so that it can divide."""
    return np.sqrt(np.mean(values**2, axis=axes, keepdims=True)) + 1e-12


def _own_gains(ecg: Ecg) -> Floats | None:
    """(2,): factors on I and II with which III = II - I holds, if there are such."""
    i, ii, iii = changes(ecg, LIMB_LEADS[:3])
    terms = np.column_stack([-i, ii])
    gains = np.linalg.lstsq(terms, iii)[0]
    fits = np.linalg.norm(terms @ gains - iii) < 0.2 * np.linalg.norm(iii)
    # Noise alone can break the law too, but leaves the factors near one.
    return gains if fits and (gains > 0).all() and np.abs(gains - 1).max() > 0.1 else None
