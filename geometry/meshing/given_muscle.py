"""Mesh a user-supplied myocardium, and the cavities that it encloses, with tetrahedra."""

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.mesh import Mesh, connected_cells
from leadshift.geometry.organs.fit_to_chest import depth_under
from leadshift.geometry.organs.given_heart import GivenHeart
from leadshift.geometry.regions import Region

from .filling import fill
from .remeshing import remesh

_ISLAND = 0.05  # a smaller share of a region, apart from the rest, is an error of labelling


def mesh_muscle(heart: GivenHeart, ventricles_mm: float, atria_mm: float) -> Mesh:
    """Faces follow the muscle as a whole. Atria and ventricles are told by each cell's centre."""

    def in_atria(points: Floats) -> Bools:
        if heart.atria is None:
            return np.zeros(len(points), dtype=bool)
        return depth_under(heart.ventricles, points) < np.minimum(
            depth_under(heart.atria, points), 0
        )

    def size(points: Floats) -> Floats:
        sizes = np.full(len(points), ventricles_mm, dtype=float)
        if heart.atria and atria_mm != ventricles_mm:
            sizes[heart.atria.contains(points) | (heart.atria.distance(points) < 1)] = atria_mm
        return sizes

    points, cells = fill(remesh(heart.muscle, size, "the heart"), size)
    regions = np.where(in_atria(points[cells].mean(axis=1)), Region.ATRIA, Region.VENTRICLES)
    if heart.atria:
        _merge_islands(cells, regions, Region.ATRIA, Region.VENTRICLES)
        _merge_islands(cells, regions, Region.VENTRICLES, Region.ATRIA)
    return Mesh(points, cells, regions)


def _merge_islands(cells: Ints, regions: Ints, region: Region, other: Region) -> None:
    own = np.flatnonzero(regions == region)
    piece = connected_cells(cells[own])
    touching = piece[np.isin(cells[own], cells[regions == other]).any(axis=1)]
    is_small = np.bincount(piece)[piece] < _ISLAND * len(own)
    regions[own[is_small & np.isin(piece, touching)]] = other
