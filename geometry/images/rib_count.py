"""Counting the ribs down the sternum, as a hidden Markov chain.

The unknowns are the person's size, and the distances s down the sternum of the notch, of ribs 1 to
7 where they pass V1 and V2, and of the sternum's lower end:

    p ∝ p(size) · L(notch) · L(manubrium) · L(end) · Π p(s[n+1] - s[n] | size) · L(s[n], s[n+1])

Each likelihood L is 1 for what lies beyond the image. So with faint cartilages the answer falls
back to the usual distance from the notch, and without a notch to the lower end and the spacing.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.geometry.torso.fourth_space import NOTCH_TO_SPACE, STERNUM_MM

from .chest_wall import ChestWall, ridges
from .front_grid import CELL_MM, MUSCLE_HU

BESIDE_MM = 25.0  # from the midline to V1 and V2
# From the notch to rib 1, and from each rib to the next, over the distance to the fourth space.
GAPS = (0.18, 0.27, 0.24, 0.21, 0.19, 0.17, 0.18)
_GAP_SD_MM = (5.0, 5.0, 3.5, 3.5, 3.5, 3.5, 5.0)
_USUAL_MM = NOTCH_TO_SPACE * float(np.mean(list(STERNUM_MM.values())))
_SIZES, _SIZE_SD = np.arange(0.6, 1.41, 0.05), 0.1  # the sexes alone differ by 0.16
_FALLS = (-0.2, 0.0, 0.15, 0.3, 0.5, 0.8)  # of spaces 1 to 6: mm down for each mm outward
_STRIP_MM = (19, 45)  # from the midline: clear of the sternum, and short of the ribs' bends
_UNSEEN_MM = 120  # that the chain may reach beyond the image
PLAIN = 0.35  # the least clarity of cartilages that can be counted
_LIKELIER = 0.75
_ASTRAY_MM = 40.0  # how far off an end is, when something else was taken for it
# The evidence in nats of a space, of an end of the bone at most, and of the manubrium's breadth.
_SPACE_NATS, _END_NATS, _BREADTH_NATS = 6.0, 9.0, 3.0


@dataclass(frozen=True, eq=False)
class RibCount:
    """The posterior, as levels z.

    `fourth` is that space, `sd_mm` the RMS error expected of it, and `sure` the probability that
    it lies within half a space of its likeliest place. `ribs` (7,) and `notch` go with that
    place, and `gaps_mm` (7,) part them along the sternum. The left ribs lie higher than the
    right by `roll` mm for each mm between them. `clarity` is about 0.6 for plain cartilages.
    """

    fourth: float
    sd_mm: float
    sure: float
    ribs: Floats
    notch: float
    gaps_mm: Floats
    roll: float
    notch_seen: bool
    clarity: float


def count_ribs(wall: ChestWall, gaps: tuple[float, ...] = GAPS) -> RibCount:
    """`gaps` stand in for `GAPS`, so that a person can be scored by others' proportions."""
    (s, z), roll = _down_the_sternum(wall), _roll(wall)

    def along(values: Floats) -> Floats:
        """From (columns, rows) to (columns, s)."""
        levels = z + roll * wall.across[:, None]
        pairs = zip(levels, values, strict=True)
        return np.array([np.interp(at, wall.z, column, np.nan, np.nan) for at, column in pairs])

    # A porous sternum is faint, so bone is judged against this person's own.
    soft = MUSCLE_HU + 30
    bone = np.clip((along(wall.peak_hu) - soft) / (0.6 * max(wall.sternum_hu - soft, 50)), 0, 1)
    out = np.abs(wall.across)
    # The notch is the lowest part of the top, and a split or a hole leaves most of the breadth.
    middle = np.sort(bone[out <= 10], axis=0)[3]
    # Above the notch a thyroid with contrast may pass for bone, and below the end the xiphoid does.
    within = int(np.abs(z - wall.sternum_z).argmin())
    at_notch, at_end = np.zeros((2, len(s)))
    at_notch[within::-1] = _end_of(middle[within::-1], 0.15)
    at_end[within:] = _end_of(middle[within:], 0.1)
    # The manubrium is broad at rib 1, and has narrowed by rib 2.
    broad = np.nan_to_num(bone[(out > 16) & (out < 30)].mean(axis=0) - 0.5)
    at_first, at_second = (
        np.exp(sign * _BREADTH_NATS * ndimage.uniform_filter1d(broad, int(mm / CELL_MM)))
        for sign, mm in ((1, 10), (-1, 22))
    )
    ridge = ridges(along(wall.hu))
    spaces = [_likeness_to_a_space(_profile(ridge, wall.across, fall)) for fall in _FALLS]
    # A plain space between the notch and a rib shows that this rib is not the first.
    skipped = np.maximum.accumulate(spaces[0][::-1])[::-1]
    evidence = [at_first * np.exp(-_SPACE_NATS * skipped)] + [
        np.exp(_SPACE_NATS * one) for one in spaces
    ]
    evidence[1] = evidence[1] * at_second

    apart = s - s[:, None]
    # The body ends level with rib 6, unless a bony xiphoid carries it on.
    to_end = 0.7 * scipy.stats.norm.pdf(apart, 4, 8) + 0.3 * scipy.stats.norm.pdf(apart, 30, 20)
    evidence[5] = evidence[5] * (to_end @ at_end)
    joint, chains = [], []
    for size in _SIZES:
        links = [
            _spacing(len(s), size * _USUAL_MM * gap, sd) * seen
            for gap, sd, seen in zip(gaps, _GAP_SD_MM, evidence, strict=True)
        ]
        above = at_notch @ links[0] @ links[1] @ links[2] @ links[3]
        below = links[5] @ links[6].sum(axis=1)
        joint.append(scipy.stats.t.pdf(size, 6, 1, _SIZE_SD) * above[:, None] * links[4] * below)
        chains.append(links)
    posterior = np.array(joint) / np.sum(joint)  # (size, rib 4, rib 5)

    size, fourth, fifth = map(int, np.unravel_index(posterior.argmax(), posterior.shape))
    chain = _likeliest(at_notch, chains[size], fourth, fifth)
    probability, levels = posterior.sum(axis=0), (z + z[:, None]) / 2
    near = np.abs(levels - levels[fourth, fifth]) <= (z[fourth] - z[fifth]) / 2
    sure = float(probability[near].sum())
    likeness = [spaces[n - 1][chain[n], chain[n + 1]] for n in (2, 3, 4)]
    clarity = float(np.mean(likeness))
    # The mean of two counts lies on a rib, so it is given only if neither is clearly the likelier.
    is_counted = clarity >= PLAIN and sure >= _LIKELIER
    level = float(np.average(levels, weights=probability * near if is_counted else probability))
    return RibCount(
        fourth=level,
        sd_mm=float(np.sqrt(np.sum(probability * (levels - level) ** 2))),
        sure=sure,
        ribs=z[chain[1:]],
        notch=float(z[chain[0]]),
        gaps_mm=np.diff(s[chain]),
        roll=roll,
        notch_seen=bool(np.any(middle[max(chain[0] - 5, 0) : chain[0] + 3] < 0.5)),
        clarity=clarity,
    )


def _down_the_sternum(wall: ChestWall) -> tuple[Floats, Floats]:
    """Even distances from the top down, which no tilt of the body changes, and z at each."""
    y = wall.y[len(wall.across) // 2]
    steps = np.linalg.norm(np.diff([wall.midline, y, wall.z]), axis=0)
    rows = np.r_[0, np.cumsum(steps[::-1])]
    s = np.arange(-_UNSEEN_MM, rows[-1] + _UNSEEN_MM, CELL_MM)
    return s, np.interp(s, rows, wall.z[::-1]) - (s - np.clip(s, 0, rows[-1]))


def _roll(wall: ChestWall) -> float:
    """The slope from right to left at which the two sides' ribs match best."""
    out = np.abs(wall.across)
    columns = np.flatnonzero((out >= _STRIP_MM[0]) & (out <= 3 * BESIDE_MM))
    rows = np.flatnonzero(np.abs(wall.z - wall.sternum_z) < 70)
    rolls = np.linspace(-0.3, 0.3, 31)
    rises = rolls[:, None, None] * wall.across[columns, None] / CELL_MM
    at = np.broadcast_arrays(columns[:, None], rows + rises)
    sheared = ndimage.map_coordinates(ridges(wall.hu), at, order=1)
    match = np.mean(sheared * sheared[:, ::-1], axis=(1, 2))
    # Ribs lie about square to the sternum, which decides where they are too faint to match.
    square = -np.gradient(wall.midline, wall.z).mean()
    return float(rolls[np.argmax(match - (rolls - square / 2) ** 2)])


def _end_of(bone: Floats, nats_per_mm: float) -> Floats:
    """The likelihood that a bone ends at each place. `nats_per_mm` is against leaving bone out."""
    gain = np.nan_to_num(np.where(bone > 0.5, nats_per_mm, 0.5) * (2 * bone - 1))
    total = CELL_MM * (np.cumsum(gain) - gain / 2)
    astray = CELL_MM * (np.arange(len(bone)) - total.argmax()) / _ASTRAY_MM
    return np.exp(total - total.max()) + np.exp(-_END_NATS - astray**2 / 2)


def _profile(ridge: Floats, across: Floats, fall: float) -> Floats:
    """The mean beside the sternum, along lines that fall outward."""
    columns = np.flatnonzero((np.abs(across) >= _STRIP_MM[0]) & (np.abs(across) <= _STRIP_MM[1]))
    lower = fall * (np.abs(across[columns, None]) - BESIDE_MM) / CELL_MM
    at = np.broadcast_arrays(columns[:, None], np.arange(ridge.shape[1]) + lower)
    return ndimage.map_coordinates(ridge, at, order=1).mean(axis=0)


def _likeness_to_a_space(profile: Floats) -> Floats:
    """(upper rib, lower rib): the profile's match with one period of a cosine between them."""
    likeness = np.zeros((len(profile), len(profile)))
    for cells in range(4, int(60 / CELL_MM)):
        wave = np.cos(np.linspace(0, 2 * np.pi, cells + 1)) * np.r_[0.5, np.ones(cells - 1), 0.5]
        np.fill_diagonal(likeness[:, cells:], np.correlate(profile, wave) * np.sqrt(2) / cells)
    return likeness


def _spacing(count: int, mean_mm: float, sd_mm: float) -> Floats:
    """(count, count): the probability of going from one place to another. Its tails are heavy."""
    cells = np.arange(count)
    probability = (1 + ((CELL_MM * cells - mean_mm) / sd_mm) ** 2 / 8) ** -4.5 * (cells > 2)
    return (probability / probability.sum())[np.maximum(cells - cells[:, None], 0)]


def _likeliest(at_notch: Floats, links: list[Floats], fourth: int, fifth: int) -> list[int]:
    """The places of the notch and of ribs 1 to 7, given those of ribs 4 and 5."""
    above, chain = [at_notch], [fourth, fifth]
    for link in links[:3]:
        above.append(above[-1] @ link)
    for n in 3, 2, 1, 0:
        chain.insert(0, int(np.argmax(above[n] * links[n][:, chain[0]])))
    chain.append(int(np.argmax(links[5][fifth] * links[6].sum(axis=1))))
    return [*chain, int(np.argmax(links[6][chain[-1]]))]
