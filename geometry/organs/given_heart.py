"""Assemble a user-supplied heart from its separate parts."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadshift.common.arrays import Bools
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import repair

from .muscle_grid import ATRIAL_WALL_MM, MuscleGrid, connected, hollowed, sealed, thickened
from .pieces import Move, area, facing_from_muscle, joined, moved, pieces_of

type Part = tuple[str, Surface]  # with its name in a scene, or ""
type _Role = Literal["ventricles", "atria", "other"]

SPAN_MM = (40, 250)
_CRUMBS_MM2 = 100  # loose pieces with less area than this, all together, are no anatomy
_MOST_MENDED_MM = 3.0  # mending that strays farther has cut something off
# The first that matches a word of a part's name says what the part is.
_NAMES: tuple[tuple[str, _Role], ...] = (
    (r"valv\w*|leaflets?|cusps?|chord\w*|annul\w*|pericard\w*|fat|adipose|skin|lungs?", "other"),
    (r"aort\w*|arter\w*|veins?|ven[ao]\w*|coronary|vessels?|trunk|svc|ivc", "other"),
    (r"\w*ventric\w*|papillary|lv|rv", "ventricles"),
    (r"\w*atri(um|a|al)|auric\w*|appendage|la|ra|laa|raa", "atria"),
)
_BLOOD = r"blood\w*|cavity|lumen|pool"


@dataclass(frozen=True, eq=False)
class GivenHeart:
    """`muscle` bounds all of it, with a shell for each closed cavity. The others tell its parts."""

    muscle: Surface
    ventricles: Surface
    atria: Surface | None = None

    def moved(self, move: Move) -> "GivenHeart":
        atria = self.atria and moved(self.atria, move)
        return GivenHeart(moved(self.muscle, move), moved(self.ventricles, move), atria)


def sort_parts(
    ventricles: Sequence[Part], atria: Sequence[Part] | None, notes: list[str]
) -> tuple[list[Surface], list[Surface]]:
    """The surfaces of the ventricles and of the atria. A part's name outweighs its list.

    The atria of a whole heart among `ventricles` are used, unless `atria` are given.
    """
    kept: dict[_Role, list[Surface]] = {"ventricles": [], "atria": []}
    left_out = []
    lists: tuple[tuple[_Role, Sequence[Part]], ...] = (
        ("ventricles", ventricles),
        ("atria", atria or ()),
    )
    for listed, parts in lists:
        # Beside a wall, its blood would fill the cavity. Alone, it is all that is known.
        walls = {_role(name, listed) for name, _ in parts if not _has_word(name, _BLOOD)}
        for name, surface in parts:
            role = _role(name, listed)
            if role == "other" or (_has_word(name, _BLOOD) and role in walls):
                left_out.append(name)
            elif role == listed or (role == "atria" and atria is None):
                kept[role].append(surface)
    if left_out:
        names = ", ".join(dict.fromkeys(left_out))
        notes.append(f"By their names, these parts of the heart are no muscle: {names}.")
    for listed, parts in lists:
        if parts and not kept[listed]:
            raise InputError(
                f"By their names, no part in anatomy.{listed} is muscle of the {listed}: "
                f"{', '.join(name for name, _ in parts)}. Rename them, or save them as PLY or STL."
            )
    return kept["ventricles"], kept["atria"]


def assemble_heart(
    ventricles: Sequence[Surface], atria: Sequence[Surface], notes: list[str]
) -> GivenHeart:
    """One muscle from solids, cavities and patches. Ventricles in one piece stay as they are."""
    points = np.vstack([part.points for part in (*ventricles, *atria)])
    if not SPAN_MM[0] <= (span := np.ptp(points, axis=0).max()) <= SPAN_MM[1]:
        raise InputError(
            f"The heart's surfaces span {span:.3g} mm, but a heart spans {SPAN_MM[0]} to "
            f"{SPAN_MM[1]} mm. Give all surfaces in anatomy.unit, and in one frame."
        )
    pieces = pieces_of(ventricles)
    if not atria and sum(map(area, pieces[1:])) < _CRUMBS_MM2:
        with suppress(InputError):  # what cannot be mended in place is resampled below
            whole, repairs = repair(joined(ventricles))
            if whole.distance(pieces[0].points).max() < _MOST_MENDED_MM:
                notes += [f"Ventricles: {note}" for note in repairs]
                return GivenHeart(whole, whole)
    grid = MuscleGrid.around(points)
    below = _one_muscle(_cubes(grid, pieces), "ventricles", len(pieces), notes)
    if not atria:
        whole = grid.surface(below)
        return GivenHeart(whole, whole)
    given = _cubes(grid, pieces := pieces_of(atria))
    if (walls := hollowed(given)).sum() < given.sum():
        notes.append(
            f"The atria have no inner surface, so they got walls of {ATRIAL_WALL_MM:g} mm."
        )
    above = _one_muscle(walls & ~below, "atria", len(pieces), notes)
    return GivenHeart(*map(grid.surface, (sealed(below | above), below, above)))


def _cubes(grid: MuscleGrid, pieces: Sequence[Surface]) -> Bools:
    return grid.inside(joined(facing_from_muscle(pieces)))


def _one_muscle(given: Bools, name: str, pieces: int, notes: list[str]) -> Bools:
    muscle = connected(sealed(thickened(sealed(given))), name, notes)
    notes.append(
        f"The {name} were joined from {pieces} piece{'s' * (pieces > 1)}: {given.sum() / 1000:.0f} "
        f"ml of muscle, and {muscle.sum() / 1000:.0f} ml with cracks and thin walls filled out."
    )
    return muscle


def _role(name: str, listed: _Role) -> _Role:
    return next((role for words, role in _NAMES if _has_word(name, words)), listed)


def _has_word(name: str, pattern: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)  # of snake_case and CamelCase too
    return any(re.fullmatch(pattern, word.lower()) for word in words)
