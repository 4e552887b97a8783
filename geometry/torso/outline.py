"""Shoulders and crotch, from the outline of a body seen from the front."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Bools, Floats

CELL_MM = 5.0


@dataclass(frozen=True, eq=False)
class Outline:
    """Which cells (rows of z, columns of x) are body. The midline is x = 0, the middle column.

    `halves` (rows,) is half the trunk's breadth without the arms, `half_breadth` is the chest's,
    and `row` is any row that crosses the chest.
    """

    x: Floats
    z: Floats
    body: Bools
    halves: Floats
    half_breadth: float
    row: int

    def ends(self, low: float, high: float) -> Floats:
        """(2,): z where the body ends below and above, in a band each side of the midline.

        The band runs from `low` to `high`, in half breadths.
        """
        across = np.abs(self.x) / self.half_breadth
        columns = self.body[:, (across >= low) & (across <= high)].T
        runs = np.array([run_through(column, self.row) for column in columns])
        quartered = np.sort(runs, axis=0)[len(runs) // 4 : len(runs) - len(runs) // 4]
        return self.z[0] + CELL_MM * (quartered.mean(axis=0) - 0.5)

    @property
    def shoulders(self) -> float:
        """z of the top of the shoulders, above the middle of the collarbones."""
        return float(self.ends(0.55, 0.8)[1])

    @property
    def crotch(self) -> float | None:
        """z where the legs part, if they do."""
        middle, thighs = self.ends(0, 0.06)[0], self.ends(0.4, 0.7)[0]
        return float(middle) if thighs < middle - 20 else None


def run_through(line: Bools, index: int) -> tuple[int, int]:
    """Start and stop of the run of True that holds `index`."""
    gaps = np.r_[-1, np.flatnonzero(~line), len(line)]
    return int(gaps[gaps < index].max()) + 1, int(gaps[gaps >= index].min())


def longest_run(line: Bools) -> tuple[int, int]:
    """Start and stop of the longest run of True."""
    gaps = np.r_[-1, np.flatnonzero(~line), len(line)]
    longest = np.diff(gaps).argmax()
    return int(gaps[longest]) + 1, int(gaps[longest + 1])


def central_widths(cells: Bools) -> Floats:
    """(rows,): the width in mm of each row's run across the midline."""
    middle = cells.shape[1] // 2
    return CELL_MM * np.array([np.diff(run_through(row, middle))[0] for row in cells])


def outline_of(x: Floats, z: Floats, body: Bools, core: Bools) -> Outline | None:
    """The outline, given the cells that are body and those that are trunk rather than arm."""
    widths = ndimage.median_filter(central_widths(core), 5)
    if not widths.any():
        return None
    wide = np.percentile(widths[widths > 0], 80)
    start, stop = longest_run(widths > 0.62 * wide)
    # A narrow waist parts the chest from wide hips, but not as a neck parts it from the head.
    neck = run_through(widths > 0.42 * wide, stop - 1)[1]
    if len(broad := np.flatnonzero(widths[stop:neck] > 0.72 * wide)):
        stop = run_through(widths > 0.62 * wide, stop + broad[-1])[1]
    # The chest lies from a third of its breadth to a whole breadth below the shoulders.
    chest = np.arange(stop - int(wide / CELL_MM), stop - int(wide / 3 / CELL_MM))
    chest = chest[chest >= start]
    if len(chest) < 5:
        return None
    return Outline(
        x, z, body, widths / 2, float(np.median(widths[chest])) / 2, int(np.median(chest))
    )
