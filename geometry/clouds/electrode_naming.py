"""Which mark on the skin is which electrode, although they may be misplaced."""

from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.torso.frame import BodyFrame
from leadshift.geometry.torso.standard_sites import Placement

from .electrode_detection import Mark
from .electrode_row import name_row, unrolled

_UNNAMED = 9.0  # the cost of a site left empty: that of a mark three standard deviations off
_SPREAD_MM = np.array([17.0, 24.0])  # of one chest electrode about the set: round, and up
_SET_SPREAD_MM = np.array([15.0, 45.0])  # of the whole set, as when it sits a space high
# The commonest error leaves the rest in place: V1 and V2 alone, up to three spaces high.
_HIGH_MM, _HIGH_COST = np.array([0.0, 75.0]), 1.5
_LIMB_SPREAD_MM = 32.0
_FAINT_WEIGHT = 0.6  # what a mark that could be noise counts for, beside a clear one


def name_marks(
    marks: list[Mark], standard: Placement, mason_likar: Electrodes, margins_mm: Floats
) -> dict[str, Mark]:
    """The marks that lie as electrodes do. `margins_mm` (6,) is as for `name_row`.

    Chance spots are common, so at least three chest electrodes must be found together, or V1 and
    V2 in a colour that skin never has.
    """
    layouts, frame = [standard.electrodes, mason_likar], standard.frame
    inner = [mark for mark in marks if not mark.blot or mark.blot.enclosed]
    named = _assigned(inner, layouts, frame)
    if _is_print(named, inner):
        return _assigned([mark for mark in marks if not mark.blot], layouts, frame)
    row = [mark for name, mark in named.items() if name in CHEST]
    blots = [mark.blot for mark in row if mark.blot]
    if not row or len(blots) < len(row):
        return named
    # That found the electrodes' looks. Now every mark that looks so is weighed for a place in the
    # row, also one at the edge of the view.
    rest = {name: mark for name, mark in named.items() if name not in CHEST}
    one_colour = all(map(blots[0].resembles, blots))  # or else each may have its cable's
    alike = [
        mark
        for mark in marks
        if (blot := mark.blot) and mark not in named.values()
        if any(map(blot.resembles, blots))
        or (not one_colour and blot.enclosed and blot.is_unlike_skin)
    ]
    return name_row(row + alike, standard, margins_mm) | rest


def _is_print(named: dict[str, Mark], marks: list[Mark]) -> bool:
    """Whether the named blots may be a few of a pattern, which fell on the sites by chance."""
    blots = {name: mark.blot for name, mark in named.items() if mark.blot}
    if not blots:
        return False
    chest = {name: blot for name, blot in blots.items() if name in CHEST} or blots
    first, *rest = chest.values()
    one_colour = all(map(first.resembles, rest))  # or else each may have its cable's
    rivals = sum(
        any(map(mark.blot.resembles, blots.values())) or not (one_colour or mark.natural)
        for mark in marks
        if mark.blot and mark not in named.values()
    )
    # Blur and a slanting view change a disc's size a little; one may run into its cable's clip.
    sizes = np.log([blot.diameter_mm for blot in chest.values()])
    one_size = np.mean(np.abs(sizes - np.median(sizes)) < 0.3) > 0.7
    found = {name for name in named if name.startswith("V")}
    if np.mean([blot.is_on_skin for blot in chest.values()]) < 0.5:  # cloth, or a phantom
        return not (found >= set(CHEST[:4]) and rivals <= 2 and one_size)
    if found >= set(CHEST[:4]):
        return rivals > len(found) + 1 or (rivals > 2 and not one_size)
    if len(found) >= 3:
        is_plain_row = len(found) > 3 and not rivals  # two may touch, and one be seen edge on
        return rivals >= len(found) - 1 or not (one_size or is_plain_row)
    return not (found == {"V1", "V2"} and rivals == 0 and one_size)


def _assigned(marks: list[Mark], layouts: list[Electrodes], frame: BodyFrame) -> dict[str, Mark]:
    """The best assignment of marks to sites, of all shifts of the chest's set as a whole."""
    if not marks:
        return {}
    spots = unrolled(np.array([mark.point for mark in marks]), frame)
    natural, faint = np.array([(mark.natural, mark.faint) for mark in marks]).T
    names = list(layouts[0].names)
    chest = np.array([name.startswith("V") for name in names])
    other = np.array([name not in CHEST for name in names])[:, None]
    penalty = 1.0 * natural + 5 * _nipples(natural & ~faint, spots) + 4 * (other & chest[:, None])
    penalty += faint * np.where(other, _UNNAMED, 4)
    spreads = np.where(chest[:, None], _SPREAD_MM, _LIMB_SPREAD_MM)[:, None]
    sites = np.array([unrolled(layout.points, frame) for layout in layouts])

    # The point of a shoulder passes for a raised disc, so relief counts on the trunk's sites only.
    barred = np.zeros((len(layouts), len(names), len(marks)))
    barred[0, ~chest] = _UNNAMED * natural
    penalty += 4 * np.outer(~chest, natural)

    may_be_high = np.outer([name in ("V1", "V2") for name in names], ~natural)

    best: tuple[float, dict[int, int]] = (0.0, {})
    for shift in product(range(-30, 31, 10), range(-100, 101, 10)):
        offsets_mm = spots - (sites + chest[:, None] * shift)[:, :, None]
        misses = np.sum((offsets_mm / spreads) ** 2, axis=-1)
        high = np.sum(((offsets_mm - _HIGH_MM) / spreads) ** 2, axis=-1) + _HIGH_COST
        misses = np.where(may_be_high, np.minimum(misses, high), misses)
        costs = (misses + barred).min(axis=0) + penalty
        gains = np.minimum(costs - _UNNAMED, 0)
        rows, columns = linear_sum_assignment(gains)
        total = gains[rows, columns].sum() + np.sum((shift / _SET_SPREAD_MM) ** 2)
        if total < best[0]:
            pairs = zip(rows, columns, strict=True)
            best = total, {r: c for r, c in pairs if gains[r, c] < 0}
    offsets = {names[r]: spots[c] - sites[0, r] for r, c in best[1].items()}
    named = {
        names[r]: marks[c]
        for r, c in best[1].items()
        if not faint[c] or _in_line(names[r], offsets)
    }
    return _of_one_kind(named, marks)


def _in_line(name: str, offsets: dict[str, Floats]) -> bool:
    """Whether a chest electrode is off its site in the same way as one next to it."""
    at = CHEST.index(name)
    beside = [other for other in CHEST[max(at - 1, 0) : at + 2] if other != name]
    return any(np.linalg.norm(offsets[o] - offsets[name]) < 20 for o in beside if o in offsets)


def _of_one_kind(named: dict[str, Mark], marks: list[Mark]) -> dict[str, Mark]:
    """One patient's electrodes look alike, and like nothing else on the skin."""
    coloured = {name: mark for name, mark in named.items() if not mark.natural}
    if len(coloured) >= 3:
        return coloured
    chest = [mark for name, mark in named.items() if name in CHEST]
    weight = sum(_FAINT_WEIGHT if mark.faint else 1 for mark in chest)
    # The more spots the skin has, the likelier it is that some fall on the sites by chance.
    spare = [mark for mark in marks if mark not in named.values()]
    clear = sum(not mark.faint for mark in spare)
    if weight < 3 + (clear > 4 or len(spare) > 14) + (clear > 14):
        return coloured
    usual = np.median([_looks(mark) for mark in chest], axis=0)

    def alike(name: str, mark: Mark) -> bool:
        relief, radius, evidence = np.abs(np.log(_looks(mark) / usual))
        if name in CHEST:
            return relief < 0.7
        return max(relief, radius, evidence) < 0.3 and _looks(mark)[1] <= usual[1]

    return {name: mark for name, mark in named.items() if alike(name, mark)} | coloured


def _looks(mark: Mark) -> Floats:
    """(3,): relief, radius and evidence. Marks of colour all count as alike, and unlike discs."""
    disc = mark.disc
    return np.array([disc.relief_mm, disc.radius_mm, disc.evidence] if disc else [0.1] * 3)


def _nipples(natural: Bools, spots: Floats) -> Floats:
    """(n,): 1 for a natural mark that has its mirror image across the chest, as V3 to V6 do not."""
    mirrored = np.linalg.norm(spots[:, None] - spots * (-1, 1), axis=-1) < 18
    placed = (np.abs(np.abs(spots[:, 0]) - 115) < 55) & (np.abs(spots[:, 1] + 40) < 90)
    return 1.0 * (natural & placed & (mirrored & natural).any(axis=1))
