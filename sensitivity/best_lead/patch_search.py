"""Search for the position and rotation of a patch that keep a wave largest when it slips.

A patch's size is the wave's amplitude in its largest lead. Its slipped size is the minimum over all
the slips and twists that are tested. Every skin node is scored at every rotation, and the best few
are refined.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import igl
import numpy as np

from leadshift.acquisition.body_map import BeatKind, BodyMap
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_patches import geodesics, lay, turned

from .patches import WAVES, Patch, WavesOnSkin
from .regions import Wearer
from .search import refined, require_slip

TURNS_DEG = np.arange(-180.0, 180.0, 15.0)
MOST_TWIST_DEG = 90.0
_MOST_CENTRES, _COARSE_FRAMES = 4000, 24
_STARTS, _APART_MM = 4, 30.0
_STEPS = (8, 8, 4, 4, 2, 1)  # of the refinement, in mm and degrees alike


@dataclass(frozen=True)
class PatchGoal:
    """`wave` is P, QRS or T. The whole patch may slip by `slip_mm` and twist by `twist_deg`."""

    wave: str = "QRS"
    slip_mm: float = 20.0
    twist_deg: float = 15.0
    avoid: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.wave not in WAVES:
            raise InputError(f"A patch is not placed for {self.wave!r}. Use P, QRS or T.")
        require_slip(self.slip_mm)
        if not 0 <= self.twist_deg <= MOST_TWIST_DEG:
            raise InputError(f"Cannot twist by {self.twist_deg:g}°. Give 0 to {MOST_TWIST_DEG:g}.")

    @property
    def slips(self) -> Floats:
        """(19, 2): none, six of half the distance, and twelve of all of it."""
        ahead = np.array([[self.slip_mm, 0]])
        rings = turned(ahead / 2, np.arange(0.0, 360, 60)), turned(ahead, np.arange(0.0, 360, 30))
        return np.vstack([[0, 0], *(ring[:, 0] for ring in rings)])

    @property
    def twists(self) -> Floats:
        return np.linspace(-1, 1, 1 + 2 * int(np.ceil(self.twist_deg / 15))) * self.twist_deg


@dataclass(frozen=True, eq=False)
class PatchPlace:
    """Its middle (3,), its turn anticlockwise as seen from outside, and its electrodes there."""

    centre_mm: Floats
    turn_deg: float
    electrodes: Electrodes


@dataclass(frozen=True)
class WaveSize:
    """From peak to peak: where the patch belongs, and after the worst slip and twist."""

    nominal_uv: float
    slipped_uv: float


@dataclass(frozen=True, eq=False)
class GroupScore:
    """Each of `subjects` is scored at a place that they did not help to choose.

    `tenth` and `median` are at the place for everyone. `own_place` is the group's own, at which
    `own_tenth` remains of the goal's wave; both are None if there are too few to say.
    """

    subjects: int
    tenth: Mapping[str, WaveSize]
    median: Mapping[str, WaveSize]
    own_place: PatchPlace | None = None
    own_tenth: WaveSize | None = None


@dataclass(frozen=True, eq=False)
class PatchStudy:
    """The `place` found on `wearer`, who for a population is the template.

    `nominal_uv` and `slipped_uv` map each wave over the nodes of `skin`: the size with the patch's
    middle there, at its best turn, or NaN where it cannot lie. Like `waves`, for a population they
    are the 10th centile. `scores` has each map's `waves`.
    """

    goal: PatchGoal
    patch: Patch
    wearer: Wearer
    place: PatchPlace
    waves: Mapping[str, WaveSize]
    skin: Surface
    nominal_uv: Mapping[str, Floats]
    slipped_uv: Mapping[str, Floats]
    kinds: frozenset[BeatKind]
    scores: Sequence[Mapping[str, WaveSize]]
    groups: Mapping[str, GroupScore] = field(default_factory=dict)
    names: Sequence[str] = ()  # of the maps in `scores`
    notes: Sequence[str] = ()


def best_patch(body_map: BodyMap, patch: Patch, goal: PatchGoal) -> PatchStudy:
    """One person's own best place: an upper bound, since it is chosen and scored on one map."""
    waves = waves_for(body_map, goal)
    wearer, row = Wearer.of(waves.skin, body_map.electrodes), waves.names.index(goal.wave)
    centres = candidates(waves.skin, _MOST_CENTRES)
    sizes = size_maps(waves, wearer, centres, patch, goal)
    left, found = np.nan_to_num(sizes[1, row], nan=-1), list[tuple[float, Floats, float]]()
    while len(found) < _STARTS and left.max() >= 0:
        node, turn = divmod(int(left.argmax()), len(TURNS_DEG))
        found.append(_climb(waves, wearer, patch, goal, centres.points[node], TURNS_DEG[turn]))
        left[np.linalg.norm(centres.points - centres.points[node], axis=1) < _APART_MM] = -1
    require_room(bool(found))
    _, centre, turn_deg = max(found, key=lambda one: one[0])
    place = placed(waves.skin, patch, centre, turn_deg)
    scores, maps = score(waves, patch, goal, centre, turn_deg), by_wave(waves.names, sizes)
    return PatchStudy(
        goal, patch, wearer, place, scores, centres, *maps, frozenset([body_map.kind]), [scores]
    )


def waves_for(body_map: BodyMap, goal: PatchGoal) -> WavesOnSkin:
    waves = WavesOnSkin(body_map)
    if goal.wave not in waves.names:
        raise InputError(f"This beat has no {goal.wave} wave. Choose QRS or T.")
    return waves


def require_room(has_room: bool) -> None:
    if not has_room:
        raise InputError("The patch fits nowhere on the skin that is left. Rule out fewer regions.")


def candidates(skin: Surface, most: int) -> Surface:
    """The skin with nodes enough to choose among, and not many more than `most`."""
    skin = refined(skin)
    if len(skin.points) <= most:
        return skin
    points, triangles = igl.decimate(skin.points, skin.triangles.astype(np.int32), 2 * most)[:2]
    return Surface(skin.closest(points)[0], triangles) if len(points) else skin


def size_maps(
    waves: WavesOnSkin, wearer: Wearer, centres: Surface, patch: Patch, goal: PatchGoal
) -> Floats:
    """(2, waves, nodes, TURNS_DEG): nominal and slipped sizes; NaN where the patch may not lie.

    The slipped ones are interpolated between the nodes and the turns.
    """
    points, allowed = laid(wearer, patch, goal, centres.points, TURNS_DEG[None])
    nominal = np.moveaxis(waves.sizes_uv(patch, points, _COARSE_FRAMES).max(axis=-1), -1, 0)
    recorded = np.nan_to_num(nominal)  # a patch that slips off the skin records nothing
    least, unit = recorded, np.eye(len(TURNS_DEG))
    for twist in goal.twists:
        shares = [np.interp(TURNS_DEG + twist, TURNS_DEG, one, period=360) for one in unit]
        least = np.minimum(least, recorded @ np.array(shares, np.float32))
    slipped = least
    for around in np.moveaxis(lay(waves.skin, centres.points, goal.slips), 1, 0):
        on_skin = np.isfinite(around[:, :1])
        sampler = centres.sampler(np.where(on_skin, around, centres.points))
        slipped = np.minimum(slipped, [on_skin * (sampler @ one) for one in least])
    return np.where(allowed, [nominal, slipped], np.nan)


def by_wave(names: Sequence[str], sizes: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The nominal and the slipped of `size_maps`, each at its best turn."""
    nominal, slipped = np.fmax.reduce(sizes, axis=-1).astype(float)
    return dict(zip(names, nominal, strict=True)), dict(zip(names, slipped, strict=True))


def placed(skin: Surface, patch: Patch, centre: Floats, turn_deg: float) -> PatchPlace:
    points = lay(skin, centre[None], turned(patch.uv, turn_deg))[0]
    return PatchPlace(centre, float((turn_deg + 180) % 360 - 180), Electrodes(patch.names, points))


def score(
    waves: WavesOnSkin, patch: Patch, goal: PatchGoal, centre: Floats, turn_deg: float
) -> dict[str, WaveSize]:
    """Each wave's sizes at one place, from the potentials at the electrodes themselves."""
    sizes = _tried(waves, patch, goal, centre[None], np.array([turn_deg]))[0]
    nominal, slipped = sizes[0, len(goal.twists) // 2], sizes.min(axis=(0, 1))
    return {
        wave: WaveSize(float(a), float(b))
        for wave, a, b in zip(waves.names, nominal, slipped, strict=True)
    }


def laid(
    wearer: Wearer, patch: Patch, goal: PatchGoal, centres: Floats, turns_deg: Floats
) -> tuple[Floats, Bools]:
    """For (c, 3) centres and (c or 1, t) turns: (c, t, k, 3) points, and which are allowed."""
    uv = turned(patch.uv, turns_deg).reshape(len(turns_deg), -1, 2)
    ways = geodesics(wearer.skin, centres, uv).reshape(
        len(centres), turns_deg.shape[1], len(patch.uv), -1, 3
    )
    return ways[..., -1, :], wearer.allows(ways, goal.avoid).all(axis=(2, 3))


def _tried(
    waves: WavesOnSkin, patch: Patch, goal: PatchGoal, centres: Floats, turns_deg: Floats
) -> Floats:
    """(c, slips, twists, waves): the size after each slip and twist of c places."""
    slipped = lay(waves.skin, centres, goal.slips)
    on_skin = np.isfinite(slipped[..., :1])
    uv = turned(patch.uv, turns_deg[:, None] + goal.twists).reshape(len(centres), -1, 2)
    starts = np.where(on_skin, slipped, centres[:, None]).reshape(-1, 3)
    points = lay(waves.skin, starts, np.repeat(uv, len(goal.slips), axis=0))
    points = points.reshape(*slipped.shape[:2], len(goal.twists), -1, 3)
    return on_skin[..., None] * np.nan_to_num(waves.sizes_uv(patch, points).max(axis=-1))


def _climb(
    waves: WavesOnSkin, wearer: Wearer, patch: Patch, goal: PatchGoal, centre: Floats, turn: float
) -> tuple[float, Floats, float]:
    """A pattern search from one place: the slipped size, centre and turn that it reaches."""
    ways, best = np.array(list(product((0.0, -1, 1), repeat=3))), 0.0
    for step in _STEPS:
        centres = lay(waves.skin, centre[None], step * ways[:, :2])[0]
        centres, turns = np.where(np.isfinite(centres), centres, centre), turn + step * ways[:, 2]
        sizes = _tried(waves, patch, goal, centres, turns)[..., waves.names.index(goal.wave)]
        allowed = laid(wearer, patch, goal, centres, turns[:, None])[1][:, 0]
        slipped = np.where(allowed, sizes.min(axis=(1, 2)), -1)
        best, centre, turn = slipped.max(), centres[slipped.argmax()], turns[slipped.argmax()]
    return float(best), centre, float(turn)
