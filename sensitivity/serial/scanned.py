"""Electrode moves between two scans, registered by skin and landmarks but never by electrodes.

The moves do not depend on the level of the ribs, so they are far more certain than a placement
verdict on either scan.
"""

from dataclasses import dataclass, field

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.clouds.same_body import match_bodies
from leadshift.geometry.electrodes import CHEST, LIMBS

from .first_map import FirstSites
from .moves import MeasuredMoves
from .visit import Visit

_PICKING_SD_MM = 3.0  # of the difference between two positions on one skin
_SLIDE_PER_MM = 3.0  # a chest that changed its shape, as by a breath, is matched too high or low
_LEAST_LIMB_MOVE_MM = 40.0


@dataclass(frozen=True, eq=False)
class ScannedMoves:
    """`limbs` has the new points, on the first body, of limb electrodes that went elsewhere."""

    chest: MeasuredMoves = field(default_factory=dict)
    limbs: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def scanned_moves(first: Visit, second: Visit, sites: FirstSites) -> ScannedMoves:
    """Of the electrodes that were measured both times; and of limbs whose kind of site changed."""
    if not (first.body and second.body and first.worn and second.worn):
        return ScannedMoves()
    seen = set(first.worn.measured().names) & set(second.worn.measured().names)
    if first.body.limbs != second.body.limbs:
        seen |= set(LIMBS) & set(second.worn.names)
    if not seen:
        return ScannedMoves()
    bodies = second.body, first.body
    match = match_bodies([b.given_skin or b.skin for b in bodies], [b.landmarks for b in bodies])
    if not match.is_same_body:
        note = (
            f"The two bodies differ by {match.apart_mm:.0f} mm, as another person or posture "
            "would, so the moves are estimated from the ECGs."
        )
        return ScannedMoves(notes=(note,))

    homes, skin = dict(zip((*LIMBS, *CHEST), sites.points, strict=True)), sites.prior.body.skin
    ends = {
        name: skin.closest(moved(second.worn[name], match.pose))[0][0] if name in seen else home
        for name, home in homes.items()
    }
    moves = sites.charts.moves_to(np.array([ends[name] for name in CHEST]))
    sd_mm = float(np.hypot(_PICKING_SD_MM, _SLIDE_PER_MM * match.apart_mm))
    gone = [n for n in LIMBS if np.linalg.norm(ends[n] - homes[n]) > _LEAST_LIMB_MOVE_MM]
    return ScannedMoves(
        {name: (move, sd_mm) for name, move in zip(CHEST, moves, strict=True) if name in seen},
        {name: ends[name] for name in gone},
    )
