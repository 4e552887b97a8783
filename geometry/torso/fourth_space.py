"""The level of the fourth intercostal space, from whatever is known of a person's ribs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Sex

from .frame import NOTCH_SD_MM, Landmarks
from .measure import MeasuredTorso

type LevelSource = Literal["outline", "xiphoid", "notch", "image", "palpation"]

# On CT the space lies 67% of the way from the notch to the xiphoid (Day and others, 2015), and
# the sternum is so long. docs/validation/placement.md has the sources.
NOTCH_TO_SPACE = 0.67
STERNUM_MM: dict[Sex, float] = {"male": 192.0, "female": 163.0}
_TRUNK_MM: dict[Sex, float] = {"male": 650.0, "female": 580.0}  # the templates' heights
_CAGE_EXPONENT = 0.65  # in ANSUR II, the rib cage's height goes as this power of the trunk's
_CHILD_SHARE = 0.88  # of an adult's trunk; a shorter one is smaller in proportion
_STEEPEST_DEG = 35.0  # skin that slopes more is a breast's, and not the sternum's
_SPACES_TO_NOTCH = 4.0  # so one space is 32 mm in a man, and 27 in a woman

_PALPATED_SD_MM, _XIPHOID_SD_MM = 5.0, 15.0
_OUTLINE_SD_MM, _NO_SHOULDERS_SD_MM = 22.0, 30.0
_SOURCES: dict[LevelSource, str] = {
    "outline": "from the body's outline alone",
    "xiphoid": "from the xiphoid",
    "notch": "from the sternal notch",
    "image": "from the image",
    "palpation": "from palpation",
}


@dataclass(frozen=True)
class FourthSpace:
    """`x` of the sternum and `z` of the space beside it, in the body's frame.

    `sd_mm` is z's standard deviation, and `apart_mm` the distance to the next space.
    """

    x: float
    z: float
    sd_mm: float
    apart_mm: float
    source: LevelSource

    @property
    def sentence(self) -> str:
        known = (
            f"The fourth space is known to ±{self.sd_mm:.0f} mm, {_SOURCES[self.source]}, and one "
            f"space beside the sternum is about {self.apart_mm:.0f} mm."
        )
        if self.source != "notch" and self.sd_mm > NOTCH_SD_MM:
            known += f" The sternal notch and the sex would narrow that to ±{NOTCH_SD_MM:.0f} mm."
        return known


def fourth_space(
    body: MeasuredTorso, landmarks: Landmarks, sex: Sex | None, usual_share: float
) -> FourthSpace:
    """By palpation, an image or the sternum; failing those, `usual_share` of the trunk's height."""
    sterna = [_sternum_mm(body, one) for one in ([sex] if sex else STERNUM_MM)]
    sternum, between_sexes = float(np.mean(sterna)), float(np.std(sterna))
    apart = NOTCH_TO_SPACE * sternum / _SPACES_TO_NOTCH
    given = _on_sternum(body, landmarks)
    ends = [given[name] for name in ("sternal_notch", "xiphoid") if name in given]
    x = float(np.mean(ends, axis=0)[0]) if ends else 0.0
    if "fourth_space" in given:
        return FourthSpace(x, given["fourth_space"][2], _PALPATED_SD_MM, apart, "palpation")
    if spaces := landmarks.spaces:
        x, _, z = body.frame.to_body(spaces.fourth)
        return FourthSpace(x, z, spaces.sd_mm, spaces.apart_mm or apart, "image")
    if not ends:
        sd = _NO_SHOULDERS_SD_MM if "shoulders" in body.frame.inferred else _OUTLINE_SD_MM
        return FourthSpace(x, body.level(usual_share), sd, apart, "outline")

    # Each end of the sternum gives a level, and they are weighed by their precision.
    levels, sds, per_sternum = [], [], []
    if (notch := given.get("sternal_notch")) is not None:
        levels.append(level_below(body, notch, NOTCH_TO_SPACE * sternum))
        sds.append(NOTCH_SD_MM)
        per_sternum.append(-NOTCH_TO_SPACE)
    if (xiphoid := given.get("xiphoid")) is not None:
        levels.append(xiphoid[2] + (1 - NOTCH_TO_SPACE) * sternum)
        sds.append(_XIPHOID_SD_MM)
        per_sternum.append(1 - NOTCH_TO_SPACE)
    precisions = np.array(sds) ** -2
    z, slope = np.average([levels, per_sternum], axis=1, weights=precisions)
    sd = float(np.hypot(precisions.sum() ** -0.5, slope * between_sexes))
    return FourthSpace(x, z, sd, apart, "xiphoid" if notch is None else "notch")


def level_below(body: MeasuredTorso, notch: Floats, mm: float) -> float:
    """z where the skin over the sternum lies this far from the notch (3,), in a straight line.

    Unlike a difference of heights, that distance is the same lying and standing.
    """
    x, y, z = body.skin.surface.closest(notch[None])[0][0]
    drops = mm * np.linspace(np.cos(np.radians(_STEEPEST_DEG)), 1, 12)
    origins = np.stack(np.broadcast_arrays(x, y - 400, z - drops), axis=-1)
    forward = 400 - body.skin.reach(origins, np.array([0, 1.0, 0]))
    seen = np.abs(forward) < mm  # through a hole, a ray would meet the back
    forward = np.interp(drops, drops[seen], forward[seen]) if seen.any() else 0 * drops
    return float(z - np.interp(mm, np.maximum.accumulate(np.hypot(drops, forward)), drops))


def _sternum_mm(body: MeasuredTorso, sex: Sex) -> float:
    """A height that was inferred from the breadth tells nothing of an adult's sternum."""
    ratio = body.frame.height_mm / _TRUNK_MM[sex]
    adult = 1.0 if body.frame.inferred else ratio**_CAGE_EXPONENT
    return STERNUM_MM[sex] * min(adult, ratio / _CHILD_SHARE)


def _on_sternum(body: MeasuredTorso, landmarks: Landmarks) -> dict[str, Floats]:
    """The landmarks on the sternum, in the body's frame. Refuses those that cannot be there."""
    given = {name: body.frame.to_body(point) for name, point in landmarks.sternal().items()}
    for name, point in given.items():
        off = body.skin.surface.distance(point[None])[0]
        if off > 40 or abs(point[0]) > 60 or point[1] > body.chest_y + 30:
            raise InputError(
                f"The {name} is not on the front of the chest's midline: it is {off:.0f} mm from "
                f"the skin and {abs(point[0]):.0f} mm to one side. Give it in the torso's unit "
                "and axes."
            )
    if given.keys() >= {"sternal_notch", "xiphoid"}:
        length = given["sternal_notch"][2] - given["xiphoid"][2]
        if not 80 <= length <= 300:
            raise InputError(
                f"The xiphoid lies {length:.0f} mm below the sternal notch, but a sternum is 80 to "
                "300 mm long. Check that the two are not swapped."
            )
    return given
