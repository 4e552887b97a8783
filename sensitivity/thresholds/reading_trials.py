"""How misplacement changes one real person's clinical criteria, before and after `correct`."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.offsets import Sites, measure_offsets
from leadshift.sensitivity.placement.pattern_rule import (
    off_either_way,
    off_site_probabilities,
    site_errors,
)
from leadshift.sensitivity.placement.verdicts import calls

from .drawn_skins import PersonOnBody
from .evidence import KnownRibs
from .placement_errors import NAMED, CohortErrors, named_errors
from .real_people import RealPerson
from .study_bodies import ChartedBody, StudyBody

DIRECTIONS = {"up": (1, 0), "down": (-1, 0), "left": (0, 1), "right": (0, -1)}
DISTANCES_MM = np.array([2, 4, 7, 10, 15, 20, 25, 30, 40, 50, 60.0])
CORRECTED = {"in-place": "All in place", **NAMED}
# Where `correct` is told that the electrodes belong.
TARGETS = {
    "true": "True sites",
    "outline": "Sites of the outline",
    "flagged": "As `assess`, from the skin",
    "notch": "As `assess`, with the notch",
}
SKINS = 8  # drawn for each person; more would narrow no interval, as people differ more


@dataclass(frozen=True, eq=False)
class ReadingTrial:
    """One person; or many, with a first axis before each shape. `sex` is "" where unknown.

    The first of a person's skins is theirs in the study of thresholds and of `correct`. Shares are
    over all SKINS. The cameras of `correct` are a perfect one, and then the population's.
    """

    sex: np.ndarray
    bmi: Floats
    floors: Floats  # (FLOORS,)
    met: Bools  # (readings,), as recorded
    change_uv: Floats  # (RECORDINGS, 6)
    changed_alone: Bools  # (RECORDINGS, 6): by that electrode's error, with the others in place
    changed_together: Bools  # (RECORDINGS,)
    by_distance: Floats  # (DIRECTIONS, DISTANCES_MM, 6): the share with a reading changed
    by_name: Floats  # (NAMED,): the same
    by_reading: Floats  # (NAMED, readings): the share with that one changed
    wrong_before: Bools  # (CORRECTED, readings)
    wrong_after: Bools  # (CORRECTED, cameras, TARGETS, readings)
    before_uv: Floats  # (CORRECTED,): the RMSE over the chest leads
    after_uv: Floats  # (CORRECTED, cameras, TARGETS)


def reading_trial(
    person: RealPerson,
    body: StudyBody,
    chart: ChartedBody,
    known: KnownRibs,
    ribs: Floats,
    errors: Floats,
    cameras_mm: list[float],
    random: np.random.Generator,
    cohort: CohortErrors | None = None,
) -> ReadingTrial:
    """The true sites lie `ribs` (6, 2) from the usual ones; `errors` is (RECORDINGS, 6, 2)."""
    assert chart.prior is not None
    own = PersonOnBody(
        chart.prior, person.beat, chart.charts.at(ribs), person.sex or body.sex or "male"
    )
    rays = np.array([*DIRECTIONS.values()])[:, None] * DISTANCES_MM[:, None]
    rays = np.repeat(rays.reshape(-1, 1, 2), len(CHEST), axis=1)
    moves = errors, rays, named_errors(random, SKINS, cohort).reshape(-1, len(CHEST), 2)
    points, ends = chart.charts.at(ribs + np.concatenate(moves)), np.cumsum([*map(len, moves)])
    worn, along, named = np.split(own.draw(points, SKINS, random), ends[:-1], axis=1)
    # Each skin meets its own instance of each named misplacement: (SKINS, NAMED, 6, times).
    skins = np.arange(SKINS)
    named = named.reshape(SKINS, len(NAMED), SKINS, len(CHEST), -1)[skins, :, skins]
    changed = own.readings(named) != own.as_recorded

    before = np.concatenate([[own.recorded], named[0]])
    places = np.concatenate([[own.true_sites], points[ends[1] :: SKINS]])
    after = _corrected(own, chart, known, before, places, [0.0, *cameras_mm], random)
    return ReadingTrial(
        np.array(person.sex or ""),
        np.array(body.bmi),
        person.floors[own.sex],
        own.as_recorded,
        own.change_uv(worn[0]),
        own.changes_alone(worn[0]),
        (own.readings(worn[0]) != own.as_recorded).any(axis=-1),
        own.changes_alone(along).mean(axis=0).reshape(len(DIRECTIONS), -1, len(CHEST)),
        changed.any(axis=-1).mean(axis=0),
        changed.mean(axis=0),
        own.readings(before) != own.as_recorded,
        own.readings(after) != own.as_recorded,
        np.sqrt(np.mean(own.change_uv(before) ** 2, axis=-1)),
        np.sqrt(np.mean(own.change_uv(after) ** 2, axis=-1)),
    )


def _corrected(
    own: PersonOnBody,
    chart: ChartedBody,
    known: KnownRibs,
    leads: Floats,
    places: Floats,
    cameras_mm: list[float],
    random: np.random.Generator,
) -> Floats:
    """(cases, cameras, TARGETS, 6, times), for (cases, 6, times) leads at (cases, 6, 3)."""
    noise = np.multiply.outer(cameras_mm, random.normal(size=places.shape))
    seen = (places + noise).swapaxes(0, 1)
    decided = (_decided(known.sites(chart.sites, one), seen) for one in ("skin", "notch"))
    outline = chart.sites.placement.electrodes.select(CHEST).points
    targets = np.broadcast_arrays(own.true_sites, outline, *decided)
    return np.array(
        [
            [own.corrected(one, *view) for view in zip(*views, strict=True)]
            for one, *views in zip(leads, seen, np.stack(targets, axis=2), strict=True)
        ]
    )


def _decided(sites: Sites, seen: Floats) -> Floats:
    """(..., 6, 3): where `assess` puts electrodes that were seen at (..., 6, 3)."""
    rows = seen.reshape(-1, len(CHEST), 3)
    offsets = measure_offsets(sites, CHEST, rows)
    off_site = off_site_probabilities(sites, offsets)
    is_off = calls(sites, off_either_way(off_site)) > 0
    right = sites.shifted(CHEST, site_errors(sites, offsets, off_site))
    return np.where(is_off[..., None], right, rows).reshape(seen.shape)
