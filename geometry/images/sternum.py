"""The course of the sternum: straight as seen from the front, and a gentle arc from the side."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats, Ints

from .best_paths import STEPS, best_paths
from .front_grid import CELL_MM

_OFF_CENTRE = int(60 / CELL_MM)  # in a body that is turned
_BREADTH = int(22 / CELL_MM)
_SHORTEST = int(50 / CELL_MM)
_LEAST_PLATE = 0.25  # under this, a row counts against a run
_SOLID = 0.8  # the least share of its rows that are bone
_LOPSIDED = -1.0
_BEND = (-0.002, 0.009)  # d²y/dz² in 1/mm: from a funnel chest to a barrel
_SLOPE = (-0.35, 1.0)  # dy/dz at its middle
_LEAN = 0.3  # the most of dx/dz


class Course(NamedTuple):
    """The sternum's column and layer in every row. Beyond its `run`, it goes straight on."""

    column: Floats
    layer: Floats
    run: slice

    @property
    def length_mm(self) -> float:
        return CELL_MM * (self.run.stop - self.run.start)


def sternum_course(plate: Floats) -> Course | None:
    """`plate` (i, j, k) is up to 1 in a plate of bone. None if no plate is long and unbroken."""
    gain = ndimage.uniform_filter1d(plate, _BREADTH, axis=0) - _LEAST_PLATE
    i, j, k = _best_run(gain).T
    if len(k) < _SHORTEST:
        return None
    # At its ends the run strays: onto a collarbone, the spine, a calcified costal arch, or a heart
    # with contrast. So the arc and the line are fitted in turn, each along the other.
    rows, layers = np.arange(plate.shape[2]), np.arange(plate.shape[1])
    column = np.interp(rows, k, i)
    for _ in range(3):
        columns = np.clip(np.rint(column), 0, len(gain) - 1).astype(int)
        arc, run = _arc(gain[columns, :, rows], j, k)
        if run.stop - run.start < _SHORTEST:
            return None
        front = (plate[:, :, run] * (np.abs(layers[:, None] - arc[run]) <= 3)).max(axis=1)
        column, symmetry = _line(front, float(np.median(column[run])), rows - rows[run].mean(), run)
    at = np.broadcast_arrays(column[run, None], arc[run, None] + np.arange(-3, 4), rows[run, None])
    section = ndimage.map_coordinates(gain, at, order=1, mode="nearest")
    off = best_paths(section[:, None], 0.3 * STEPS**2)[:, 0] - 3
    layer = arc + ndimage.gaussian_filter1d(np.interp(rows, rows[run], off), 4, mode="nearest")
    # A file of ribs is half gaps.
    is_solid = np.mean(section.max(axis=1) > 0) > _SOLID
    return Course(column, layer, run) if is_solid and symmetry > _LOPSIDED else None


def _best_run(gain: Floats) -> Ints:
    """(n, 3): the cells of the best path up the chest, which may start and end anywhere."""
    first = len(gain) // 2 - _OFF_CENTRE
    # Going up, the sternum leans back. A path that comes forward has started in the heart.
    back = np.arange(-2, 3)
    cost = 0.3 * np.abs(np.arange(-1, 2))[:, None] + np.where(back < 0, 0.4, 0.06) * back**2
    total = gain[first:-first].transpose(2, 0, 1).copy()
    for k in range(1, len(total)):
        total[k] += np.maximum(ndimage.grey_dilation(total[k - 1], structure=-cost), 0)
    k, i, j = map(int, np.unravel_index(total.argmax(), total.shape))
    total = np.pad(total, ((0, 0), (1, 1), (2, 2)), constant_values=-np.inf)
    cells = [(i + first, j, k)]
    while k > 0 and (before := total[k - 1, i : i + 3, j : j + 5] - cost[::-1, ::-1]).max() > 0:
        di, dj = divmod(int(before.argmax()), 5)
        k, i, j = k - 1, i + di - 1, j + dj - 2
        cells.append((i + first, j, k))
    return np.array(cells[::-1])


def _arc(section: Floats, j: Ints, k: Ints) -> tuple[Floats, slice]:
    """Of the parabolas through three of the cells (j, k), the one with the best unbroken stretch.

    `section` (rows, layers) is the gain.
    """
    rows = np.arange(len(section))
    triples = np.array(list(combinations(np.linspace(0, len(k) - 1, 20).astype(int), 3)))
    powers = (k[triples] - k.mean())[..., None] ** np.arange(3)
    middle, slope, half_bend = np.linalg.solve(powers, j[triples][..., None]).transpose(1, 0, 2)
    half_bend = np.clip(half_bend, *np.multiply(_BEND, CELL_MM / 2))
    arcs = middle + np.clip(slope, *_SLOPE) * (rows - k.mean()) + half_bend * (rows - k.mean()) ** 2
    along = ndimage.map_coordinates(section, np.broadcast_arrays(rows, arcs), order=1, cval=-1)
    sums = np.cumsum(np.pad(along, ((0, 0), (1, 0))), axis=1)
    stretches = sums - np.minimum.accumulate(sums, axis=1)
    best, stop = map(int, np.unravel_index(stretches.argmax(), sums.shape))
    start = int(sums[best, : stop + 1].argmin())
    slopes = np.gradient(arcs[best])[np.clip(rows, start, stop - 1)]
    # Below the sternum, the belly's wall falls straight down.
    arc = np.cumsum(np.where(rows < start, np.maximum(slopes, 0), slopes))
    return arc + np.mean((arcs[best] - arc)[start : stop + 1]), slice(start, stop)


def _line(front: Floats, near: float, heights: Floats, run: slice) -> tuple[Floats, float]:
    """The columns at `heights` of the line down the middle of `front` (columns, rows of `run`).

    With them comes the bone's symmetry about it: near 2 for a sternum, and -2 for a costal arch.
    """
    shifts, leans = np.arange(-10, 10.1, 0.5), np.linspace(-_LEAN, _LEAN, 31)
    lines = (near + shifts[:, None, None] + leans[:, None] * heights).reshape(-1, len(heights))
    # A collarbone is as broad as the sternum, but has no twin at the same distance from itself.
    front = ndimage.gaussian_filter(front, 1)
    symmetry = np.zeros_like(front)
    for cells in range(1, 3 * _BREADTH // 2):
        left, right = np.roll(front, cells, axis=0), np.roll(front, -cells, axis=0)
        symmetry += np.minimum(left, right) * (cells <= _BREADTH / 2) - np.abs(left - right)
    at = np.broadcast_arrays(lines[:, run], np.arange(front.shape[1]))
    scores = ndimage.map_coordinates(symmetry, at, order=1).mean(axis=1)
    return lines[scores.argmax()], float(scores.max() / front.max(axis=0).mean())
