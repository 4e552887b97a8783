"""The level of the fourth intercostal space: from labelled bones or a CT's, or else from organs."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from leadshift.geometry.torso.bones import Bones

from .chest_wall import SHEET_HU, ChestWall, chest_wall
from .fifth_space import fifth_space
from .front_grid import labelled_front
from .labelled_ribs import level_by_gaps, level_by_numbers
from .masks import union
from .names import BodyPart
from .rib_count import BESIDE_MM, PLAIN, RibCount, count_ribs
from .rib_level import RibLevel
from .segments import Segmentation

_MIDDLE_SD_MM = 3.0  # of a space's middle, which differs from side to side
# The assumed probability of being a space off for a reason outside the model, as a cervical rib.
_MISCOUNT = {"plain": 0.03, "faint": 0.1, "no notch": 0.2}
_SURE = 0.9  # a count that is less probable than this gets a caveat
_USELESS_SD_MM = 30.0  # the organs or the outline tell as much
# From a landmark up to the fourth space, in an adult.
_ABOVE_LUNG_APEX_MM, _ABOVE_HEART_MM = -140.0, 15.0


def level_from_bones(segmentation: Segmentation) -> RibLevel | None:
    """The surest of what numbered ribs, other labelled bones and a CT give."""
    levels = _from_labels(segmentation)
    if wall := segmentation.ct_wall:
        levels.append(_level_on(wall, "the CT's"))
    best = min(levels, key=lambda one: one.sd_mm, default=None)
    if best is None or best.sd_mm > _USELESS_SD_MM:
        return None
    misfits = [abs(one.z - best.z) / np.hypot(one.sd_mm, best.sd_mm) for one in levels]
    if max(misfits) < 2:
        return best
    other = levels[int(np.argmax(misfits))]
    sd = float(np.hypot(best.sd_mm, (other.z - best.z) / np.sqrt(2)))  # either may be the wrong one
    caveat = f"By {other.source}, it is at z = {other.z:.0f} mm, so check the count."
    return replace(best, sd_mm=sd, caveats=(*best.caveats, caveat))


def _level_on(wall: ChestWall, whose: str) -> RibLevel:
    """The level that the count gives, with its caveats. `whose` names the bones in its note."""
    count = count_ribs(wall)
    plain, caveats, miscount = count.clarity >= PLAIN, [], _MISCOUNT["plain"]
    source = f"{whose} ribs, counted from the sternal notch"
    if not count.notch_seen:
        source, miscount = f"{whose} ribs and sternum", miscount + _MISCOUNT["no notch"]
        caveats.append(
            "The image does not show the sternal notch, so the ribs cannot be counted from the "
            "top, and the level may be a space off."
        )
    if not plain:
        source, miscount = f"{whose} sternum", miscount + _MISCOUNT["faint"]
        caveats.append(
            "The ribs' cartilages are faint or missing, so the level rests on the sternum's "
            "usual proportions."
        )
    elif count.sure < _SURE:
        caveats.append("The ribs' spacing and the sternum's ends fit more than one count.")
    apart = float(count.gaps_mm[3:5].mean())
    sd = float(
        np.linalg.norm([count.sd_mm, _MIDDLE_SD_MM, wall.slice_mm / 4, np.sqrt(miscount) * apart])
    )
    x, y = (
        float(np.interp(count.fourth, wall.z, values))
        for values in (wall.midline, wall.y[len(wall.across) // 2])
    )
    fifth = fifth_space(wall, count) if plain and count.sure >= _SURE else None
    bones = _picture(wall, count)
    return RibLevel(count.fourth, sd, source, (x, y), fifth, apart, bones, tuple(caveats))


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


def _from_labels(segmentation: Segmentation) -> list[RibLevel]:
    """By the ribs' numbers, and by counting as in a CT."""
    bone = segmentation.mask(BodyPart.RIB, BodyPart.STERNUM)
    cartilage = segmentation.mask(BodyPart.CARTILAGE)
    if bone is None:
        return []
    cage, sternum = (
        union([bone, cartilage]) if cartilage else bone,
        segmentation.mask(BodyPart.STERNUM),
    )
    numbered = level_by_numbers(segmentation, cage)
    if numbered and sternum is None:
        return [numbered]
    # Without a label of its own, the sternum may be part of the ribs'.
    wall = chest_wall(labelled_front(bone, cartilage))
    counted = _level_on(wall, "the labelled") if wall else level_by_gaps(cage, sternum)
    return [one for one in (numbered, counted) if one]


def _picture(wall: ChestWall, count: RibCount) -> Bones:
    def at(z: float, across: float) -> tuple[float, float]:
        return float(np.interp(z, wall.z, wall.midline)) + across, z + count.roll * across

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
    )
