"""The patch position that maximises the signal in the worst tenth of a population.

Positions are defined on the template torso and mapped to each person. The patch is not scaled.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from leadshift.acquisition.body_map import BeatKind, BodyMap
from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import anchored_torso, carry
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso

from .patch_search import (
    TURNS_DEG,
    GroupScore,
    PatchGoal,
    PatchPlace,
    PatchStudy,
    WaveSize,
    by_wave,
    candidates,
    laid,
    placed,
    require_room,
    size_maps,
    waves_for,
)
from .patches import WAVES, Patch
from .regions import Wearer

EVERYONE = "everyone"
FOLDS, LEAST_GROUP = 5, 4
_MOST_CENTRES = 3000


def population_patch(
    subjects: Iterable[BodyMap],
    groups: Mapping[str, Bools],
    is_test: Bools,
    patch: Patch,
    goal: PatchGoal,
    seed: int = 0,
) -> PatchStudy:
    """Choose on those who are not `is_test`. If none is, all are scored by cross-validation."""
    skin = template_torso()
    common = anchored_torso(skin, sites := standard_sites(skin))
    template, centres = Wearer(skin, sites, common), candidates(skin, _MOST_CENTRES)
    found: list[dict[str, Floats]] = []
    kinds: set[BeatKind] = set()
    for subject in subjects:
        waves = waves_for(subject, goal)
        torso = anchored_torso(waves.skin, subject.electrodes)
        own = Surface(carry(centres.points, common, torso), centres.triangles)
        maps = size_maps(waves, Wearer(waves.skin, subject.electrodes, torso), own, patch, goal)
        found.append(dict(zip(waves.names, maps.swapaxes(0, 1).astype(np.float16), strict=True)))
        kinds.add(subject.kind)
    names = [wave for wave in WAVES if all(wave in one for one in found)]
    # (subjects, 2, waves, places). Where the patch may not lie on someone, it gives them nothing.
    sizes = np.array([np.stack([one.pop(wave) for wave in names], axis=1) for one in found])
    sizes = np.nan_to_num(sizes.reshape(*sizes.shape[:3], -1), copy=False)
    allowed = laid(template, patch, goal, centres.points, TURNS_DEG[None])[1]
    slipped = sizes[:, 1, names.index(goal.wave)]

    def choose(choosers: Bools) -> int:
        tenth = allowed.ravel() * _tenth(slipped[choosers])
        require_room(bool(tenth.max() > 0))
        return int(tenth.argmax())

    def place(choosers: Bools) -> PatchPlace:
        node, turn = divmod(choose(choosers), len(TURNS_DEG))
        return placed(skin, patch, centres.points[node], TURNS_DEG[turn])

    def held_out(members: Bools) -> Floats:
        """(subjects, 2, waves): the members' sizes at a place that other members chose."""
        scores = np.full(sizes.shape[:3], np.nan)
        for scored in _folds(members, is_test, seed):
            scores[scored, ...] = sizes[..., choose(members & ~scored)][scored]
        return scores

    everyone = np.ones(len(sizes), bool)
    scores, is_scored, results = held_out(everyone), is_test | ~is_test.any(), {}
    for name, members in {EVERYONE: everyone, **groups}.items():
        if not (scored := members & is_scored).any():
            continue
        tenth, median = (
            _named(names, _tenth(scores[scored])),
            _named(names, np.median(scores[scored], 0)),
        )
        results[name] = GroupScore(int(scored.sum()), tenth, median)
        if name != EVERYONE and np.sum(members & ~is_test) >= LEAST_GROUP:
            own_tenth = _named(names, _tenth(held_out(members)[scored]))
            results[name] = replace(
                results[name], own_place=place(members & ~is_test), own_tenth=own_tenth[goal.wave]
            )
    tenths = _tenth(sizes[~is_test])
    maps_of_tenth = by_wave(names, np.where(allowed, tenths.reshape(2, -1, *allowed.shape), np.nan))
    return PatchStudy(
        goal,
        patch,
        template,
        place(~is_test),
        results[EVERYONE].tenth,
        centres,
        *maps_of_tenth,
        frozenset(kinds),
        [_named(names, one) for one in scores[is_scored]],
        results,
    )


def _tenth(sizes: Floats) -> Floats:
    """Over the first axis: the largest size that nine tenths of the subjects reach."""
    rank = len(sizes) // 10
    return np.partition(sizes, rank, axis=0)[rank].astype(float)


def _folds(members: Bools, is_test: Bools, seed: int) -> list[Bools]:
    """Who is scored in each round."""
    if is_test.any():
        return [members & is_test]
    order: Ints = np.random.default_rng(seed).permutation(np.flatnonzero(members))
    parts = np.array_split(order, min(FOLDS, len(order)))
    return [np.isin(np.arange(len(members)), part) for part in parts]


def _named(waves: Sequence[str], sizes: Floats) -> dict[str, WaveSize]:
    return {wave: WaveSize(*own) for wave, own in zip(waves, sizes.T.tolist(), strict=True)}
