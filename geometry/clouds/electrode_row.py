"""The probability of each mark's name, over all assignments of marks to V1-V6.

The offsets of the six from their standard sites are jointly Gaussian, since neighbours share most
of their error, and up to two may be outliers. An electrode may be undetected, especially where the
scan missed the skin, and a mark may not be an electrode. A name is given only if it is nearly
certain.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.special import logsumexp

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.frame import BodyFrame
from leadshift.geometry.torso.standard_sites import Placement

from .electrode_detection import Mark

_SURE = 0.9
# The ways in which a row errs: one standard deviation of each at V1 to V6, in mm.
_AROUND_MM = np.array(
    [
        (15, 15, 15, 15, 15, 15),  # all slid
        (-2, 2, 6, 10, 15, 20),  # stretched or squeezed
        (-8, 8, 4, 0, 0, 0),  # V1 and V2 wide apart
        (0, 0, 8, 15, 15, 15),  # V4 off its line, with those that are placed from it
        (0, 0, 10, 20, 10, 0),  # the skin does not show where that line, the collarbone's, runs
    ]
)
_UP_MM = np.array(
    [
        (25, 25, 25, 25, 25, 25),  # the ribs miscounted
        (35, 35, 12, 0, 0, 0),  # V1 and V2 alone, the commonest error
        (0, 0, 10, 18, 18, 18),
        (-12, -7, -2, 2, 7, 12),  # tilted
    ]
)
_OWN_MM = np.array([(7, 7, 9, 10, 12, 14), (9, 9, 10, 10, 10, 10)])  # round, and up
_ASTRAY_MM, _ASTRAY_ODDS = 32.0, 0.04
# The probability of missing an electrode whose site lies so far inside the view. At the edge it is
# seen too obliquely.
_MARGINS_MM, _UNSEEN = (20.0, 80.0), (0.6, 0.02)
# Marks that look like the electrodes but are none, per mm². More of them are of a colour that the
# body has, or at the view's edge, where background spills.
_STRAYS, _UNCLEAR_STRAYS = 3e-7, 3e-6
_OBLONG = 3e-5  # per mm² of its halves' offset: that one electrode looks like two, as with a clip
_NEAREST = 4  # marks tried at each site


@dataclass(frozen=True, eq=False)
class _Naming:
    named: dict[str, Mark]
    log_evidence: float


def name_row(marks: list[Mark], standard: Placement, margins_mm: Floats) -> dict[str, Mark]:
    """Those of the coloured marks whose name is nearly sure.

    `margins_mm` (6,) are the distances from the standard sites to skin that was not seen.
    """
    best = _weighed(marks, standard, margins_mm)
    usual_mm = float(np.median([mark.blot.diameter_mm for mark in marks if mark.blot]))
    for mark in tuple(marks):
        if halves := _halves(mark, usual_mm):
            parted = [other for other in marks if other is not mark] + halves
            naming = _weighed(parted, standard, margins_mm)
            if naming.log_evidence > best.log_evidence + np.log(_OBLONG):
                best, marks = naming, parted
    return best.named


def unrolled(points: Floats, frame: BodyFrame) -> Floats:
    """(n, 2): mm round from the sternum and up, on a body of standard height."""
    x, y, z = frame.standardised(points).T
    return np.column_stack([175 * np.arctan2(x, -y / 0.7), z])


def _halves(mark: Mark, usual_mm: float) -> list[Mark]:
    """Two electrodes that touch make one blot, which is larger than the others, and oblong."""
    blot = mark.blot
    if not (blot and blot.enclosed and blot.diameter_mm > 1.15 * usual_mm):
        return []
    if np.linalg.norm(blot.to_half) < 0.3 * usual_mm:
        return []
    return [replace(mark, point=mark.point + way * blot.to_half) for way in (-1, 1)]


def _weighed(marks: list[Mark], standard: Placement, margins_mm: Floats) -> _Naming:
    offsets = _offsets(np.array([mark.point for mark in marks]), standard)
    nearest = np.argsort(np.linalg.norm(offsets * (1, 0.4), axis=-1), axis=1)[:, :_NEAREST]
    ways = _ways(nearest)
    is_worn = ways >= 0
    unseen = np.exp(np.interp(margins_mm, _MARGINS_MM, np.log(_UNSEEN)))
    is_clear = [mark.blot and mark.blot.enclosed and not mark.natural for mark in marks]
    strays = np.log([_STRAYS if clear else _UNCLEAR_STRAYS for clear in is_clear])
    logs = np.where(is_worn, np.log(1 - unseen) - strays[ways], np.log(unseen)).sum(axis=1)
    logs += strays.sum()

    covariances, priors = _covariances(standard.fourth.sd_mm)
    patterns = is_worn @ 2 ** np.arange(len(CHEST))
    for pattern in np.unique(patterns[patterns > 0]):
        rows = np.flatnonzero(patterns == pattern)
        sites = np.flatnonzero(is_worn[rows[0]])
        errors = offsets[sites, ways[rows][:, sites]].transpose(2, 0, 1)  # (2, ways, sites)
        own = covariances[..., sites[:, None], sites]
        squares = np.sum(errors @ np.linalg.inv(own) * errors, axis=(1, 3))
        volumes = np.linalg.slogdet(2 * np.pi * own)[1].sum(axis=1)
        logs[rows] += logsumexp((priors - volumes / 2)[:, None] - squares / 2, axis=0)

    evidence, best = float(logsumexp(logs)), ways[logs.argmax()]
    probabilities = np.exp(logs - evidence) @ (ways == best)
    sure = np.flatnonzero((best >= 0) & (probabilities > _SURE))
    return _Naming({CHEST[site]: marks[best[site]] for site in sure}, evidence)


def _offsets(points: Floats, standard: Placement) -> Floats:
    """(6, n, 2): how far round and up from each standard site each of (n, 3) points lies."""
    frame, sites = standard.frame, standard.electrodes.select(CHEST).points
    offsets = unrolled(points, frame) - unrolled(sites, frame)[:, None]
    # Toward the neck the skin nears the body's axis, and an angle overstates a step to the side.
    across = frame.standardised(points)[:, 0] - frame.standardised(sites[:2])[:, :1]
    offsets[:2, :, 0] = np.where(frame.to_body(points)[:, 1] < 0, across, offsets[:2, :, 0])
    return offsets


def _ways(nearest: Ints) -> Ints:
    """(k, 6): each way to give every site another of its `nearest` (6, m) marks, or -1 for none."""
    ways = np.array(list(product(*([-1, *own] for own in nearest.tolist()))))
    ordered = np.sort(ways, axis=1)
    return ways[~((np.diff(ordered) == 0) & (ordered[:, 1:] >= 0)).any(axis=1)]


def _covariances(level_sd_mm: float) -> tuple[Floats, Floats]:
    """(k, 2, 6, 6), round and up, for each choice of electrodes astray; and its log prior (k,)."""
    sites = range(len(CHEST))
    astray = np.array([np.isin(sites, some) for n in range(3) for some in combinations(sites, n)])
    shared = np.array([_AROUND_MM.T @ _AROUND_MM, _UP_MM.T @ _UP_MM + level_sd_mm**2])
    own = _OWN_MM**2 + _ASTRAY_MM**2 * astray[:, None]
    priors = np.log(_ASTRAY_ODDS) * astray.sum(axis=1)
    return shared + own[..., None] * np.eye(len(CHEST)), priors - logsumexp(priors)
