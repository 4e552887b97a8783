"""The levels of a body's shoulders and crotch, whether seen or inferred.

Where the evidence passes from one rule to another, their answers are blended. A hard choice would
make the electrodes jump between two bodies that are nearly alike.
"""

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

from .frame import STANDARD_HEIGHT_MM
from .outline import CELL_MM, Outline

STANDARD_HALF_BREADTH = 157.5  # the template's, as `outline_of` measures it
_TRUNK_SHARE = 0.427  # of the shoulders' height over the floor, in both sexes of ANSUR II
_LEAN_DEPTH_MM = 240.0  # a chest is deeper than this by fat and breasts, which spare the neck
_CLEFT_MM = 15.0  # how far the groove between the legs runs on above any crotch


def trunk_span(
    outline: Outline, thickness: Floats, given: dict[str, float]
) -> tuple[float, float, tuple[str, ...]]:
    """z of the shoulders, the height, and which of its ends were inferred.

    `thickness` (rows, columns) is the body's from front to back. `given` has levels that are known.
    """
    thickness, likely = np.nan_to_num(thickness), height_from_breadth(outline.half_breadth)
    if "shoulders" in given:
        shoulders, seen = given["shoulders"], True
    else:
        shoulders, seen = _shoulders(outline, thickness, likely)
    inferred: tuple[str, ...] = () if seen else ("shoulders",)
    if "crotch" in given:
        height = shoulders - given["crotch"]
        if not 300 <= height <= 950:
            raise InputError(
                f"The crotch lies {height:.0f} mm below the shoulders, but a torso is 300 to 950 "
                "mm high. Check the landmarks, and their unit and axes."
            )
        return shoulders, height, inferred
    # Legs in view tell more than the breadth does, though they may be cut short.
    likely = max(likely, min(_TRUNK_SHARE * (shoulders - outline.z[0]), 760))
    crotch = _crotch(outline, thickness, highest=shoulders - 0.8 * likely)
    height, seen = trusted_height(None if crotch is None else shoulders - crotch, likely)
    return shoulders, height, inferred if seen else (*inferred, "crotch")


def height_from_breadth(half_breadth: float) -> float:
    """A guess at the height. Adults differ more in breadth than in height; children in both."""
    ratio = half_breadth / STANDARD_HALF_BREADTH
    return STANDARD_HEIGHT_MM * min(ratio**0.5, ratio / 0.8**0.5, 1.12)


def trusted_height(to_parting: float | None, likely: float) -> tuple[float, bool]:
    """The trunk's height, and whether it is that down to where the legs were seen to part.

    Clothes part far below the crotch, so a height that is far from the likely one gives way to it.
    """
    if to_parting is None:
        return likely, False
    ratio = to_parting / likely
    weight = max(ramp(ratio, 1.2, 1.45), ramp(ratio, 0.78, 0.66))
    return to_parting + weight * (likely - to_parting), weight == 0


def ramp(value: float, start: float, end: float) -> float:
    """0 at `start` and before, 1 at `end` and beyond, and linear between."""
    return float(np.clip((value - start) / (end - start), 0, 1))


def _crotch(outline: Outline, thickness: Floats, highest: float) -> float | None:
    """z where the legs begin. Thighs that touch part lower, but a deep groove runs between them."""
    if (parting := outline.crotch) is None:
        return None
    across = np.abs(outline.x) / outline.half_breadth
    middle = ndimage.median_filter(thickness[:, across <= 0.06].min(axis=1), 5)
    thighs = thickness[:, (across > 0.3) & (across < 0.7)].max(axis=1)
    grooved = np.interp(middle / np.maximum(thighs, 1), (0.5, 0.75), (1, 0))
    groove = CELL_MM * grooved[(outline.z > parting) & (outline.z < highest)].sum()
    return parting + max(groove - _CLEFT_MM, 0)


def _shoulders(outline: Outline, thickness: Floats, height: float) -> tuple[float, bool]:
    """z of the shoulders, and whether the outline shows them.

    A scan may stop short of them, and raised arms hide them. Then the chest's taper tells.
    """
    sides = np.abs(np.abs(outline.x) / outline.half_breadth - 0.65) < 0.1
    row = np.searchsorted(outline.z, outline.shoulders - 8) - 1
    lateral = thickness[:, sides].mean(axis=1)
    left_over = min(lateral[row] / max(lateral[outline.row], 1), 1.0)
    # If it was cut flat: the shoulder is a dome some 0.2 of the height tall.
    cut = ramp(left_over, 0.62, 0.82)
    shoulders = outline.shoulders + cut * 0.2 * height * (1 - np.sqrt(1 - left_over**2))
    neck = _root_of_neck(outline, thickness, height)
    hidden = ramp((outline.shoulders - neck) / height, 0.15, 0.22)
    return shoulders + hidden * (neck + 0.02 * height - shoulders), cut < 0.3 and not hidden


def _root_of_neck(outline: Outline, thickness: Floats, height: float) -> float:
    """z where the body has thinned to two thirds of a lean chest, or nearly to its neck."""
    band = np.abs(outline.x) < 0.2 * outline.half_breadth
    depth = ndimage.median_filter(thickness[:, band].max(axis=1), 3)[outline.row :]
    least = depth[: int(0.65 * height / CELL_MM)].min()
    thin = depth <= max(0.68 * min(depth[0], _LEAN_DEPTH_MM), 1.15 * least)
    return float(outline.z[outline.row + thin.argmax()])
