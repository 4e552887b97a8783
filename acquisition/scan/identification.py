"""What the marks on a scanned torso are: a sticker on the sternal notch, and electrodes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools
from leadshift.geometry.choices import Sex
from leadshift.geometry.clouds.electrode_detection import Mark
from leadshift.geometry.clouds.electrode_naming import name_marks
from leadshift.geometry.clouds.notch_sticker import near_notch, why_not_notch
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import MeasuredTorso
from leadshift.geometry.torso.standard_sites import place

_SAME_MM = 15.0  # a mark this near to a pick is the thing that was picked


@dataclass(frozen=True, eq=False)
class Identified:
    """`landmarks` are the picked ones, with any notch that a sticker shows."""

    electrodes: dict[str, Mark]
    landmarks: Landmarks
    notes: list[str]


def identify(
    marks: list[Mark],
    picks: dict[str, Mark],
    landmarks: Landmarks,
    torso: Surface,
    body: MeasuredTorso,
    seen: Bools,
    sex: Sex | None,
) -> Identified:
    """Tell the sticker from the electrodes. `seen` (n,) marks the torso's nodes that were in view.

    Picked electrodes and landmarks override what is found.
    """
    stickers = [mark for mark in near_notch(marks, body) if not _is_picked(mark, picks)]
    notch = landmarks.sternal_notch
    # What may be the sticker is no electrode, even if it is too uncertain to mark the notch.
    others = [mark for mark in marks if mark not in stickers]
    if notch is not None:
        others = [mark for mark in others if np.linalg.norm(mark.point - notch) > _SAME_MM]
    unseen = KDTree(torso.points[~seen])

    def named(landmarks: Landmarks) -> dict[str, Mark]:
        standard = place(torso, "standard", landmarks, sex=sex, body=body)
        on_trunk = place(torso, "mason-likar", landmarks, sex=sex, body=body).electrodes
        sites = standard.electrodes.select(CHEST).points
        return name_marks(others, standard, on_trunk, unseen.query(sites)[0])

    def with_picks(found: dict[str, Mark]) -> dict[str, Mark]:
        return {name: mark for name, mark in found.items() if not _is_picked(mark, picks)} | picks

    reason = None
    if notch is not None or not stickers:
        found = named(landmarks)
    else:
        with_notch = replace(landmarks, sternal_notch=stickers[0].point)
        found = named(with_notch)
        unpicked = [mark for mark in marks if not _is_picked(mark, picks)]
        sites = place(torso, landmarks=with_notch, sex=sex, body=body).electrodes
        if reason := why_not_notch(stickers, with_picks(found), sites, unpicked, body):
            found = named(landmarks)
        else:
            landmarks = with_notch
    notes = _notch_notes(landmarks, reason, sex) + _mark_notes(others, found)
    return Identified(with_picks(found), landmarks, notes)


def _is_picked(mark: Mark, picks: dict[str, Mark]) -> bool:
    return any(np.linalg.norm(pick.point - mark.point) <= _SAME_MM for pick in picks.values())


def _notch_notes(landmarks: Landmarks, reason: str | None, sex: Sex | None) -> list[str]:
    if landmarks.fourth_space is not None:
        return []
    if landmarks.sternal_notch is not None:
        return [] if sex else ["The fourth space lies nearer the notch in women. Give --sex."]
    if reason:
        return [
            f"No sticker is taken for the sternal notch, since {reason}. If there is one on the "
            "notch, pick it and give --landmarks."
        ]
    return [
        "No sticker was found where the sternal notch could be, so the ribs' level is unsure. Put "
        "a coloured one on the notch and scan in colour, or pick the notch and give --landmarks."
    ]


def _mark_notes(spots: list[Mark], found: dict[str, Mark]) -> list[str]:
    notes = []
    if spare := sum(
        not s.natural and s.blot is not None and s.blot.enclosed and s not in found.values()
        for s in spots
    ):
        notes.append(
            f"Coloured spots that do not lie as electrodes do, and are left out: {spare}. "
            "If they are electrodes, pick them and give --electrodes."
        )
    if {"V3R", "V4R"} <= set(found) and not {"V3", "V4"} & set(found):
        notes.append(
            "The chest electrodes run to the patient's right. If they were on the left, the "
            "frames are mirrored, as a Kinect v2's are: give --mirrored."
        )
    return notes
