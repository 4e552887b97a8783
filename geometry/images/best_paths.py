"""Smooth paths through a map, by Viterbi's algorithm."""

import numpy as np

from leadshift.common.arrays import Floats, Ints

STEPS = np.arange(-3, 4)  # in cells to the side, for each cell forward


def best_paths(gain: Floats, cost: Floats) -> Ints:
    """(length, paths): the cells that gather most of `gain` (length, paths, cells).

    `cost` is that of each of `STEPS`, and may differ along the length.
    """
    costs, reach = np.broadcast_to(cost, (len(gain), len(STEPS))), STEPS[-1]
    total, came_by = gain[0], np.zeros(gain.shape, dtype=int)
    for n in range(1, len(gain)):
        padded = np.pad(total, ((0, 0), (reach, reach)), constant_values=-np.inf)
        before = padded[:, np.arange(gain.shape[2])[:, None] + reach - STEPS] - costs[n]
        total, came_by[n] = gain[n] + before.max(axis=-1), STEPS[before.argmax(axis=-1)]
    paths = [total.argmax(axis=1)]
    for steps in came_by[:0:-1]:
        paths.append(paths[-1] - steps[np.arange(len(steps)), paths[-1]])
    return np.array(paths[::-1])
