"""The level of the fourth intercostal space: from labelled bones or a CT's, or else from organs."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .bones import Bones, RibLevel
from .chest_wall import SHEET_HU, ChestWall, chest_wall
from .fifth_space import fifth_space
from .front_grid import labelled_front
from .masks import union
from .names import BodyPart
from .numbered_ribs import level_by_numbers
from .rib_count import BESIDE_MM, RibCount, count_ribs
from .segments import Segmentation

_MIDDLE_SD_MM = 3.0  # of a space's middle, which differs from side to side
# The assumed chance of being a space off for a reason that the chain lacks, as with a cervical rib.
_MISCOUNT = {"plain": 0.03, "faint": 0.1, "no notch": 0.2}
_PLAIN, _SURE = 0.35, 0.9  # the least clarity of cartilages, and chance of a count, without a doubt
_USELESS_SD_MM = 22.0  # the lungs or the outline tell as much
# From a landmark up to the fourth space, in an adult.
_ABOVE_LUNG_APEX_MM, _ABOVE_HEART_MM = -140.0, 15.0


def level_from_bones(segmentation: Segmentation) -> RibLevel | None:
    """The surest of what numbered ribs, other labelled bones and a CT give."""
    levels = [_from_labels(segmentation)]
    if wall := segmentation.ct_wall:
        levels.append(level_on(wall, count_ribs(wall), "the CT's"))
    found = sorted((one for one in levels if one), key=lambda one: one.sd_mm)
    if not found or found[0].sd_mm > _USELESS_SD_MM:
        return None
    best, other = found[0], found[-1]
    if (apart := abs(other.z - best.z)) <= 2 * np.hypot(best.sd_mm, other.sd_mm):
        return best
    sd = float(np.hypot(best.sd_mm, apart / np.sqrt(2)))  # either is as likely to be wrong
    doubt = f"By {other.source}, it is at z = {other.z:.0f} mm, so check the count."
    bones = best.bones and replace(best.bones, sd_mm=sd)
    return replace(best, sd_mm=sd, bones=bones, doubts=(*best.doubts, doubt))


def level_on(wall: ChestWall, count: RibCount, whose: str) -> RibLevel:
    """The level that a count gives, with its doubts. `whose` bones they are goes into its note."""
    plain, doubts, miscount = count.clarity >= _PLAIN, [], _MISCOUNT["plain"]
    source = f"{whose} ribs, counted from the sternal notch"
    if not count.notch_seen:
        source, miscount = f"{whose} ribs and sternum", miscount + _MISCOUNT["no notch"]
        doubts.append(
            "The image does not show the sternal notch, so the ribs cannot be counted from the "
            "top, and the level may be a space off."
        )
    if not plain:
        source, miscount = f"{whose} sternum", miscount + _MISCOUNT["faint"]
        doubts.append(
            "The ribs' cartilages are faint or missing, so the level rests on the sternum's "
            "usual proportions."
        )
    elif count.sure < _SURE:
        doubts.append("The ribs' spacing and the sternum's ends fit more than one count.")
    apart = float(count.gaps_mm[3:5].mean())
    sd = float(
        np.linalg.norm([count.sd_mm, _MIDDLE_SD_MM, wall.slice_mm / 4, np.sqrt(miscount) * apart])
    )
    x, y = (
        float(np.interp(count.fourth, wall.z, values))
        for values in (wall.midline, wall.y[len(wall.across) // 2])
    )
    fifth = fifth_space(wall, count) if plain and count.sure >= _SURE else None
    bones = _picture(wall, count, sd)
    return RibLevel(count.fourth, sd, source, (x, y), fifth, apart, bones, tuple(doubts))


def level_from_organs(segmentation: Segmentation) -> RibLevel | None:
    """By the top of the lungs; else by the heart; else by where the lungs are broadest."""
    lungs = segmentation.mask(BodyPart.LUNG)
    heart = segmentation.mask(BodyPart.WHOLE_HEART, BodyPart.MYOCARDIUM, BodyPart.LEFT_VENTRICLE)
    if lungs is not None:
        lungs = lungs.thinned(4)
        z, (bottom, top) = lungs.points[:, 2], lungs.cuts(0.3)
        rows = np.arange(z.min() - 5, z.max() + 15, 10)
        areas = ndimage.uniform_filter1d(np.histogram(z, rows)[0].astype(float), 3)
        if np.isinf(top) and np.ptp(z) > 150:
            apex = rows[1:][areas > 0.08 * areas.max()].max()  # the trachea above is narrower
            return RibLevel(
                float(min(apex, z.max())) + _ABOVE_LUNG_APEX_MM, 20.0, "the top of the lungs"
            )
    if heart is not None:
        return RibLevel(float(heart.points[:, 2].mean()) + _ABOVE_HEART_MM, 25.0, "the heart")
    if lungs is not None and lungs.ml > 800:
        broadest = rows[areas.argmax()] + 5
        if bottom + 20 < broadest < top - 20:
            return RibLevel(broadest, 35.0, "the lungs' largest section")
    return None


def _from_labels(segmentation: Segmentation) -> RibLevel | None:
    bone = segmentation.mask(BodyPart.RIB, BodyPart.STERNUM)
    cartilage = segmentation.mask(BodyPart.CARTILAGE)
    if bone is None:
        return None
    numbered = level_by_numbers(segmentation, union([bone, cartilage]) if cartilage else bone)
    if numbered:
        return numbered
    wall = chest_wall(labelled_front(bone, cartilage))
    return level_on(wall, count_ribs(wall), "the labelled") if wall else None


def _picture(wall: ChestWall, count: RibCount, sd_mm: float) -> Bones:
    def at(z: float, across: float) -> tuple[float, float]:
        return float(np.interp(z, wall.z, wall.midline)) + across, z

    seen = wall.z[np.isfinite(wall.hu[len(wall.across) // 2])]
    ribs = {
        number: np.array([at(z, -BESIDE_MM), at(z, BESIDE_MM)])
        for number, z in enumerate(count.ribs, 1)
        if seen[0] <= z <= seen[-1]
    }
    return Bones(
        ((wall.hu - SHEET_HU[0]) / np.ptp(SHEET_HU)).astype(np.float32),
        (wall.midline + wall.across[:, None]).astype(np.float32),
        wall.z,
        ribs,
        np.array(at(count.notch, 0)) if count.notch_seen else None,
        count.fourth,
        sd_mm,
    )
