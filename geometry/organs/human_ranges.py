"""Check given organs against human ranges: refuse impossible ones, and note unusual ones."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface

from .cavities import NO_CAVITIES, Cavities, centre_of, find_cavities
from .fit_to_chest import Chest
from .sides import MIRROR, require_stated_side
from .ventricles import USUAL_AXES

_LEAST_CAVITIES = 0.15  # over the muscle; a thick heart at the end of systole has more
_MOST_TILT_DEG = 60


@dataclass(frozen=True)
class VolumeRange:
    """In ml. `possible` reaches from an infant to the worst disease."""

    subject: str
    usual: tuple[float, float]
    possible: tuple[float, float]
    advice: str

    def notes(self, volume_mm3: float) -> list[str]:
        ml = volume_mm3 / 1000
        finding = (
            f"{self.subject} {ml:,.0f} ml, where most adults have {self.usual[0]:,} to "
            f"{self.usual[1]:,} ml."
        )
        if not self.possible[0] <= ml <= self.possible[1]:
            raise InputError(f"{finding} No one has that. {self.advice}")
        return [] if self.usual[0] <= ml <= self.usual[1] else [f"{finding} {self.advice}"]


MUSCLE = VolumeRange(
    "The ventricles' muscle is",
    (70, 300),
    (5, 1000),
    "Check that it has all its parts, and neither blood nor atria.",
)
CAVITIES = VolumeRange(
    "The ventricles' cavities hold", (70, 500), (2, 1500), "Check the endocardium."
)
ATRIA = VolumeRange(
    "The atria's muscle is", (15, 130), (1, 400), "Check that both are there, without vessels."
)
LUNGS = VolumeRange(
    "The lungs hold", (2000, 7000), (50, 12_000), "Check that both are whole, and nothing else."
)


def check_ventricles(muscle: Surface, chest: Chest, dextrocardia: bool) -> list[str]:
    """Notes on ventricles that lie in their chest; refuses those that cannot be right."""
    cavities = find_cavities(muscle)
    require_hollow(cavities)
    notes = MUSCLE.notes(muscle.volume) + CAVITIES.notes(sum(cavities.volumes))
    if len(cavities.linings) == 1:
        notes.append(
            "The ventricles have one cavity, not two. If a ventricle or the septum is missing, "
            "the ECG is no whole heart's: add it to anatomy.ventricles."
        )
    elif len(cavities.linings) > 2:
        notes.append(
            f"The ventricles have {len(cavities.linings)} cavities, not two. Atria among them "
            "would beat as ventricle: give those as anatomy.atria."
        )
    if (to_apex := cavities.to_apex) is None:
        notes.append(
            "A cavity of the ventricles has no opening, so their long axis is a guess. If atria "
            "are part of this muscle, they beat as ventricle: give those as anatomy.atria."
        )
    if len(cavities.linings) > 2:
        to_apex = None
    require_stated_side(centre_of(muscle), to_apex, chest, dextrocardia)
    if to_apex is not None and (tilt := _tilt_deg(to_apex, dextrocardia)) > _MOST_TILT_DEG:
        finding = f"The heart's apex points {tilt:.0f}° away from the usual direction"
        if tilt > 90:
            raise InputError(
                f"{finding}, as no one's does. Give the heart in the torso's frame; or, if it is "
                "in a frame of its own, set anatomy.place_heart = true."
            )
        notes.append(
            f"{finding}, so its left and right may be mistaken. If it is in its own frame, set "
            "anatomy.place_heart."
        )
    return notes


def _tilt_deg(to_apex: Floats, dextrocardia: bool) -> float:
    """The angle between a long axis and the usual one."""
    usual = -USUAL_AXES[2] * (MIRROR if dextrocardia else 1)
    return float(np.degrees(np.arccos(np.clip(to_apex @ usual, -1, 1))))


def require_hollow(cavities: Cavities) -> None:
    """A vessel's channel through a solid heart is no cavity."""
    blood, muscle = sum(cavities.volumes) / 1000, cavities.muscle.volume / 1000
    if blood < _LEAST_CAVITIES * muscle:
        figures = f": only {blood:.0f} ml is hollow, in {muscle:.0f} ml of muscle"
        raise InputError(NO_CAVITIES.format(figures=figures))
