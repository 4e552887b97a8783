"""Published criteria that depend on where the electrodes are.

They are measurements for research, never a diagnosis: none knows of symptoms, age, earlier ECGs,
pacing or a bundle branch block. Amplitudes are in mV, against the level at QRS onset.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, TWELVE_LEADS, Ecg
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Sex

from .limits import Criterion, all_of, any_of, by_lead
from .measures import lead_features
from .waves import Waves

CAVEAT = "Readings are measurements for research, never a diagnosis."
TWELVE_ONLY = "Clinical readings need the twelve leads, so this system gets none."
WHOSE: dict[Sex, str] = {"male": "men's", "female": "women's"}
CONTIGUOUS = {
    "limb": (("I", "aVL"), *combinations(("II", "III", "aVF"), 2)),
    "chest": tuple(pairwise(CHEST_LEADS)),
}
ST_LIMIT_MV, V2_V3_ST_LIMITS_MV = 0.1, {"male": 0.2, "female": 0.15}  # men from 40 years
_CORNELL_MV = {"male": 2.8, "female": 2.0}
_LEVEL_MV_PER_S = 0.5  # the steepest rise of a horizontal ST; the source gives none
_VISIBLE_MV = 0.05  # half a millimetre on paper; our own choice, where a source gives no size

_INFARCTION = "Fourth Universal Definition of Myocardial Infarction (2018)"
_HIGH_V1_V2 = "García-Niebla (2009), signs of V1 and V2 too high"
_CONVENTION = "Clinical convention"

R, R_PRIME, Q_MS, AREA = map(by_lead, ("r", "r_prime", "q_ms", "qrs_area"))
J, ST, ST_SLOPE, T = map(by_lead, ("j", "st", "st_slope", "t"))
P_PEAK, P_TROUGH = map(by_lead, ("p_peak", "p_trough"))
Q, S = by_lead("q", -1), by_lead("trough", -1)  # depths; a QS complex counts as both


@dataclass(frozen=True)
class Reading:
    key: str
    title: str
    source: str
    criterion: Criterion


@cache
def readings(sex: str = "male") -> tuple[Reading, ...]:
    """Every reading, in one order for both sexes."""
    if sex not in _CORNELL_MV:
        raise InputError(f"There are no limits for the sex {sex!r}. Give male or female.")
    return (*_of_infarction(sex), *_of_the_qrs(sex), *_of_high_v1_v2())


def read(features: Floats, sex: str) -> Bools:
    """(..., readings): which are met, from `lead_features` of the twelve leads, (..., 12, k)."""
    return np.stack([one.criterion.is_met(features) for one in readings(sex)], axis=-1)


def high_v1_v2_signs(beat: Ecg, waves: Waves) -> tuple[str, ...] | None:
    """The titles of the signs of high V1 and V2 that a beat meets; None if it lacks either lead."""
    if not {"V1", "V2"} <= set(beat.leads):
        return None
    absent = np.zeros_like(beat.times_ms)  # these signs read no other lead
    signals = np.array([beat[lead] if lead in beat.leads else absent for lead in TWELVE_LEADS])
    features = lead_features(beat.times_ms, signals, waves)
    return tuple(sign.title for sign in _of_high_v1_v2() if sign.criterion.is_met(features))


def _of_infarction(sex: str) -> Iterator[Reading]:
    """Chest and limb leads are read apart, so that a finding in one hides none in the other."""

    def elevated(lead: str) -> Criterion:
        return J[lead] >= (V2_V3_ST_LIMITS_MV[sex] if lead in ("V2", "V3") else ST_LIMIT_MV)

    def depressed(lead: str) -> Criterion:
        return all_of([J[lead] <= -0.05, ST[lead] <= -0.05, ST_SLOPE[lead] <= _LEVEL_MV_PER_S])

    def inverted(lead: str) -> Criterion:
        return all_of([T[lead] < -0.1, R[lead] - S[lead] > 0])

    def deep_q(lead: str) -> Criterion:
        return all_of([Q[lead] >= 0.1, Q_MS[lead] >= 30])

    signs: tuple[tuple[str, str, Callable[[str], Criterion]], ...] = (
        ("st_elevation", "ST elevation", elevated),
        ("st_depression", "ST depression", depressed),
        ("t_inversion", "T-wave inversion", inverted),
        ("q_waves", "Pathological Q", deep_q),
    )
    for key, title, sign in signs:
        for group, pairs in CONTIGUOUS.items():
            ways: list[Criterion] = [all_of(map(sign, pair)) for pair in pairs]
            if sign is deep_q and group == "chest":
                ways += [Q_MS["V2"] > 20, Q_MS["V3"] > 20]
            yield Reading(
                f"{key}_{group}", f"{title} in the {group} leads", _INFARCTION, any_of(ways)
            )


def _of_the_qrs(sex: str) -> Iterator[Reading]:
    yield Reading("poor_r_progression", "Poor R-wave progression", "DePace (1983)", R["V3"] <= 0.3)
    yield Reading("early_transition", "Transition by V2", _CONVENTION, R["V2"] - S["V2"] > 0)
    yield Reading("late_transition", "Transition after V4", _CONVENTION, R["V4"] - S["V4"] < 0)
    yield Reading(
        "sokolow_lyon",
        "Sokolow-Lyon voltage",
        "Sokolow and Lyon (1949)",
        any_of(S["V1"] + R[lead] >= 3.5 for lead in ("V5", "V6")),
    )
    yield Reading(
        "cornell", "Cornell voltage", "Casale (1985)", R["aVL"] + S["V3"] > _CORNELL_MV[sex]
    )
    for group, leads, least in ("limb", LIMB_LEADS, 0.5), ("chest", CHEST_LEADS, 1.0):
        small = all_of(R[lead] + S[lead] < least for lead in leads)
        yield Reading(
            f"low_voltage_{group}", f"Low voltage in the {group} leads", _CONVENTION, small
        )
    # Lead II is square to -30°, lead I to 90° and -90°, and aVF to 180°.
    for key, title, sides in (
        ("left_axis", "Axis left of -30°", [AREA["II"] < 0, AREA["I"] >= 0]),
        ("right_axis", "Axis right of 90°", [AREA["I"] < 0, AREA["aVF"] >= 0]),
        ("extreme_axis", "Extreme axis, beyond -90°", [AREA["I"] < 0, AREA["aVF"] < 0]),
    ):
        yield Reading(key, title, _CONVENTION, all_of(sides))


def _of_high_v1_v2() -> Iterator[Reading]:
    second_r = any_of(R_PRIME[lead] >= _VISIBLE_MV for lead in ("V1", "V2"))
    yield Reading("rsr_prime", "rSr′ in V1 or V2", _HIGH_V1_V2, second_r)
    wholly = all_of([P_TROUGH["V1"] <= -_VISIBLE_MV, P_PEAK["V1"] < _VISIBLE_MV / 2])
    negative = any_of([wholly, P_TROUGH["V2"] <= -_VISIBLE_MV])
    yield Reading("negative_p", "Negative P in V1 or V2", _HIGH_V1_V2, negative)
