"""Classify a personal map as infarct or normal, with a model fitted to real people's ECGs.

A personal map holds no more information than the twelve leads that it was estimated from, so the
screen uses those leads. It answers only where the ECG is clearly of one class.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.special import logsumexp

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model

from .false_alarms import FalseAlarms

type Answer = Literal["healthy", "undecided", "scar"]

MODEL_FILE = Path(__file__).with_name("screen_model.json")
WALLS = {"inferior": ("II", "III", "aVF"), "anterior": ("V1", "V2", "V3", "V4")}
ANSWERS: tuple[Answer, ...] = ("healthy", "undecided", "scar")
GROUPS = ("normal", "infarct", "other")  # as the ECGs' sources label them
WIDE_QRS_MS = 120

_SPAN_MV = (0.8, 8.0)  # of the largest QRS. A wrong gain would pass for lost or grown R waves
_ONSET_SHARE = 0.06  # of the QRS's greatest size: a steadier start than the marked onset


@dataclass(frozen=True)
class Screened:
    """`wall` is the one whose leads look most like an infarct's, if the answer is "scar".

    `doubt` says why the answer is "undecided".
    """

    answer: Answer
    wall: str | None = None
    doubt: str | None = None


@dataclass(frozen=True, eq=False)
class Screen:
    """Made by tools/training/fit_infarct_screen.py. It takes the 48 numbers of `lead_features`.

    `weights` (48, WALLS) and `biases` give the log odds of an infarct in each wall. `normal` (48,)
    and `whitening` (48, 48) give the Mahalanobis distance from normal ECGs. `counts` (GROUPS,
    ANSWERS) are its answers on people that it was not fitted to.
    """

    weights: Floats
    biases: Floats
    normal: Floats
    whitening: Floats
    scar_odds: float
    healthy_odds: float
    healthy_distance: float
    counts: Floats

    def odds(self, features: Floats) -> Floats:
        """The log odds of an infarct in either wall."""
        return logsumexp(features @ self.weights + self.biases, axis=-1)

    def distance(self, features: Floats) -> Floats:
        return np.linalg.norm((features - self.normal) @ self.whitening, axis=-1)

    def read(self, ecg: Ecg, waves: Waves) -> Screened:
        """Judge one beat of twelve leads."""
        if (qrs_ms := waves.j - waves.qrs_onset) >= WIDE_QRS_MS:
            return _undecided(
                f"The QRS lasts {qrs_ms:.0f} ms: a block can mimic or hide an infarct"
            )
        if not _SPAN_MV[0] <= (span := np.ptp(_qrs(ecg, waves), axis=1).max()) <= _SPAN_MV[1]:
            return _undecided(f"The largest QRS spans {span:.2g} mV, unlike any that it has seen")
        features = lead_features(ecg, waves)
        if (odds := self.odds(features)) > self.scar_odds:
            return Screened("scar", list(WALLS)[np.argmax(features @ self.weights + self.biases)])
        if odds < self.healthy_odds and self.distance(features) < self.healthy_distance:
            return Screened("healthy")
        return _undecided("The leads are neither clearly normal nor clearly an infarct's")

    def tally(self, group: str, answer: Answer) -> tuple[int, int]:
        """How many people of a group got this answer, and of how many."""
        row = self.counts[GROUPS.index(group)]
        return int(row[ANSWERS.index(answer)]), int(row.sum())

    @property
    def false_alarms(self) -> FalseAlarms:
        return FalseAlarms(*self.tally("normal", "scar"))


def lead_features(ecg: Ecg, waves: Waves) -> Floats:
    """(4 · 12,): each lead's Q, first 30 ms, R and T, on scales that compress the large ones.

    Q is the mean depth over the first 40 ms, up to the peak of R, against the lead's span.
    """
    qrs = _qrs(ecg, waves)
    size = np.linalg.norm(qrs, axis=0)
    start = qrs[:, np.argmax(size > _ONSET_SHARE * size.max()) :]
    r, early = qrs.max(axis=1), start[:, :30].mean(axis=1)
    before_r = np.arange(start.shape[1]) < np.where(r > 0.05, start.argmax(axis=1), np.inf)[:, None]
    q = np.maximum(-start * before_r, 0)[:, :40].sum(axis=1) / 40 / (np.ptp(qrs, axis=1) + 0.2)
    t = _against_onset(ecg, waves, np.array([waves.t]))[:, 0]
    return np.r_[np.sqrt(q), np.arcsinh(early / 0.05), np.sqrt(r), np.arcsinh(t / 0.2)]


@cache
def shipped_screen() -> Screen:
    return read_model(MODEL_FILE, Screen)


def _qrs(ecg: Ecg, waves: Waves) -> Floats:
    """(12, ms)"""
    return _against_onset(ecg, waves, np.arange(waves.qrs_onset, waves.j + 1))


def _against_onset(ecg: Ecg, waves: Waves, times_ms: Floats) -> Floats:
    """(12, times), with aVR inverted so that its Q and R mean what the others' do."""
    at = np.r_[waves.qrs_onset, times_ms]
    values = np.array([np.interp(at, ecg.times_ms, ecg[lead]) for lead in TWELVE_LEADS])
    values[TWELVE_LEADS.index("aVR")] *= -1
    return values[:, 1:] - values[:, :1]


def _undecided(why: str) -> Screened:
    return Screened("undecided", doubt=f"The screen for infarcts gives no answer. {why}.")
