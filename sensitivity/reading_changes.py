"""The probability that each clinical criterion of an ECG changes when its electrodes move."""

from dataclasses import dataclass, field, replace

import numpy as np

from leadshift.acquisition.beats.measures import lead_features
from leadshift.acquisition.beats.readings import WHOSE, read, readings
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import twelve_leads
from leadshift.common.arrays import Floats
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import Electrodes

WORTH_SAYING = 0.05  # the least probability of a change that a report names


@dataclass(frozen=True)
class ReadingChange:
    """`before` and `after` are read on the map itself; on a personal map, that is the mean.

    `appears` and `vanishes` are shares of a personal map's draws, and otherwise 0 or 1.
    `sex` says by whose limits, where the person's is unknown and the other's give another answer.
    """

    title: str
    before: bool
    after: bool
    appears: float
    vanishes: float
    sex: Sex | None = None

    @property
    def probability(self) -> float:
        return self.appears + self.vanishes


@dataclass(frozen=True, eq=False)
class ReadingChanges:
    """`any_probability` is that of one change or more. It is 0 or 1 unless the map `has_draws`.

    If the `sex` is unknown, `by_sex` has the answer by each one's limits. Each of `changes`, and
    `any_probability`, is then the likelier of the two.
    """

    changes: dict[str, ReadingChange]
    any_probability: float
    has_draws: bool
    sex: Sex | None
    by_sex: "dict[Sex, ReadingChanges]" = field(default_factory=dict)

    @property
    def likely(self) -> list[ReadingChange]:
        """Those worth saying, the likeliest first. One that depends on the sex comes for each."""
        changes = [
            each
            for key, one in self.changes.items()
            for each in (_for_each_sex(self.by_sex, key) if one.sex else [one])
        ]
        named = (one for one in changes if one.probability >= WORTH_SAYING)
        return sorted(named, key=lambda one: -one.probability)


def reading_changes(body_map: BodyMap, moved: Electrodes, sex: Sex | None = None) -> ReadingChanges:
    """Read the ECG at the map's own electrodes and at `moved`, at the same times of the waves.

    The limits are those of `sex`, or else of the map's person, or else of both sexes.
    """
    before, after = _features(body_map, body_map.electrodes), _features(body_map, moved)
    has_draws = body_map.uncertainty is not None
    if sex := sex or body_map.sex:
        return _changes(before, after, has_draws, sex)
    by_sex = {one: _changes(before, after, has_draws, one) for one in WHOSE}
    changes = {
        key: max(_for_each_sex(by_sex, key), key=lambda one: one.probability)
        for key in by_sex["male"].changes
    }
    likelier = max(one.any_probability for one in by_sex.values())
    return ReadingChanges(changes, likelier, has_draws, None, by_sex)


def _for_each_sex(by_sex: dict[Sex, ReadingChanges], key: str) -> list[ReadingChange]:
    """One change if the sexes agree on it, and otherwise each one's."""
    if len(alike := {one.changes[key] for one in by_sex.values()}) == 1:
        return list(alike)
    return [replace(one.changes[key], sex=sex) for sex, one in by_sex.items()]


def _changes(before: Floats, after: Floats, has_draws: bool, sex: Sex) -> ReadingChanges:
    was, now = read(before, sex), read(after, sex)
    appears, vanishes = (now & ~was)[1:], (was & ~now)[1:]
    shares = appears.mean(axis=0), vanishes.mean(axis=0)
    rows = zip(readings(sex), was[0], now[0], *shares, strict=True)
    return ReadingChanges(
        {one.key: ReadingChange(one.title, *(x.item() for x in row)) for one, *row in rows},
        float((appears | vanishes).any(axis=1).mean()),
        has_draws,
        sex,
    )


def _features(body_map: BodyMap, electrodes: Electrodes) -> Floats:
    """(1 + draws, leads, features): on the map itself, and then in each draw."""
    ecg = twelve_leads(body_map.potentials, electrodes)
    signals = np.concatenate([ecg.values_mv[None], body_map.standard.ecg_draws(electrodes)])
    return lead_features(ecg.times_ms, signals.mT, body_map.waves)
