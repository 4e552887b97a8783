"""Map a position on one torso to the corresponding position on another.

One chest is scaled onto the other by its breadth, its depth and the torso's height, aligned at the
level of V1 and V2. The skin around the chest electrodes is then warped until electrodes of the same
name coincide, because they are the only points known to lie over the same ribs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface

from .measure import MeasuredTorso, measure_body

PULL_MM = 100.0  # the pull of an electrode falls by a factor e over this distance
SAME_TORSO_MM = 5.0


@dataclass(frozen=True, eq=False)
class Torso:
    """A measured skin. `anchors` (6, 3) are V1-V6.

    `centre` (3,) is the chest's, in the body's frame; `size` (3,) is breadth, depth and height.
    """

    skin: Surface
    body: MeasuredTorso
    anchors: Floats
    centre: Floats
    size: Floats


def anchored_torso(skin: Surface, electrodes: Electrodes) -> Torso:
    """Measure a torso for `carry`, with its own V1-V6 as the anchors."""
    body, anchors = measure_body(skin), skin.closest(electrodes.select(CHEST).points)[0]
    ring = body.section(float(body.frame.to_body(anchors[:2])[:, 2].mean())).points
    low, high = ring.min(axis=0), ring.max(axis=0)
    return Torso(
        skin, body, anchors, (low + high) / 2, np.r_[(high - low)[:2], body.frame.height_mm]
    )


def carry(points: Floats, source: Torso, target: Torso) -> Floats:
    """(k, 3): the places on the target's skin that answer to (k, 3) points on the source's."""

    def stretched(points: Floats) -> Floats:
        shares = (source.body.frame.to_body(points) - source.centre) / source.size
        return target.body.frame.to_world(target.centre + shares * target.size)

    def pull(points: Floats) -> Floats:
        return np.exp(-cdist(points, source.anchors) / PULL_MM)

    misses = target.anchors - stretched(source.anchors)
    strengths = np.linalg.lstsq(pull(source.anchors), misses)[0]
    return target.skin.closest(stretched(points) + pull(points) @ strengths)[0]


def lies_on(skin: Surface, other: Surface) -> bool:
    """Whether `skin` is a meshing of `other`, or of a part of it, in the same frame."""
    return bool(np.average(other.distance(skin.points), weights=skin.node_areas) < SAME_TORSO_MM)
