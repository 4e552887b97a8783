"""Which mark, if any, is a sticker on the sternal notch.

Every standard site follows the notch, so a false one makes all verdicts wrong, and confidently so.
A mark is therefore taken only if nothing else explains it, and nothing else could be the sticker.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.torso.measure import MeasuredTorso

from .electrode_detection import Mark

_SHARES = 0.05, 0.10  # of the trunk's height: how far below the shoulders real notches lie
_ABOVE_MM, _BELOW_MM = 35.0, 30.0  # for the error of the shoulders' level
# A mark this far below those shares may be a pendant, if it makes every electrode so much too high.
_LOW_MM, _ROW_HIGH_MM = 12.0, 20.0
_ASIDE_MM = 18.0  # 10 mm in people, and the error of a scan's midline
_SURELY_CENTRAL_MM = 8.0  # V1 and V2 lie some 22 mm from the midline
_WIDTHS_MM = 10.0, 58.0  # a sticker of 12 to 50 mm, as blur and the pixels leave it
_PAIR_WIDTH_MM, _PAIR_SLOPE_DEG = 110.0, 35.0  # the most, of the line from V1 to V2
_OVER_ELECTRODES_MM = 12.0
_PRINT_MM, _MOST_SPARE = 120.0, 8  # four of them may be limb electrodes


def near_notch(marks: list[Mark], body: MeasuredTorso) -> list[Mark]:
    """The marks that lie where a notch may, and are neither the body's own nor V1 and V2."""
    odd = {m: body.frame.to_body(m.point) for m in marks if m.blot and m.blot.is_unlike_skin}
    top, bottom = body.level(_SHARES[0]) + _ABOVE_MM, body.level(_SHARES[1]) - _BELOW_MM
    upper = {m: p for m, p in odd.items() if p[1] < body.chest_y and bottom - 30 < p[2] < top}
    pair = _sternal_pair(upper)
    return [
        mark
        for mark, (x, _, z) in upper.items()
        if abs(x) < _ASIDE_MM and z > bottom and mark not in pair
    ]


def why_not_notch(
    candidates: list[Mark],
    electrodes: Mapping[str, Mark],
    sites: Electrodes,
    marks: list[Mark],
    body: MeasuredTorso,
) -> str | None:
    """What speaks against the candidates, of which there is at least one; None if nothing does.

    `electrodes` were named among the other `marks`, or picked. `sites` are the standard ones, if
    the first candidate is the notch.
    """
    if len(candidates) > 1:
        return f"{len(candidates)} marks could be it"
    (mark,) = candidates
    blot, (x, _, z) = mark.blot, body.frame.to_body(mark.point)
    assert blot
    on_chest = [one for name, one in electrodes.items() if name.startswith("V")]
    spare = [
        float(np.linalg.norm(other.point - mark.point))
        for other in marks
        if other.blot and other.blot.enclosed and other.blot.is_unlike_skin
        if other is not mark and other not in on_chest
    ]
    if not blot.is_on_skin:
        return "the mark there does not lie on bare skin"
    if len(spare) > _MOST_SPARE or sum(mm < _PRINT_MM for mm in spare) > 2:
        return "the mark there is one of many, as in a print"
    if not blot.enclosed:
        return "the mark there is partly hidden, perhaps by the chin"
    if blot.has_tail:
        return "the mark there hangs on a chain or a cable"
    if not _WIDTHS_MM[0] < blot.diameter_mm < _WIDTHS_MM[1]:
        return f"the mark there is {blot.diameter_mm:.0f} mm wide"
    levels = [body.frame.to_body(electrodes[n].point)[2] for n in CHEST[:2] if n in electrodes]
    if any(z < level + _OVER_ELECTRODES_MM for level in levels):
        return "the mark there does not lie above V1 and V2"
    up = body.frame.axes[2]
    rises = [(electrodes[name].point - sites[name]) @ up for name in CHEST if name in electrodes]
    if rises and min(rises) > _ROW_HIGH_MM and z < body.level(_SHARES[1]) - _LOW_MM:
        return "the mark there lies low for the shoulders and the electrodes, as a pendant would"
    # With no chest electrode in view, none is worn yet, and so none is missing.
    is_one_missing = bool(rises) and len(levels) < 2
    if is_one_missing and (abs(x) > _SURELY_CENTRAL_MM or z < body.level(np.mean(_SHARES))):
        return "the mark there could be V1 or V2, placed far too high"
    return None


def _sternal_pair(points: Mapping[Mark, Floats]) -> tuple[Mark, ...]:
    """The two marks that lie most evenly on both sides of the sternum, if any do."""
    unevenness = {}
    for pair in combinations(points, 2):
        one, other = (points[mark] for mark in pair)
        width, middle = abs(one[0] - other[0]), abs(one[0] + other[0]) / 2
        # The skin leans back near the neck, so a difference of heights would understate the slope.
        slope = np.degrees(np.arctan2(np.linalg.norm((one - other)[1:]), width))
        straddles = width / 2 - middle > _SURELY_CENTRAL_MM
        if straddles and width < _PAIR_WIDTH_MM and slope < _PAIR_SLOPE_DEG:
            unevenness[pair] = middle / _ASIDE_MM + slope / _PAIR_SLOPE_DEG
    return min(unevenness, key=unevenness.__getitem__, default=())
