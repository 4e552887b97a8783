"""The fit from start to end: searches on a coarse mesh, and rounds of correction by full beats."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import ComputationError, InputError
from leadshift.common.worker import Worker
from leadshift.geometry.body import Body
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.regions import Region
from leadshift.workbench.config.load import changed
from leadshift.workbench.config.schema import Config, SiteConfig
from leadshift.workbench.simulation.body import laid_on, read_body
from leadshift.workbench.simulation.heart import heart_centre
from leadshift.workbench.simulation.problem import plan_heartbeat, tissues_of

from .hearts import POSE, Heart
from .meshed import MeshedBody
from .poses import Poses, SmoothFields
from .search import Search
from .stand_in import StandIn
from .starts import Kind, atrial_sites, first_heart, kinds_to_try, scattered
from .target import FitTarget, Stretch

# The blur in ms of each first step from a start, and the most steps that then follow unblurred.
_OPENING, _CLOSING = (12, 8, 6, 4, 3, 2), 12
_P_OPENING, _P_CLOSING = (10, 6, 4), 6
# The steps after each full beat. They get fewer, since a correction holds only near its own heart.
_ROUNDS, _P_CORRECTING = (5, 3, 2, 1), 2
_SETTLED_RD = 0.01  # a round whose full beat is this near to what it promised is the last
_MOST_P_RD = 0.7  # beyond it, over half of the recorded P wave's power is unexplained
_COARSE_FRONTS = 1.45  # the search's element size in the heart, in front lengths
_COARSE_MM = {"skin_mm": 9.0, "far_mm": 36.0}
_SHIFTS = "left_mm", "back_mm", "up_mm"


@dataclass(frozen=True, eq=False)
class FittedHeart:
    """`body_map` is the full beat of `config` on that body, with the recording's waves.

    `rd` is that of its QRST. `p_rd` is None if it has no P wave.
    """

    kind: Kind
    heart: Heart
    config: Config
    on: MeshedBody
    body_map: BodyMap
    rd: float
    p_rd: float | None


class Fitting:
    """The fit of this config's heart, in its body, to the target."""

    def __init__(self, config: Config, body: Body, target: FitTarget) -> None:
        self._config, self._target = config, target
        self._coarse = on = MeshedBody(_coarsened(config), body)
        self._torso = None
        if on.can_move:
            problem = plan_heartbeat(config, on.mesh, on.layout).problem
            self._torso = SmoothFields(problem, on.leads, config.tissue.torso.conductivity)

    def hearts(
        self, count: int, seed: int, progress: Callable[[float], None], worker: Worker | None
    ) -> list[FittedHeart]:
        """Up to `count` hearts, each from its own start. A `worker` finishes all but the first.

        The first is the one that the search found best. It alone gets the config's own mesh.
        """
        kind, found = self._searched(count, seed, lambda done: progress(done / 2))
        while True:
            try:
                on, heart, stand_in = self._refined(found.pop(0))
                progress(2 / 3)
                tasks = [partial(self._other, kind, one.with_atria_of(heart)) for one in found]
                others = [worker.start(task) if worker else task for task in tasks]
                best = self._corrected(self._solved(kind, heart, on), stand_in, _ROUNDS)
            except ComputationError as error:
                if not found:
                    message = f"No heart that was found gives a whole beat. {error}"
                    raise ComputationError(message) from None
            else:
                progress(0.9)
                return [best, *filter(None, (other() for other in others))]

    def _searched(
        self, count: int, seed: int, progress: Callable[[float], None]
    ) -> tuple[Kind, list[Heart]]:
        """The kind of beat that fits best, and the hearts from `count` starts, the best first."""
        kind, first = self._first_search()
        searches, random = [first], np.random.default_rng(seed)
        for _ in range(10 * (count - 1)):  # a drawn heart may not fit in the chest
            progress(len(searches) / count)
            start = scattered(self._coarse, first_heart(self._coarse, self._target, kind), random)
            with suppress(ComputationError):
                searches.append(Search(first.stand_in, start, self._target.qrst))
                searches[-1].descend(_OPENING)
                searches[-1].settle(_CLOSING)
            if len(searches) == count:
                break
        return kind, [search.heart for search in sorted(searches, key=lambda search: search.cost)]

    def _first_search(self) -> tuple[Kind, Search]:
        on, opened = self._coarse, {}
        for kind in kinds_to_try(on, self._target):
            heart = first_heart(on, self._target, kind)
            opened[kind] = Search(StandIn(on, heart, self._torso), heart, self._target.qrst)
            opened[kind].descend(_OPENING)
        kind = min(opened, key=lambda kind: opened[kind].cost)
        opened[kind].settle(_CLOSING)
        return kind, opened[kind]

    def _refined(self, heart: Heart) -> tuple[MeshedBody, Heart, StandIn]:
        """Mesh the heart in its pose, search on from there, and add its P wave."""
        on, heart = _posed(self._coarse, heart)
        search = Search(stand_in := StandIn(on, heart, self._torso), heart, self._target.qrst)
        search.settle(_CLOSING)
        on, heart = _posed(on, search.heart)
        if on.config.mesh != self._config.mesh:
            on = MeshedBody(_sized(on.config, self._config), on.body)
        if (p := self._target.p) and "atria" in self._coarse.linings:
            heart = _with_p_wave(stand_in, heart, atrial_sites(self._coarse, p), p)
        return on, heart, stand_in

    def _other(self, kind: Kind, heart: Heart) -> FittedHeart | None:
        """On the coarse mesh, and with one correction. None if its beat is not whole."""
        with suppress(ComputationError):
            on, heart = _posed(self._coarse, heart)
            stand_in = StandIn(on, heart, self._torso)
            return self._corrected(self._solved(kind, heart, on), stand_in, _ROUNDS[:1])
        return None

    def _solved(self, kind: Kind, heart: Heart, on: MeshedBody) -> FittedHeart:
        config, qrst, p = _sized(heart.config(), on.config), self._target.qrst, self._target.p
        skin = on.full_beat(config)
        beat = BodyMap(skin, laid_on(skin.surface, on.body.electrodes), self._target.waves)
        p_rd = p.rd(p.of(beat.ecg)) if p and heart.has_atria else None
        return FittedHeart(kind, heart, config, on, beat, qrst.rd(qrst.of(beat.ecg)), p_rd)

    def _corrected(
        self, fitted: FittedHeart, stand_in: StandIn, rounds: tuple[int, ...]
    ) -> FittedHeart:
        """The best full beat of rounds that each search on, with the stand-in's error known."""
        best, qrst, p = fitted, self._target.qrst, self._target.p
        for steps in rounds:
            heart, ecg = fitted.heart, fitted.body_map.ecg
            if p and heart.has_atria:
                heart = _searched_on(stand_in, heart, p, ecg, _P_CORRECTING).heart
            search = _searched_on(stand_in, heart, qrst, ecg, steps)
            try:
                fitted = self._solved(fitted.kind, search.heart, fitted.on)
            except ComputationError:
                break
            best = min(fitted, best, key=lambda one: one.rd)
            if fitted.rd < search.rd + _SETTLED_RD:
                break
        return best


def _searched_on(
    stand_in: StandIn, heart: Heart, stretch: Stretch, full: Ecg, steps: int
) -> Search:
    """`full` is this heart's full beat, whose mesh fixes its pose."""
    search = Search(stand_in, heart, stretch, with_pose=False)
    search.correct(stretch.of(full))
    search.settle(steps)
    return search


def _with_p_wave(
    stand_in: StandIn, heart: Heart, starts: list[list[SiteConfig]], p: Stretch
) -> Heart:
    """The heart as it is, if its atria cannot give this P wave."""
    searches = [Search(stand_in, heart.with_sites(sites), p) for sites in starts]
    for search in searches:
        search.descend(_P_OPENING)
    best = min(searches, key=lambda search: search.cost)
    best.settle(_P_CLOSING)
    return best.heart if best.rd <= _MOST_P_RD else heart


def _posed(on: MeshedBody, heart: Heart) -> tuple[MeshedBody, Heart]:
    """The body with its heart where the search has put it.

    A turned heart gives way to the chest wall by a rule of its own, which the shifts then undo.
    """
    if not on.can_move:
        return on, heart

    def meshed(heart: Heart) -> MeshedBody:
        pose = heart.config().anatomy.heart
        config = changed(on.config, {f"anatomy.heart.{key}": getattr(pose, key) for key in POSE})
        try:
            return MeshedBody(config, read_body(config))
        except InputError as error:
            raise ComputationError(str(error)) from None

    first = meshed(heart)
    assert isinstance(first.body.organs, Anatomy)
    wanted = Poses(on.config.anatomy, on.body).centre(first.config.anatomy.heart)
    missed = wanted - heart_centre(first.body.organs)
    if np.linalg.norm(missed) < 0.5:
        return first, heart
    heart = heart.at(
        {key: heart[key] + mm for key, mm in zip(_SHIFTS, missed.tolist(), strict=True)}
    )
    return meshed(heart), heart


def _coarsened(config: Config) -> Config:
    front_mm = tissues_of(config).muscle[Region.VENTRICLES].front_length
    least = _COARSE_MM | {"heart_mm": round(_COARSE_FRONTS * front_mm, 1)}
    return changed(config, {f"mesh.{key}": max(mm, least[key]) for key, mm in config.mesh})


def _sized(config: Config, like: Config) -> Config:
    return config.model_copy(update={"mesh": like.mesh})
