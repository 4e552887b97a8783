"""Virtual subjects, each with a body, ribs, a beat, and both correct and misplaced electrodes.

The rules get what a camera would give them: the skin, and the electrodes' positions with noise.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import batched
from threading import Lock

import numpy as np
from threadpoolctl import threadpool_limits

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.errors import LeadshiftError
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.metrics import in_window, qrst_window

from .evidence import CT_SD_MM, KnownRibs
from .misplaced_ecgs import MisplacedEcgs, misplace
from .placement_errors import HAND_MM, IN_PLACE, RECORDINGS, by_hand, recording_errors
from .population import Population
from .reading_trials import ReadingTrial, reading_trial
from .real_people import RealPerson
from .rib_cage import LEVEL_SD_MM, felt_notch, own_ribs
from .study_bodies import ChartedBody, StudyBody, charted, fingerprint, measured_by_rules
from .trials import SubjectTrial, Trials, stacked
from .whole_chain import ScanTrial, scan_trial

_BATCH = 10  # subjects to a job, so that one body keeps several threads busy


@dataclass(frozen=True, eq=False)
class _Outcome:
    subject: int
    trial: SubjectTrial
    readings: ReadingTrial | None
    scans: list[ScanTrial]
    misplaced: MisplacedEcgs | None


def virtual_trials(
    bodies: Iterable[StudyBody],
    dealt: Sequence[Sequence[int]],
    population: Population,
    people: Sequence[RealPerson] = (),
    *,
    threads: int = 1,
    report: Callable[[float], None] = lambda _: None,
) -> Trials:
    """Measure every subject's recordings by every rule, under each of the population's conditions.

    `dealt` has each body's subjects, by number. Those of a body without a beat are `people`.
    """
    torsos, sharing = set[str](), dict[str, int]()

    def jobs() -> Iterator[Callable[[], list[_Outcome]]]:
        for body, subjects in zip(bodies, dealt, strict=True):
            if subjects:
                torsos.add(torso := body.torso)
                # Subjects who share a beat, or else a torso, are not independent.
                shared = fingerprint(body.beat.potentials.values_mv) if body.beat else torso
                group, chart = sharing.setdefault(shared, len(sharing)), _once(body)
                for batch in batched(subjects, _BATCH):
                    yield partial(_tried, body, chart, group, batch, population, people)

    outcomes: list[_Outcome] = []
    for batch in _in_threads(jobs(), threads):
        outcomes += batch
        report(len(outcomes) / sum(map(len, dealt)))
    outcomes.sort(key=lambda outcome: outcome.subject)
    readings = [outcome.readings for outcome in outcomes if outcome.readings]
    scans = [trial for outcome in outcomes for trial in outcome.scans]
    return Trials(
        stacked([outcome.trial for outcome in outcomes]),
        stacked(readings) if readings else None,
        stacked(scans) if scans else None,
        len(people) or len(sharing),
        len(torsos),
        misplaced=[outcome.misplaced for outcome in outcomes if outcome.misplaced],
    )


def _tried(
    body: StudyBody,
    charted_body: Callable[[], ChartedBody],
    group: int,
    subjects: Sequence[int],
    population: Population,
    people: Sequence[RealPerson],
) -> list[_Outcome]:
    """A subject is the same in every condition, and in a study of any size."""
    chart, (camera, middle), outcomes = charted_body(), population.middle, []
    for subject in subjects:
        random = np.random.default_rng([population.seed, subject])
        cage, longer_mm = own_ribs(random)
        cages = np.multiply.outer(population.scatters, cage / LEVEL_SD_MM)
        ribs = cages + random.normal(0, HAND_MM, (len(CHEST), 2))
        errors, shifts = recording_errors(random, population.cohort)
        points = chart.charts.at(ribs[:, None] + errors)  # (scatters, RECORDINGS, 6, 3)
        noise = np.multiply.outer(population.cameras, random.normal(size=points.shape[1:]))
        measures = measured_by_rules(chart.sites, points + noise[:, None])
        for_readings, for_scans, for_export, for_marks = random.spawn(4)
        known = _known_ribs(chart, body.sex, cages[middle], longer_mm, for_marks)
        if body.beat:
            readings, misplaced, change_uv = None, None, _changes_uv(body.beat, points)
        else:
            # A person's heart goes with their ribs, so one scatter's changes serve for all.
            readings = reading_trial(
                people[subject],
                body,
                chart,
                known,
                ribs[middle],
                errors,
                population.cameras,
                for_readings,
                population.cohort,
            )
            change_uv = np.broadcast_to(readings.change_uv, points.shape[:-1])
            offsets = by_hand(errors, for_export)  # so no control is a mere copy of its source
            misplaced = misplace(people[subject], chart, ribs[middle], offsets, for_export)
        scanned = (0, IN_PLACE + subject % (RECORDINGS - IN_PLACE)) * (subject < population.scans)
        worn, seen = points[middle], points[middle] + noise[camera]
        scans = [
            scan_trial(chart.sites, known, worn[r], seen[r], (subject, r), for_scans)
            for r in scanned
        ]
        errors_mm = np.linalg.norm(errors, axis=-1)
        trial = SubjectTrial(np.array(group), errors_mm, shifts, change_uv, measures)
        outcomes.append(_Outcome(subject, trial, readings, scans, misplaced))
    return outcomes


def _known_ribs(
    chart: ChartedBody, sex: Sex | None, cage: Floats, longer_mm: float, random: np.random.Generator
) -> KnownRibs:
    """Of a subject whose ribs lie (6, 2) from the usual ones, and `longer_mm` from their notch."""
    body, fourth = chart.sites.body, chart.charts.at(cage)[:2].mean(axis=0)
    notch = felt_notch(body, fourth, sex or "male", longer_mm, random)
    return KnownRibs(sex, notch, fourth + random.normal(0, CT_SD_MM) * body.frame.axes[2])


def _changes_uv(beat: BodyMap, points: Floats) -> Floats:
    """(scatters, RECORDINGS, 6): each lead's RMSE against the subject's first recording."""
    inside = in_window(beat.potentials.times_ms, qrst_window(beat.waves))
    signals = beat.potentials.at_points(points.reshape(-1, 3))[inside]
    signals = signals.reshape(-1, *points.shape[:-1])
    return 1000 * np.sqrt(np.mean((signals - signals[:, :, :1]) ** 2, axis=0))


def _once(body: StudyBody) -> Callable[[], ChartedBody]:
    """The first thread that needs a body charts it, and the others wait."""
    lock, chart = Lock(), cache(partial(charted, body))

    def get() -> ChartedBody:
        try:
            with lock:
                return chart()
        except LeadshiftError as error:
            raise type(error)(f"{body.name}: {error}") from None

    return get


def _in_threads[T](jobs: Iterator[Callable[[], T]], threads: int) -> Iterator[T]:
    """The jobs' results in order. Few are taken ahead, as each holds a body in memory."""
    pool, running = ThreadPoolExecutor(threads), deque[Future[T]]()
    try:
        with threadpool_limits(1):
            for job in jobs:
                running.append(pool.submit(job))
                if len(running) > threads:
                    yield running.popleft().result()
            yield from (future.result() for future in running)
    finally:
        pool.shutdown(cancel_futures=True)
