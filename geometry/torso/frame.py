"""A torso's own frame, after van Dam et al. (2013): its axes, height and reference point."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes

from .template import HEIGHT_MM

STANDARD_HEIGHT_MM = HEIGHT_MM  # the paper prints none, so it is the template's
NOTCH_SD_MM = 10.0  # of the fourth space's level, given the sternal notch and the sex
_OTHER_NAMES = {
    **dict.fromkeys(("notch", "jugular_notch", "suprasternal_notch"), "sternal_notch"),
    "xiphoid_process": "xiphoid",
}


@dataclass(frozen=True, eq=False)
class RibSpaces:
    """Points (3,) at the front of the midline, level with the intercostal spaces in an image.

    `fourth` is level with that space beside the sternum, to within `sd_mm`. `fifth` is level with
    that space on the mid-clavicular line. `apart_mm` runs from one space to the next. Unless they
    are `from_bones`, the lungs or the heart gave the levels.
    """

    fourth: Floats
    sd_mm: float
    fifth: Floats | None = None
    apart_mm: float | None = None
    from_bones: bool = False


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Points (3,) that the user knows, in mm and LPS.

    Of shoulders and crotch, only the level counts, and so it does of a palpated `fourth_space`.
    """

    sternal_notch: Floats | None = None
    xiphoid: Floats | None = None
    shoulders: Floats | None = None
    crotch: Floats | None = None
    fourth_space: Floats | None = None
    spaces: RibSpaces | None = None

    @classmethod
    def named(cls, points: Electrodes) -> "Landmarks":
        """Landmarks from named points, whatever the names' case and spacing."""
        known = [field.name for field in fields(cls) if field.name != "spaces"]
        names = ["_".join(name.lower().replace("-", " ").split()) for name in points.names]
        names = [_OTHER_NAMES.get(name, name) for name in names]
        if twice := [name for name in known if names.count(name) > 1]:
            raise InputError(f"The landmark {twice[0]} is given twice. Keep one.")
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"Unknown landmark {unknown[0]!r}. Use {', '.join(known)}.")
        return cls(**dict(zip(names, points.points, strict=True)), spaces=None)

    def with_spaces(self, spaces: RibSpaces | None, notes: list[str]) -> "Landmarks":
        """Add the spaces that an image shows, unless a landmark on the sternum is surer."""
        if spaces is None or not self.sternal():
            return replace(self, spaces=spaces)
        name, point = list(self.sternal().items())[-1]
        rise = point[2] - spaces.fourth[2]
        where = f"The given {name} lies {abs(rise):.0f} mm {'above' if rise > 0 else 'below'} it"
        if self.fourth_space is None and spaces.sd_mm < NOTCH_SD_MM:
            notes.append(
                f"The sites follow the image's fourth space, which is surer. {where}. To overrule "
                "the image, give the landmark fourth_space."
            )
            return replace(self, spaces=spaces)
        notes.append(f"The sites follow the landmarks, not the image's fourth space. {where}.")
        # A palpated level still takes the sternum's midline from the image.
        is_felt = self.fourth_space is not None
        return replace(self, spaces=replace(spaces, fifth=None) if is_felt else None)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Landmarks":
        """From what JSON keeps of `dataclasses.asdict`."""

        def with_arrays(table: Mapping[str, Any]) -> dict[str, Any]:
            return {k: np.array(v, float) if isinstance(v, list) else v for k, v in table.items()}

        spaces = stored["spaces"] and RibSpaces(**with_arrays(stored["spaces"]))
        return replace(cls(**with_arrays(stored)), spaces=spaces)

    def moved(self, move: Callable[[Floats], Floats]) -> "Landmarks":
        """`move` takes and gives (k, 3) points."""

        def points_of(owner: object) -> dict[str, Any]:
            own = vars(owner).items()
            return {name: move(at[None])[0] for name, at in own if isinstance(at, np.ndarray)}

        spaces = self.spaces and replace(self.spaces, **points_of(self.spaces))
        return replace(self, **points_of(self), spaces=spaces)

    def given(self) -> dict[str, Floats]:
        return {name: at for name, at in vars(self).items() if at is not None and name != "spaces"}

    def sternal(self) -> dict[str, Floats]:
        """Those of the given that lie on the sternum."""
        return {
            name: at for name, at in self.given().items() if name not in ("shoulders", "crotch")
        }


@dataclass(frozen=True, eq=False)
class BodyFrame:
    """`axes` (3, 3) has rows left, back and up. The height runs from shoulders to crotch.

    The reference point (3,) lies a quarter of the height below the shoulders, over the centre of
    the section at half height. `inferred` names the landmarks that were neither seen nor given.
    """

    reference: Floats
    axes: Floats
    height_mm: float
    inferred: tuple[str, ...] = ()

    @property
    def scale(self) -> float:
        """What takes this body's lengths to those of a body of standard height."""
        return STANDARD_HEIGHT_MM / self.height_mm

    def to_body(self, points: Floats) -> Floats:
        """(..., 3): mm left, back and up from the reference point."""
        return (points - self.reference) @ self.axes.T

    def to_world(self, points: Floats) -> Floats:
        return points @ self.axes + self.reference

    def standardised(self, points: Floats) -> Floats:
        """(..., 3): as `to_body`, scaled to the standard height."""
        return self.scale * self.to_body(points)
