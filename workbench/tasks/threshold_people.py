"""Reading the real ECGs of a threshold study. One that will not do is named, and left out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from leadshift.acquisition.io.cohorts import CohortEcg
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.quality.flaws import listed
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import InputError
from leadshift.sensitivity.thresholds.labelled_offsets import LEAST_GROUPS
from leadshift.sensitivity.thresholds.population import Population
from leadshift.sensitivity.thresholds.real_people import RealPerson, real_person
from leadshift.sensitivity.thresholds.study_bodies import StudyBody, fingerprint
from leadshift.workbench.storage.recordings import each_recording


def read_people(
    folder: Path, ecgs: Sequence[CohortEcg], population: Population
) -> tuple[list[RealPerson], list[tuple[str, str]]]:
    """Up to the population's number of people, drawn at random; and each refused path, with why."""
    ecgs = [ecgs[i] for i in np.random.default_rng(population.seed).permutation(len(ecgs))]
    people: list[RealPerson] = []
    left_out, taken = list[tuple[str, str]](), dict[str, Path]()

    def work(recording: Recording) -> RealPerson:
        ecg = ecgs[len(people) + len(left_out)]
        person = real_person(recording, ecg.sex)
        marks = {fingerprint(person.beat.ecg.values_mv): "signals", ecg.patient: "patient"}
        for mark, what in marks.items():
            if mark and mark in taken:
                raise InputError(f"It has the same {what} as {taken[mark]}.")
        taken.update(dict.fromkeys(marks, ecg.path))
        return person

    for outcome in each_recording([ecg.path for ecg in ecgs], TableOptions(), work, "ECGs"):
        if outcome.result:
            people.append(outcome.result)
        else:
            reason = str(outcome.error).removeprefix(f"{outcome.path}: ")
            left_out.append((str(outcome.path), reason))
        if len(people) == population.subjects:
            break
    if len(people) < LEAST_GROUPS:
        reasons = listed([f"\n{path}: {reason}" for path, reason in sorted(left_out)], "", 10)
        raise InputError(
            f"{folder} has {len(people)} usable ECGs, and a study needs {LEAST_GROUPS} or more. "
            f"Give a folder of twelve-lead recordings.{reasons}"
        )
    return people, sorted(left_out)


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
