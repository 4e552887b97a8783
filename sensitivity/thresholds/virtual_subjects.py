"""Virtual subjects: a body, ribs of their own, and electrodes put on well and badly.

A subject's true sites are the body's own electrodes, moved by draws that no rule sees. The rules
get what a camera would give them: the skin, and the electrodes' positions with noise.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from itertools import batched, product

import numpy as np
from scipy.ndimage import map_coordinates

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import walk_each
from leadshift.sensitivity.metrics import in_window, qrst_window
from leadshift.sensitivity.misplacements import (
    INTERCOSTAL_MM,
    ONE_SPACE_DOWN,
    ONE_SPACE_UP,
    VAN_DAM,
    Misplacement,
)
from leadshift.sensitivity.placement.check import MAX_CAMERA_MM
from leadshift.sensitivity.placement.offsets import Sites, find_sites, measure_offsets
from leadshift.sensitivity.placement.rules import RULES, rule_measures

from .labelled_offsets import LEAST_GROUPS, LabelledOffsets

MAX_SUBJECTS, MAX_VALUES, MAX_SCATTER_MM = 5000, 6, 40.0
SPACE_SD_MM = 3.5  # van Dam's, between subjects
HAND_MM = 5.0  # a careful hand, along each direction

_RECORDINGS = 10
_DROP_SHARE, _ROUND_SHARE = np.array([0, 0, 0.5, 1, 1, 1]), np.array([-1, 1, 3, 5, 7.5, 10]) / 10
_STEP_MM, _STEPS = 15.0, 12  # of the charts, each way
_BATCH = 50


@dataclass(frozen=True)
class Errors:
    """A kind of misplacement, and which of each subject's recordings are its trial."""

    title: str
    recordings: tuple[int, ...]


# Each subject has two recordings in place, four a space off, and four as Wenger found them.
ERRORS = {
    "one-space": Errors("Shifts of one space", (0, 1, 2, 3, 4, 5)),
    "wenger": Errors("Wenger's everyday errors", (0, 1, 6, 7, 8, 9)),
}


@dataclass(frozen=True)
class Population:
    """`scatter_mm` are standard deviations of the ribs' level, and `camera_mm` of a coordinate.

    An electrode counts as moved when it lies over `moved_mm` from the subject's true site.
    """

    subjects: int = 240
    camera_mm: Sequence[float] = (2.0, 5.0, 8.0)
    scatter_mm: Sequence[float] = (5.0, 10.0, 15.0, 20.0, 25.0)
    moved_mm: float = 16.0
    seed: int = 0

    def __post_init__(self) -> None:
        if not LEAST_GROUPS <= self.subjects <= MAX_SUBJECTS:
            raise InputError(
                f"Give {LEAST_GROUPS} to {MAX_SUBJECTS} subjects, not {self.subjects}."
            )
        for name, values, most in (
            ("camera error", self.camera_mm, MAX_CAMERA_MM),
            ("scatter of the ribs", self.scatter_mm, MAX_SCATTER_MM),
        ):
            if not (1 <= len(values) <= MAX_VALUES and all(0 <= mm <= most for mm in values)):
                raise InputError(
                    f"Give 1 to {MAX_VALUES} values of the {name}, each from 0 to {most:g} mm, "
                    f"not {', '.join(f'{mm:g}' for mm in values) or 'none'}."
                )
        if not 0 <= self.moved_mm <= 30:
            raise InputError(
                f"A move of one space must count as one, so give 0 to 30 mm, not {self.moved_mm:g}."
            )
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give 0 or more.")

    @property
    def conditions(self) -> list["Condition"]:
        cameras, scatters = (sorted(set(mm)) for mm in (self.camera_mm, self.scatter_mm))
        return [Condition(*one) for one in product(ERRORS, cameras, scatters)]


@dataclass(frozen=True)
class Condition:
    """One setting of the study. `errors` is a key of ERRORS."""

    errors: str
    camera_mm: float
    scatter_mm: float


@dataclass(frozen=True, eq=False)
class Trials:
    """The same subjects under each condition, and how many distinct beats and torsos they have."""

    offsets: dict[Condition, LabelledOffsets]
    beats: int
    torsos: int


@dataclass(frozen=True, eq=False)
class _Draws:
    """What is random about each subject: `_draw`'s arrays, with subjects along a first axis."""

    ribs: Floats
    hands: Floats
    errors: Floats
    shifts: Ints
    noise: Floats


def virtual_trials(bodies: Iterable[BodyMap], count: int, population: Population) -> Trials:
    """Measure every subject's recordings by every rule, under each of the population's conditions.

    The subjects are dealt to the `count` bodies in turn, and every body gets at least one.
    """
    total = max(population.subjects, count)
    cameras, scatters = sorted(set(population.camera_mm)), sorted(set(population.scatter_mm))
    shape = total, _RECORDINGS, len(CHEST)
    measures = np.empty((len(cameras), len(scatters), *shape, len(RULES)))
    changes, groups = np.empty((len(scatters), *shape)), np.empty(total, int)
    by_subject = [_draw(population.seed, subject) for subject in range(total)]
    draws = _Draws(*(np.array(field) for field in zip(*by_subject, strict=True)))

    beats, torsos = dict[bytes, int](), set[bytes]()
    for index, body in enumerate(bodies):
        skin = body.potentials.surface
        # Subjects who share a beat are not independent, so they form one group.
        groups[index::count] = beats.setdefault(_digest(body.potentials.values_mv), len(beats))
        torsos.add(_digest(skin.points))
        sites, charts = find_sites(skin), _charts(skin, body.electrodes.select(CHEST).points)
        batches = [list(batch) for batch in batched(range(index, total, count), _BATCH)]
        for batch, (s, scatter) in product(batches, enumerate(scatters)):
            true_sites = scatter * draws.ribs[batch] + draws.hands[batch]
            points = _on_skin(skin, charts, true_sites[:, None] + draws.errors[batch])
            changes[s, batch] = _changes_uv(body, points)
            for c, camera in enumerate(cameras):
                seen = points + camera * draws.noise[batch]
                measures[c, s, batch] = _measured_by_rules(sites, seen, camera)
    if len(beats) < LEAST_GROUPS:
        groups = np.arange(total)

    moved = np.linalg.norm(draws.errors, axis=-1) > population.moved_mm
    offsets = {}
    for condition in population.conditions:
        c, s = cameras.index(condition.camera_mm), scatters.index(condition.scatter_mm)
        offsets[condition] = _as_rows(
            ERRORS[condition.errors], groups, moved, draws.shifts, changes[s], measures[c, s]
        )
    return Trials(offsets, len(beats), len(torsos))


def _measured_by_rules(sites: Sites, seen: Floats, camera_mm: float) -> Floats:
    """(subjects, recordings, 6, RULES), for electrodes seen at (subjects, recordings, 6, 3)."""
    offsets = measure_offsets(sites, CHEST, seen.reshape(-1, len(CHEST), 3))
    return rule_measures(sites, offsets, camera_mm).reshape(*seen.shape[:-1], len(RULES))


def _as_rows(
    trial: Errors, groups: Ints, moved: Bools, shifts: Ints, changes_uv: Floats, measures: Floats
) -> LabelledOffsets:
    """One row per electrode of the trial's recordings, from (subjects, recordings, 6) arrays."""

    def column(values: np.ndarray) -> np.ndarray:
        return values[:, trial.recordings].ravel()

    subjects, recordings, electrodes = (np.asarray(i) for i in np.indices(moved.shape))
    return LabelledOffsets(
        column(groups[subjects]),
        column(subjects),
        column(subjects * _RECORDINGS + recordings),
        column(electrodes),
        column(moved),
        column(shifts),
        column(changes_uv),
        {rule: column(measures[..., i]) for i, rule in enumerate(RULES)},
    )


def wenger_errors(random: np.random.Generator, count: int) -> Floats:
    """(count, 6, 2): mm up and left, near the figures of Wenger and Kligfield (1996).

    They found a mean of 29 mm, from 33 at V1 to 25 at V4, with 27% under 16 mm and 64% under 32. V1
    and V2 are high and wide, and over 16 mm high in more than half. V4 to V6 are that far low, or
    left, in 30 to 50%. That neighbours share most of their error is an assumption.
    """
    means, sds = [21, 8, 11, 11], [27, 8, 20, 20]
    high, wide, low, left = random.normal(means, sds, (count, 4)).T[..., None]
    lateral = np.array([0, 0, 0.5, 0.85, 0.95, 1.05])
    up = (1 - _DROP_SHARE) * high - lateral * low
    sideways = np.array([-1, 1, 0.5, 0, 0, 0]) * wide + lateral * left
    return np.stack([up, sideways], -1) + random.normal(0, 8, (count, len(CHEST), 2))


def _draw(seed: int, subject: int) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """One subject, who is the same in every condition and in a study of any size.

    As (6, 2) mm up and left: the ribs for a scatter of 1 mm, and the hand. For each recording: the
    errors (6, 2), the spaces shifted (6,), and the camera's noise (6, 3) for an error of 1 mm.
    """
    random = np.random.default_rng([seed, subject])
    level, drop, stretch = random.normal(0, [1, 0.5, 0.75])
    ribs = np.c_[level + drop * _DROP_SHARE, stretch * _ROUND_SHARE]
    shifts = np.zeros((_RECORDINGS, len(CHEST)), int)
    shifts[2:5] = [_spaces(m) for m in (ONE_SPACE_UP, ONE_SPACE_DOWN, VAN_DAM[random.integers(3)])]
    shifts[5, random.integers(len(CHEST))] = random.choice([-1, 1])
    errors = shifts[..., None] * np.array([random.normal(INTERCOSTAL_MM, SPACE_SD_MM), 0])
    errors[6:] = wenger_errors(random, 4)
    hand = random.normal(0, HAND_MM, ribs.shape)
    return ribs, hand, errors, shifts, random.normal(size=(*shifts.shape, 3))


def _spaces(misplacement: Misplacement) -> list[int]:
    return [(name in misplacement.high) - (name in misplacement.low) for name in CHEST]


def _charts(skin: Surface, homes: Floats) -> Floats:
    """(6, up, left, 3): a grid on the skin about each home. Walking each move would be slow."""
    distances = _STEP_MM * np.arange(_STEPS + 1)

    def line(starts: Floats, back: str, forth: str) -> Floats:
        ways = (walk_each(skin, starts, [way] * len(starts), distances) for way in (back, forth))
        return np.concatenate([next(ways)[:, :0:-1], next(ways)], axis=1)

    rings = line(homes, "right", "left")
    if np.isfinite(rings).all():
        charts = line(rings.reshape(-1, 3), "down", "up")
        if np.isfinite(charts).all():
            return charts.reshape(*rings.shape[:2], -1, 3).swapaxes(1, 2)
    raise InputError(
        f"The skin has an open edge within {distances[-1]:g} mm of a chest electrode, so "
        "electrodes cannot be moved freely. Give a closed torso."
    )


def _on_skin(skin: Surface, charts: Floats, moves: Floats) -> Floats:
    """(..., 6, 3): where (..., 6, 2) moves up and left from the homes end."""
    places = np.moveaxis(moves / _STEP_MM + _STEPS, -1, 0)
    at = [np.broadcast_to(np.arange(len(CHEST)), places.shape[1:]), *places]
    axes = [map_coordinates(charts[..., i], at, order=1, mode="nearest") for i in range(3)]
    return skin.closest(np.stack(axes, -1))[0].reshape(*moves.shape[:-1], 3)


def _changes_uv(body: BodyMap, points: Floats) -> Floats:
    """(subjects, recordings, 6): each lead's RMSE against the subject's first recording."""
    inside = in_window(body.potentials.times_ms, qrst_window(body.waves))
    signals = body.potentials.at_points(points.reshape(-1, 3))[inside]
    signals = signals.reshape(-1, *points.shape[:-1])
    return 1000 * np.sqrt(np.mean((signals - signals[:, :, :1]) ** 2, axis=0))


def _digest(values: Floats) -> bytes:
    return sha256(values.tobytes()).digest()
