"""Random placement errors of virtual subjects, for correct and for misplaced electrodes.

An error is (6, 2): how far up and left of its true site each of V1 to V6 lies, in mm.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.misplacements import (
    BOND,
    INTERCOSTAL_MM,
    ONE_SPACE_DOWN,
    ONE_SPACE_UP,
    VAN_DAM,
    Misplacement,
)

from .rib_cage import DROP_SHARE, SPACE_SD_MM

RECORDINGS, IN_PLACE = 14, 2  # of each subject; the first are in place
HAND_MM = 5.0  # a careful hand, along each direction

_MOST_HAND_MM = 2 * HAND_MM
_ROUND_SHARE = np.array([-1, 1, 3, 5, 7.5, 10]) / 10  # of the way from the sternum to V6

type CohortErrors = Sequence[Sequence[float]]  # their covariance: V1 up, V1 left, V2 up, and so on


@dataclass(frozen=True)
class Errors:
    """A kind of misplacement, and which of each subject's recordings are its trial."""

    title: str
    recordings: tuple[int, ...]


ERRORS = {
    "one-space": Errors("Shifts of one space", (0, 1, 2, 3, 4, 5)),
    "wenger": Errors("Wenger's everyday errors", (0, 1, 6, 7, 8, 9)),
    "cohort": Errors("The cohort's everyday errors", (0, 1, 6, 7, 8, 9)),  # in place of Wenger's
    "unforeseen": Errors("Errors that no rule foresees", (0, 1, 10, 11, 12, 13)),
}
# The misplacements for which the changes of readings are counted.
NAMED = {
    "slip-10mm": "Each 10 mm off, in any direction",
    "one-space-up": "All one space up",
    "one-space-down": "All one space down",
    "bond": BOND.description,
    "everyday": "Everyday errors",
}


def recording_errors(
    random: np.random.Generator, cohort: CohortErrors | None = None
) -> tuple[Floats, Ints]:
    """One subject's (RECORDINGS, 6, 2) errors, and the (RECORDINGS, 6) spaces shifted."""
    shifts = np.zeros((RECORDINGS, len(CHEST)), int)
    shifts[2:5] = [_spaces(m) for m in (ONE_SPACE_UP, ONE_SPACE_DOWN, VAN_DAM[random.integers(3)])]
    shifts[5, random.integers(len(CHEST))] = random.choice([-1, 1])
    errors = shifts[..., None] * np.array([random.normal(INTERCOSTAL_MM, SPACE_SD_MM), 0])
    errors[6:10], errors[10:] = everyday_errors(random, 4, cohort), unforeseen_errors(random)
    return errors, shifts


def by_hand(errors: Floats, random: np.random.Generator) -> Floats:
    """(..., 6, 2) errors, to 0.1 mm, with the few mm by which a careful hand misses each time."""
    misses = random.normal(0, HAND_MM, errors.shape)
    misses *= np.minimum(1, _MOST_HAND_MM / np.linalg.norm(misses, axis=-1, keepdims=True))
    return np.round(errors + misses, 1)


def named_errors(random: np.random.Generator, count: int, cohort: CohortErrors | None) -> Floats:
    """Draw `count` offsets, in mm, for each type of misplacement: (NAMED, count, 6, 2)."""
    up, down, bond = (
        np.tile(np.outer(_spaces(one), [INTERCOSTAL_MM, 0]), (count, 1, 1))
        for one in (ONE_SPACE_UP, ONE_SPACE_DOWN, BOND)
    )
    slips = 10 * _any_way(random, (count, len(CHEST)))
    return np.stack([slips, up, down, bond, everyday_errors(random, count, cohort)])


def everyday_errors(random: np.random.Generator, count: int, cohort: CohortErrors | None) -> Floats:
    """(count, 6, 2): a cohort's, or else Wenger's. Two visits show no error that both share."""
    if cohort is None:
        return wenger_errors(random, count)
    return random.multivariate_normal(np.zeros(len(cohort)), cohort, count).reshape(count, -1, 2)


def wenger_errors(random: np.random.Generator, count: int) -> Floats:
    """(count, 6, 2), near the figures of Wenger and Kligfield (1996).

    They found a mean of 29 mm, from 33 at V1 to 25 at V4, with 27% under 16 mm and 64% under 32. V1
    and V2 are high and wide, and over 16 mm high in more than half. V4 to V6 are that far low, or
    left, in 30 to 50%. That neighbours share most of their error is an assumption.
    """
    means, sds = [21, 8, 11, 11], [27, 8, 20, 20]
    high, wide, low, left = random.normal(means, sds, (count, 4)).T[..., None]
    lateral = np.array([0, 0, 0.5, 0.85, 0.95, 1.05])
    up = (1 - DROP_SHARE) * high - lateral * low
    sideways = np.array([-1, 1, 0.5, 0, 0, 0]) * wide + lateral * left
    return np.stack([up, sideways], -1) + random.normal(0, 8, (count, len(CHEST), 2))


def unforeseen_errors(random: np.random.Generator) -> Floats:
    """(4, 6, 2): the row tilted, stretched or squeezed, and slid; and two electrodes astray.

    None goes by whole spaces, as the pattern rule expects. The largest move is 15 to 45 mm.
    """
    errors = np.zeros((4, len(CHEST), 2))
    errors[0, :, 0] = random.choice([-1, 1]) * np.linspace(-1, 1, len(CHEST))
    errors[1, :, 1] = random.choice([-1, 1]) * _ROUND_SHARE
    errors[2] = _any_way(random, (1,))
    errors[3, random.choice(len(CHEST), 2, replace=False)] = _any_way(random, (2,))
    return errors * random.uniform(15, 45, (4, 1, 1))


def _any_way(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    bearings = random.uniform(0, 2 * np.pi, shape)
    return np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)


def _spaces(misplacement: Misplacement) -> list[int]:
    high, low = misplacement.high, misplacement.low
    return [misplacement.spaces_high * (name in high) - (name in low) for name in CHEST]
