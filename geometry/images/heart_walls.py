"""A patient's heart from its labelled myocardium, adding walls that segmentation tools omit."""

import re
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from leadshift.common.arrays import Bools
from leadshift.common.errors import InputError
from leadshift.geometry.organs.given_heart import SPAN_MM, GivenHeart
from leadshift.geometry.organs.muscle_grid import (
    ATRIAL_WALL_MM,
    MuscleGrid,
    connected,
    sealed,
    thickened,
)

from .masks import Mask, union
from .names import CHAMBERS, LESION, ZONE, BodyPart, words
from .segments import Segmentation

RIGHT_WALL_MM = 4.0
_IN_WALL_MM = 10.0  # from healthy muscle, for the nearest tenth of a part of the wall
_LINED = 0.55  # of the right cavity's surface; the septum alone lines about a third
_SOLID = 0.45  # the largest ball in a solid is wider than this, against the ball of its volume


def with_hollow_labels_as_muscle(segmentation: Segmentation) -> Segmentation:
    """By a heart or a ventricle, some people mean the solid and others its wall."""
    if segmentation.mask(BodyPart.MYOCARDIUM) is not None:
        return segmentation
    for parts in (BodyPart.WHOLE_HEART,), (BodyPart.LEFT_VENTRICLE, BodyPart.RIGHT_VENTRICLE):
        if (mask := segmentation.mask(parts[0])) is not None and _is_hollow(mask):
            walls = [segment for segment in segmentation.segments if segment.part in parts]
            names = " and ".join(segment.name for segment in walls)
            muscle = (replace(wall, part=BodyPart.MYOCARDIUM, tissue=None) for wall in walls)
            note = f"Being hollow, {names} is read as the ventricles' muscle."
            segments = *segmentation.without(*parts).segments, *muscle
            return replace(segmentation, segments=segments, notes=(*segmentation.notes, note))
    return segmentation


def with_whole_walls(segmentation: Segmentation) -> Segmentation:
    """With scars and papillary muscles as parts of any labelled wall that they lie in."""
    segments, notes = list(segmentation.segments), list(segmentation.notes)
    for number, segment in enumerate(segments):
        if segment.part is not BodyPart.WALL_PART or segment.tissue:
            continue
        points, gaps = segment.mask.thinned(3).points, {BodyPart.SOFT_ORGAN: _IN_WALL_MM}
        for part in BodyPart.MYOCARDIUM, BodyPart.ATRIAL_WALL:
            if (wall := segmentation.mask(part)) is not None:
                gaps[part] = np.quantile(KDTree(wall.thinned(3).points).query(points)[0], 0.1)
        segments[number] = replace(segment, part=min(gaps, key=gaps.__getitem__))
        if re.search(rf"\b({LESION}|{ZONE}|lesions?|zone)\b", words(segment.name)):
            is_muscle = segments[number].part is not BodyPart.SOFT_ORGAN
            notes.append(
                f"{segment.name} {'beats as healthy muscle' if is_muscle else 'is not used'}: only "
                "[scar] makes a scar."
            )
    return replace(segmentation, segments=tuple(segments), notes=tuple(notes))


def labelled_heart(
    segmentation: Segmentation, notes: list[str], with_atria: bool = True
) -> GivenHeart | None:
    """The heart, if its muscle is labelled."""
    if (muscle := segmentation.mask(BodyPart.MYOCARDIUM)) is None:
        return None
    if not _is_hollow(muscle):
        raise InputError(
            f"The ventricles' label is a solid of {muscle.ml:.0f} ml, with no cavities. If it is "
            'the whole heart, give it the meaning "heart" under [anatomy.labels].'
        )
    parts = BodyPart.MYOCARDIUM, BodyPart.ATRIAL_WALL, *CHAMBERS
    # Specks that a network mislabels far away would make the grid as large as the body.
    masks = [segment.mask for segment in segmentation.segments if segment.part in parts]
    points = union(masks).pieces(0.01).thinned(3).points
    if (span := np.ptp(points, axis=0).max()) > SPAN_MM[1]:
        raise InputError(
            f"The heart's labels span {span:.0f} mm, but a heart spans {SPAN_MM[1]} mm at most. "
            "Check which labels mean muscle and chambers."
        )
    grid = MuscleGrid.around(np.array([points.min(axis=0) - 6, points.max(axis=0) + 6]))

    def cubes(*parts: BodyPart) -> Bools:
        mask = segmentation.mask(*parts)
        return np.zeros(grid.shape, dtype=bool) if mask is None else _smooth_cubes(mask, grid)

    below, right = cubes(BodyPart.MYOCARDIUM), cubes(BodyPart.RIGHT_VENTRICLE)
    above = cubes(BodyPart.ATRIAL_WALL)
    if right.any():
        # Where blood meets blood, a valve stays open.
        wall = _around(right, RIGHT_WALL_MM)
        wall &= below | ~cubes(BodyPart.LEFT_VENTRICLE, BodyPart.ATRIUM, BodyPart.BLOOD)
        if below[wall & _around(right, 2)].mean() < _LINED:
            below |= wall
            notes.append(
                f"The right ventricle has no labelled wall, so it got {RIGHT_WALL_MM:g} mm."
            )
    pools = [segment.mask for segment in segmentation.segments if segment.part is BodyPart.ATRIUM]
    if with_atria and not above.any() and len(pools) >= 2:
        for pool in pools:
            above |= _around(_smooth_cubes(pool, grid), ATRIAL_WALL_MM)
        above &= ~(right | cubes(BodyPart.LEFT_VENTRICLE))
        notes.append(f"The atria have no labelled walls, so they got {ATRIAL_WALL_MM:g} mm.")
    below = connected(sealed(thickened(sealed(below))), "ventricles", notes)
    ventricles = grid.surface(below)
    if not (with_atria and above.any()):
        return GivenHeart(ventricles, ventricles)
    above = connected(sealed(thickened(sealed(above & ~below))), "atria", notes)
    return GivenHeart(grid.surface(sealed(below | above)), ventricles, grid.surface(above))


def _is_hollow(label: Mask) -> bool:
    coarse = label.thinned(3.2).padded(1)
    radius = ndimage.distance_transform_edt(coarse.voxels, coarse.spacing).max()
    return bool(radius < _SOLID * np.cbrt(1000 * coarse.ml * 3 / (4 * np.pi)))


def _smooth_cubes(mask: Mask, grid: MuscleGrid) -> Bools:
    """The cubes within a label, without its voxels' steps but with its volume."""
    affine = np.eye(4)
    affine[:3, 3] = grid.origin
    target = Mask(np.empty(grid.shape, dtype=bool), affine)
    given = mask.on_grid_of(target)
    near = ndimage.maximum_filter(given, 5)
    if given.any():
        depth = mask.distance(1.0)(target.where(near).points)
        near[near] = depth <= np.quantile(depth, given.sum() / len(depth))
    return near


def _around(pool: Bools, mm: float) -> Bools:
    """The cubes outside a pool that lie this near it."""
    reach = np.linalg.norm(np.indices((2 * int(mm) + 1,) * 3) - int(mm), axis=0) <= mm + 0.4
    rim = pool & ~ndimage.binary_erosion(pool)
    return ndimage.binary_dilation(rim, reach) & ~pool
