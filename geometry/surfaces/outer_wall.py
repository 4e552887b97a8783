"""Extract the skin from a thresholded CT's surface, which also includes the lungs and table."""

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.mesh import connected_cells, without_unused
from leadshift.geometry.surface import Surface

from .rays import Target
from .voxels import cell_index, coarsened

_LEAST_SHARE = 0.04  # of the area; armpits and folds hide less, and are skin
_CELL_MM = 4.0  # thinner than a chest wall, so that one triangle can stand for its cell
_TABLE_MM = 90.0  # from front to back, a table is thinner than this and a chest is not
# Nearly level, so that lungs that the image cuts open above are hidden too.
_TURNS = np.radians(np.arange(7, 360, 22.5))
_DIRECTIONS = np.c_[np.cos(_TURNS), np.sin(_TURNS), np.resize([0.04, -0.04], len(_TURNS))]


def outer_wall(surface: Surface) -> tuple[Surface, list[str]]:
    """The surface without large inner walls or a table, and notes. Others come back as they are.

    Where a cavity opened to the outside there is now a hole, for `repair` to fill.
    """
    notes = []
    if 100 < np.ptp(surface.points, axis=0).max() < 5000:  # else the unit is wrong
        for find, what in (
            (_table, "a flat part behind the body, such as a table"),
            (_inner_walls, "inner walls, such as the lungs'"),
        ):
            areas = np.linalg.norm(surface.area_vectors, axis=1)
            if areas.any() and (faces := find(surface, areas)).any() and not faces.all():
                share = areas[faces].sum() / areas.sum()
                surface = Surface(*without_unused(surface.points, surface.triangles[~faces]))
                notes.append(f"Left out {what}: {share:.0%} of the area.")
    return surface, notes


def _table(surface: Surface, areas: Floats) -> Bools:
    piece, y = connected_cells(surface.triangles), surface.points[surface.triangles[:, 0], 1]
    large = np.flatnonzero(np.bincount(piece, areas) > _LEAST_SHARE * areas.sum())
    spans = {number: (y[piece == number].min(), y[piece == number].max()) for number in large}
    backs = [back for front, back in spans.values() if back - front > _TABLE_MM]
    behind = [
        number for number, span in spans.items() if np.mean(span) > max(backs, default=np.inf) - 20
    ]
    return np.isin(piece, behind)


def _inner_walls(surface: Surface, areas: Floats) -> Bools:
    # Most surfaces have none, which a sample on a coarse copy tells at little cost.
    coarse = coarsened(surface)
    weights = np.linalg.norm(coarse.area_vectors, axis=1)
    sample = np.random.default_rng(0).choice(len(weights), 500, p=weights / weights.sum())
    centres = coarse.points[coarse.triangles[sample]].mean(axis=1)
    if _hidden(Target(coarse), centres).mean() < _LEAST_SHARE:
        return np.zeros(len(areas), dtype=bool)
    centres = surface.points[surface.triangles].mean(axis=1)
    cells = cell_index(centres, _CELL_MM)
    hidden = _hidden(Target(surface), centres[np.unique(cells, return_index=True)[1]])[cells]
    if hidden.any():
        patch = connected_cells(surface.triangles[hidden])
        hidden[hidden] = (np.bincount(patch, areas[hidden]) > _LEAST_SHARE * areas.sum())[patch]
    return hidden


def _hidden(target: Target, points: Floats) -> Bools:
    """Whether the surface surrounds each point on all sides."""
    hidden = np.ones(len(points), dtype=bool)
    for direction in _DIRECTIONS:
        if hidden.any():
            hidden[hidden] = np.isfinite(target.reach(points[hidden] + 0.01 * direction, direction))
    return hidden
