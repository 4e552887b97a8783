"""Real normal heartbeats, and the measures by which a simulated one is compared with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import signal

from leadshift.acquisition.beats.measures import FEATURES, lead_features, measure_ecg
from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.acquisition.io.diagnoses import NORMAL, read_labels
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.arrays import Floats

SOURCES = "ptbxl", "chapman"  # both CC BY 4.0. LUDB's leads have lost their gains.
EIGHT_LEADS = [0, 1, *range(6, 12)]  # I, II and V1-V6, in TWELVE_LEADS
AMPLITUDES = "Q", "R", "S", "ST at J", "ST at J+60", "T"
TIME_SHAPES = 4


@dataclass(frozen=True, eq=False)
class MarkedBeat:
    """One beat of the twelve leads, with its waves timed."""

    ecg: Ecg
    waves: Waves

    def at(self, times_ms: Floats, smooth: bool = False) -> Floats:
        """(times, 12), against each lead's level at QRS onset; `smooth` is a 40 Hz low-pass."""
        leads = self._low_passed if smooth else self._leads
        times = np.r_[self.waves.qrs_onset, times_ms]
        values = np.column_stack([np.interp(times, self.ecg.times_ms, lead) for lead in leads])
        return values[1:] - values[0]

    @cached_property
    def t_peak_ms(self) -> float:
        """When T is largest over all leads."""
        times = np.arange(self.waves.j + 40, max(self.waves.t_end, self.waves.j + 41))
        size = np.linalg.norm(self.at(times, smooth=True)[:, EIGHT_LEADS], axis=1)
        # The centre of the top 2% moves smoothly with the signal, as the highest sample does not.
        return float(np.average(times, weights=np.maximum(size / size.max() - 0.98, 0)))

    @cached_property
    def _leads(self) -> Floats:
        return np.array([self.ecg[lead] for lead in TWELVE_LEADS])

    @cached_property
    def _low_passed(self) -> Floats:
        rate = 1000 / (self.ecg.times_ms[1] - self.ecg.times_ms[0])
        return signal.sosfiltfilt(signal.butter(2, 40, fs=rate, output="sos"), self._leads)


def normal_beats(folder: Path) -> tuple[list[MarkedBeat], list[MarkedBeat]]:
    """The median beats of normal people, one each: a half to fit to, and a half to score on."""
    records = [r for r in read_labels(folder) if r.source in SOURCES and r.labels == {NORMAL}]
    beats = []
    for path in {record.patient: record.path for record in records}.values():
        median = median_beat(read_recording(path).ecg)
        beats.append(MarkedBeat(median.ecg, median.waves()))
    return beats[::2], beats[1::2]


def st_t(beat: MarkedBeat) -> Floats:
    """(45, 8) mV: 30 times from J + 20 ms to the peak of T, and 15 over the next 110 ms."""
    peak = beat.t_peak_ms
    times = np.r_[np.linspace(beat.waves.j + 20, peak, 30), peak + np.linspace(0, 110, 16)[1:]]
    return beat.at(times, smooth=True)[:, EIGHT_LEADS]


def time_shapes(beats: Sequence[MarkedBeat]) -> Floats:
    """(45, 4): the leading shapes of a lead's ST-T, with each person given equal weight."""
    leads = np.hstack([(one := st_t(beat)) / np.linalg.norm(one) for beat in beats])
    return np.linalg.svd(leads, full_matrices=False)[0][:, :TIME_SHAPES]


def unexplained(samples: Floats, shapes: Floats) -> Floats:
    """What the time shapes leave of `st_t`, scaled to unit norm."""
    return (samples - shapes @ (shapes.T @ samples)) / np.linalg.norm(samples)


def st_t_misfit(beat: MarkedBeat, shapes: Floats) -> float:
    return float(np.linalg.norm(unexplained(st_t(beat), shapes)))


def amplitudes(beat: MarkedBeat) -> Floats:
    """(12, AMPLITUDES) in mV. Q and S are depths, and a QS complex counts as Q."""
    leads = measure_ecg(beat.ecg, beat.waves).leads
    at_j = beat.at(np.array([beat.waves.j]))[0]
    return np.array(
        [
            (-lead.q_mv, lead.r_mv, -lead.s_mv, j, lead.st_mv, lead.t_mv)
            for lead, j in zip(map(leads.get, TWELVE_LEADS), at_j, strict=True)
        ]
    )


def p_wave(beat: MarkedBeat) -> Floats:
    """(41, 12) mV, from P's onset to its end and against the line between them."""
    leads = beat.at(np.linspace(beat.waves.p_onset, beat.waves.p_end, 41), smooth=True)
    return leads - np.linspace(leads[0], leads[-1], len(leads))


def p_likeness(beat: MarkedBeat, usual: Floats) -> float:
    """The cosine between this beat's `p_wave` and the `usual` one, over I, II and V1-V6."""
    own, usual = p_wave(beat)[:, EIGHT_LEADS], usual[:, EIGHT_LEADS]
    return float(np.sum(own * usual) / np.linalg.norm(own) / np.linalg.norm(usual))


def p_amplitudes(beat: MarkedBeat) -> Floats:
    """(12, 2) mV: the height of P's peak, and the depth of its trough."""
    features = lead_features(beat.ecg.times_ms, beat._leads, beat.waves)
    return np.abs(features[:, [FEATURES.index("p_peak"), FEATURES.index("p_trough")]])


def p_limits(people: Sequence[MarkedBeat]) -> Floats:
    """(2, 12, 2): the 2nd and 98th centiles of `p_amplitudes`."""
    return np.quantile([p_amplitudes(beat) for beat in people], [0.02, 0.98], axis=0)


def t_notches(beat: MarkedBeat) -> Floats:
    """(12,) mV: how deep each lead's T is notched, or 0.

    A notch is a dip between two humps of the same sign. A biphasic T has none.
    """
    leads = beat.at(np.arange(beat.waves.j + 40, beat.waves.t_end + 20), smooth=True)
    humps = np.maximum([leads, -leads], 0)
    before = np.maximum.accumulate(humps, axis=1)
    after = np.maximum.accumulate(humps[:, ::-1], axis=1)[:, ::-1]
    return (np.minimum(before, after) - humps).max(axis=(0, 1))
