"""How often misplacement changes clinical criteria in a cohort, with 95% intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from leadshift.acquisition.beats.readings import readings
from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.builds import BUILDS

from .labelled_offsets import LEAST_GROUPS
from .placement_errors import NAMED
from .reading_trials import CORRECTED, DIRECTIONS, DISTANCES_MM, TARGETS, ReadingTrial
from .real_people import FLOORS
from .roc import Estimate, share_of

SHARES = (0.05, 0.1)
EVERYONE = "all"
BOND_SHARES = (0.17, 0.24)  # Bond and others (2012): ECGs that clinicians read otherwise


@dataclass(frozen=True)
class Leeway:
    """How far one electrode goes before this `share` of a group has a reading changed.

    NaN stands for further than was tried.
    """

    group: str
    electrode: str
    direction: str
    share: float
    distance_mm: Estimate


@dataclass(frozen=True)
class CorrectionScore:
    """`correct` against doing nothing, for one of CORRECTED and one of TARGETS.

    Of all people's readings, the misplacement made so many `wrong`. Correction `restored` some of
    those, and others were right until it had them `broken`. `changed_before` and `changed_after`
    are the shares of people with a wrong reading, and the errors are means over people.
    """

    misplacement: str
    camera_mm: float
    target: str
    wrong: int
    restored: int
    broken: int
    changed_before: Estimate
    changed_after: Estimate
    error_before_uv: float
    error_after_uv: float


@dataclass(frozen=True, eq=False)
class ReadingStudy:
    """A group is everyone, a sex or a build; `people` counts those of each that has any.

    `changed` has, by group and misplacement, the share of people with a reading changed. `curves`
    has the same by group, as (DIRECTIONS, DISTANCES_MM, 6). `met`, and by misplacement `appears`
    and `vanishes`, are shares of everyone for each reading.
    """

    people: dict[str, int]
    changed: dict[str, dict[str, Estimate]]
    floors: dict[str, Estimate]
    met: dict[str, float]
    appears: dict[str, dict[str, float]]
    vanishes: dict[str, dict[str, float]]
    curves: dict[str, Floats]
    leeways: list[Leeway]
    corrections: list[CorrectionScore]


def reading_study(trials: ReadingTrial, bodies: Ints, cameras_mm: list[float]) -> ReadingStudy:
    """Sum up many people's trials. `bodies` (people,) tells who shares one."""
    groups = {EVERYONE: np.ones(len(bodies), bool)}
    groups |= {"men": trials.sex == "male", "women": trials.sex == "female"}
    groups |= {
        f"BMI {name}": (low <= trials.bmi) & (trials.bmi < high)
        for name, (low, high) in BUILDS.items()
    }
    groups = {name: members for name, members in groups.items() if members.any()}
    keys = [reading.key for reading in readings()]

    def by_reading(among: Bools) -> dict[str, dict[str, float]]:
        shares = np.mean(trials.by_reading * among[:, None], axis=0).tolist()
        return {n: dict(zip(keys, row, strict=True)) for n, row in zip(NAMED, shares, strict=True)}

    return ReadingStudy(
        {name: int(members.sum()) for name, members in groups.items()},
        {
            group: {n: _share(trials.by_name[own, i], bodies[own]) for i, n in enumerate(NAMED)}
            for group, own in groups.items()
        },
        {name: _share(trials.floors[:, i], bodies) for i, name in enumerate(FLOORS)},
        dict(zip(keys, trials.met.mean(axis=0).tolist(), strict=True)),
        by_reading(~trials.met),
        by_reading(trials.met),
        {name: trials.by_distance[own].mean(axis=0) for name, own in groups.items()},
        [
            leeway
            for name, own in groups.items()
            for leeway in leeways(name, trials.by_distance[own], bodies[own])
        ],
        list(_corrections(trials, bodies, cameras_mm)),
    )


def leeways(group: str, probabilities: Floats, bodies: Ints) -> Iterator[Leeway]:
    """From (people, DIRECTIONS, DISTANCES_MM, 6) probabilities of a change.

    An interval runs from where the share's upper bound reaches the level to where its lower does.
    """
    for (e, electrode), (d, direction) in product(enumerate(CHEST), enumerate(DIRECTIONS)):
        shares = [_share(column, bodies) for column in probabilities[:, d, :, e].T]
        curves = np.transpose([(one.value, one.high, one.low) for one in shares])
        for level in SHARES:
            distance = Estimate(*(_first_reaching(curve, level) for curve in curves))
            yield Leeway(group, electrode, direction, level, distance)


def _first_reaching(shares: Floats, level: float) -> float:
    if not (shares >= level).any():
        return np.nan
    step = np.argmax(shares >= level) + np.array([0, 1])
    return float(np.interp(level, np.r_[0, shares][step], np.r_[0, DISTANCES_MM][step]))


def _corrections(
    trials: ReadingTrial, bodies: Ints, cameras_mm: list[float]
) -> Iterator[CorrectionScore]:
    cameras = {mm: place for place, mm in enumerate([0.0, *cameras_mm])}
    for (i, name), (mm, c), (t, target) in product(
        enumerate(CORRECTED), cameras.items(), enumerate(TARGETS)
    ):
        before, after = trials.wrong_before[:, i], trials.wrong_after[:, i, c, t]
        yield CorrectionScore(
            name,
            mm,
            target,
            int(before.sum()),
            int(np.sum(before & ~after)),
            int(np.sum(after & ~before)),
            _share(before.any(axis=1), bodies),
            _share(after.any(axis=1), bodies),
            float(trials.before_uv[:, i].mean()),
            float(trials.after_uv[:, i, c, t].mean()),
        )


def _share(probabilities: np.ndarray, bodies: Ints) -> Estimate:
    """With too few bodies to tell how they differ, the interval is for these bodies alone."""
    people = np.flatnonzero(~np.isnan(probabilities))
    enough = len(np.unique(bodies[people])) >= LEAST_GROUPS
    return share_of(probabilities[people], people, bodies[people] if enough else people)
