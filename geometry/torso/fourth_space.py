"""The level of the fourth intercostal space, from whatever is known of a person's ribs."""

from dataclasses import dataclass, replace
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
_SUSPECT_SDS, _IMPOSSIBLE_SDS = 2.2, 4.0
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

    `sd_mm` is z's standard deviation, and `apart_mm` the distance to the next space. It
    `lacks_sex` if that would narrow it, and `caveat` says what speaks against a landmark.
    """

    x: float
    z: float
    sd_mm: float
    apart_mm: float
    source: LevelSource
    lacks_sex: bool = False
    caveat: str | None = None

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
    apart = NOTCH_TO_SPACE * float(np.mean(sterna)) / _SPACES_TO_NOTCH
    sd = _NO_SHOULDERS_SD_MM if "shoulders" in body.frame.inferred else _OUTLINE_SD_MM
    found = outline = FourthSpace(0.0, body.level(usual_share), sd, apart, "outline")
    given = _on_sternum(body, landmarks)
    if spaces := landmarks.spaces:
        x, _, z = body.frame.to_body(spaces.fourth)
        found = FourthSpace(x, z, spaces.sd_mm, spaces.apart_mm or apart, "image")
    elif given.keys() & {"sternal_notch", "xiphoid"}:
        found = _checked(_by_sternum(body, given, sterna, apart), outline)
    if "fourth_space" in given:
        z = given["fourth_space"][2]
        found = FourthSpace(found.x, z, _PALPATED_SD_MM, found.apart_mm, "palpation")
    return found


def _by_sternum(
    body: MeasuredTorso, given: dict[str, Floats], sterna_mm: list[float], apart_mm: float
) -> FourthSpace:
    """Each end of the sternum gives a level, and they are weighed by their precision.

    `sterna_mm` has the sternum's length for each sex that the person may be of.
    """
    sternum, estimates = float(np.mean(sterna_mm)), []
    if (notch := given.get("sternal_notch")) is not None:
        level = level_below(body, notch, NOTCH_TO_SPACE * sternum)
        estimates.append((notch[0], level, -NOTCH_TO_SPACE, NOTCH_SD_MM**-2))
    if (xiphoid := given.get("xiphoid")) is not None:
        level = xiphoid[2] + (1 - NOTCH_TO_SPACE) * sternum
        estimates.append((xiphoid[0], level, 1 - NOTCH_TO_SPACE, _XIPHOID_SD_MM**-2))
    *values, precisions = np.transpose(estimates)
    x, z, per_sternum = np.average(values, axis=1, weights=precisions)
    sd = float(np.hypot(precisions.sum() ** -0.5, per_sternum * np.std(sterna_mm)))
    source: LevelSource = "xiphoid" if notch is None else "notch"
    return FourthSpace(x, z, sd, apart_mm, source, lacks_sex=len(sterna_mm) > 1)


def _checked(found: FourthSpace, outline: FourthSpace) -> FourthSpace:
    """A landmark that the outline contradicts may have been picked in the wrong place."""
    rise = found.z - outline.z
    misfit = abs(rise) / np.hypot(found.sd_mm, outline.sd_mm)
    finding = (
        f"The {found.source} puts the fourth space {abs(rise):.0f} mm "
        f"{'above' if rise > 0 else 'below'} where the body's outline does."
    )
    advice = "The sternal notch is the hollow between the collarbones; check each landmark's place."
    if misfit > _IMPOSSIBLE_SDS:
        raise InputError(f"{finding} {advice}")
    if misfit < _SUSPECT_SDS:
        return found
    sd = float(np.hypot(found.sd_mm, rise / np.sqrt(2)))  # either may be the wrong one
    return replace(found, sd_mm=sd, caveat=f"{finding} So its level is unsure. {advice}")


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
