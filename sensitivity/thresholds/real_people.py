"""Select real ECGs for a study, measure how repeatable their criteria are, and assign bodies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.measures import lead_features
from leadshift.acquisition.beats.median import MedianBeat
from leadshift.acquisition.beats.readings import read
from leadshift.acquisition.cables.check import check_cables
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.flaws import step_of
from leadshift.acquisition.quality.levels import unit_notes
from leadshift.acquisition.quality.limb_laws import MAX_LIMB_MISFIT, limb_misfit
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Sex
from leadshift.sensitivity.personal.prior import STANDARD_LEADS
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat, recorded_beat

from .study_bodies import StudyBody

SEXES: tuple[Sex, ...] = ("male", "female")
FLOORS = {
    "beats": "Two beats of one recording",
    "medians": "The medians of its odd and even beats",
}


@dataclass(frozen=True, eq=False)
class RealPerson:
    """`floors` has the (FLOORS,) probabilities that a reading changes with no electrode moved.

    They are given by each sex's limits, and are NaN for a recording of too few beats.
    """

    beat: RecordedBeat
    sex: Sex | None
    floors: dict[Sex, Floats]
    path: Path


def real_person(recording: Recording, sex: Sex | None) -> RealPerson:
    """Refuse a recording unless its twelve leads can be read as they stand."""
    recording.require_usable_stretch(TWELVE_LEADS)
    if recording.is_simulated:
        raise InputError("It is simulated.")
    if recording.is_paced:
        raise InputError("It is paced, and no reading allows for that.")
    if limb_misfit(excerpt := recording.excerpt(TWELVE_LEADS)) > MAX_LIMB_MISFIT:
        raise InputError("Its limb leads break Einthoven's law, so its amplitudes may be wrong.")
    beat = recorded_beat(recording)
    if beat.ecg.leads != STANDARD_LEADS:
        raise InputError("Its chest leads are not usable together for long enough.")
    if notes := unit_notes(excerpt):
        raise InputError(notes[0])
    if (cables := check_cables(recording, restore=False)).swap:
        raise InputError(
            f"Its cables {'seem' if cables.decided else 'may be'} swapped: {cables.swap}."
        )
    # Hundreds of signals are formed from the beat, and no reading needs more than 1 kHz.
    each = slice(None, None, max(1, int(1 / step_of(beat.ecg.times_ms))))
    thinned = Ecg(beat.ecg.times_ms[each], STANDARD_LEADS, beat.ecg.values_mv[each])
    return RealPerson(
        replace(beat, ecg=thinned), sex, noise_floors(recording.beat()), recording.path
    )


def noise_floors(median: MedianBeat) -> dict[Sex, Floats]:
    """As for a move, both beats of a pair are read at the same times of the waves."""
    beats = median.cycles_mv
    if beats is None or len(beats) < 2:
        return dict.fromkeys(SEXES, np.full(len(FLOORS), np.nan))
    halves = [np.median(beats[first::2], axis=0) for first in (0, 1)]
    signals = np.concatenate([beats, halves]).mT
    features = lead_features(median.ecg.times_ms, signals, median.waves())
    changed = {sex: np.diff(read(features, sex), axis=0).any(axis=1) for sex in SEXES}
    return {sex: np.array([pairs[:-2].mean(), pairs[-1]]) for sex, pairs in changed.items()}


def deal_people(people: Sequence[RealPerson], bodies: Sequence[StudyBody]) -> list[list[int]]:
    """Each body's people: of its sex where that can be, and otherwise evenly."""
    dealt: list[list[int]] = [[] for _ in bodies]
    for index in sorted(range(len(people)), key=lambda index: people[index].sex is None):
        sex = people[index].sex
        alike = [own for own, body in zip(dealt, bodies, strict=True) if sex and body.sex == sex]
        min(alike or dealt, key=len).append(index)
    return dealt


def sex_notes(
    people: Sequence[RealPerson], bodies: Sequence[StudyBody], dealt: Sequence[Sequence[int]]
) -> list[str]:
    """Who is not on a body of their own sex."""
    pairs = [
        (people[i].sex, body.sex) for body, own in zip(bodies, dealt, strict=True) for i in own
    ]
    notes = []
    if unknown := sum(sex is None for sex, _ in pairs):
        notes.append(
            f"{unknown} ECGs state no sex. Each is read by the limits for its body's, or else for "
            "men, and is in neither sex's figures. An index.csv with path and sex can give it."
        )
    if unlike := sum(sex not in (None, body) for sex, body in pairs):
        notes.append(
            f"{unlike} people are on a body that is not known to be of their sex, though read by "
            "their own limits. The source `people` has both sexes."
        )
    return notes
