"""The myocardium on a 1 mm voxel grid, where parts can be joined however they are triangulated."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import isosurface

from .pieces import joined, shells, winding

WIDEST_GAP_MM = 10.0  # between two parts of one muscle
ATRIAL_WALL_MM = 3.0
_MARGIN = 6
_BALL = ndimage.generate_binary_structure(3, 2)
_SPECK_MM3 = 500  # less muscle than this, apart from the rest, is no part of a wall
_LEAST_CAVITY_MM3 = 2000
_SOLID_ATRIUM_MM = 12.0  # the radius of a ball that fits in no atrial wall
_THIN = 0.8  # the blurred peak of a wall of 2.5 mm
_FIRM = 0.6  # a neck whose blurred peak is lower may vanish from the smooth surface
_EDGE_MM = 1.5


@dataclass(frozen=True)
class MuscleGrid:
    """`origin` is the centre of the first cube."""

    origin: Floats
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: Floats) -> "MuscleGrid":
        shape = np.ceil(np.ptp(points, axis=0)).astype(int) + 2 * _MARGIN
        return cls(points.min(axis=0) - _MARGIN + 0.37, tuple(shape.tolist()))  # off flat faces

    def inside(self, surface: Surface) -> Bools:
        """The cubes in which the surface's winding number is over a half."""
        blocks = -(-np.array(self.shape) // 3)
        middles = self.origin + 1 + 3 * np.indices(blocks.tolist()).reshape(3, -1).T
        coarse = winding(surface, middles)
        # It is smooth off the surface, so most blocks of 3 × 3 × 3 cubes take their middle's side.
        mixed = (surface.distance(middles) < 3**0.5) | (np.abs(coarse - 0.5) < 0.2)

        def by_cube(values: Bools) -> Bools:
            return values.reshape(blocks)[np.ix_(*(np.arange(n) // 3 for n in self.shape))]

        inside, undecided = by_cube(coarse > 0.5), by_cube(mixed)
        inside[undecided] = winding(surface, self.origin + np.argwhere(undecided)) > 0.5
        return inside

    def surface(self, muscle: Bools) -> Surface:
        """The smooth boundary of these cubes, with a shell for each closed cavity."""
        depth = 2.5 * (0.5 - _blurred(muscle))  # near the boundary, in mm

        def field(points: Floats) -> Floats:
            return ndimage.map_coordinates(depth, (points - self.origin).T, order=1, mode="nearest")

        cubes = np.argwhere(muscle)
        low, high = self.origin + cubes.min(axis=0), self.origin + cubes.max(axis=0)
        found = shells(isosurface(field, low, high, _EDGE_MM))
        return joined([s for s in found if not -_LEAST_CAVITY_MM3 < s.volume < _SPECK_MM3])


def sealed(muscle: Bools) -> Bools:
    """With cracks of up to 2 mm filled, as between parts that were smoothed one by one."""
    return ndimage.binary_closing(muscle, _BALL)


def thickened(muscle: Bools) -> Bools:
    """With 1 mm added to each side of walls under 2.5 mm, which no element could follow."""
    thin = muscle & (ndimage.maximum_filter(_blurred(muscle), 5) < _THIN)
    return muscle | ndimage.binary_dilation(thin, _BALL)


def hollowed(atria: Bools) -> Bools:
    """With only a wall left of each atrium that was given solid, or as a single sheet."""
    depth = ndimage.distance_transform_edt(atria)
    cores = ndimage.label(depth > ATRIAL_WALL_MM)[0]
    return atria & ~np.isin(cores, cores[depth > _SOLID_ATRIUM_MM])


def connected(muscle: Bools, name: str, notes: list[str]) -> Bools:
    """One piece, through which a beat can spread: gaps are bridged, and specks left out."""
    pieces = ndimage.label(muscle & (_blurred(muscle) > _FIRM))[0]
    sizes = np.bincount(pieces.ravel())[1:]
    if not len(sizes) or sizes.max() < _SPECK_MM3:
        raise InputError(
            f"The surfaces of the {name} enclose no muscle. Give the inner and the outer surface."
        )
    largest, *apart = (1 + i for i in np.argsort(-sizes) if sizes[i] >= _SPECK_MM3)
    whole = pieces == largest
    while apart:
        from_whole = ndimage.distance_transform_edt(~whole)
        gap, nearest = min((from_whole[pieces == piece].min() - 1, piece) for piece in apart)
        part = pieces == nearest
        ml = np.sum(muscle & ndimage.binary_dilation(part, _BALL)) / 1000
        if gap > WIDEST_GAP_MM:
            raise InputError(
                f"A part of {ml:.1f} ml lies {gap:.0f} mm from the rest of the "
                f"{name}, so no beat would reach it. Give all parts in one frame, add the one "
                "between them, or remove it."
            )
        across = from_whole + ndimage.distance_transform_edt(~part) <= gap + 3
        whole |= part | ndimage.binary_dilation(across & ~whole & ~part, _BALL)
        notes.append(
            f"Bridged {max(gap, 1):.0f} mm between a part of {ml:.1f} ml and the "
            f"rest of the {name}."
        )
        apart.remove(nearest)
    touching = ndimage.label(muscle | whole)[0]
    kept = touching == touching[whole][0]
    if (specks := np.sum(muscle & ~kept)) >= 50:
        notes.append(f"Left out {specks / 1000:.1f} ml of loose specks beside the {name}.")
    return kept


def _blurred(muscle: Bools) -> Floats:
    return ndimage.gaussian_filter(muscle.astype(float), 1.0)
