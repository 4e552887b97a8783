"""The true sites of a virtual subject's chest electrodes, on ribs hidden from the rules.

Nothing here comes from `place`. The notch and the collarbones are ANSUR II's, as shares of the
trunk's height. The fourth space follows the sternum's length as palpation found it
(doi 10.1016/j.jelectrocard.2017.05.006), and as loosely as CT did (PubMed 26324175).
"""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.choices import Sex
from leadshift.geometry.torso.measure import MeasuredTorso
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM

SPACE_SD_MM = 3.5  # van Dam's, between subjects
# What V1 to V6 take of a change in the drop from V2 to V4.
DROP_SHARE = np.array([0, 0, 0.5, 1, 1, 1])

_ADULT_MM = 610.0  # the trunk's height, over both sexes
_NOTCH_SHARE, _NOTCH_SD_MM = 0.062, 10.0  # below the shoulders
_CLAVICLE_SHARE, _CLAVICLE_SD_MM = 0.16, 5.0  # from the midline to the middle of the collarbone
_STERNA_MM, _FOURTH_SPACES_MM = (0, 150, 260), (0, 116, 148)  # both below the notch
_STERNUM_MM, _STERNUM_SD_MM = 205.0, 20.0
_FOURTH_SPACE_SD_MM = 8.5  # at one length of sternum: it leaves the two correlated by 0.6
# From the notch to the fourth space on the public chests, and the trunk's height at which it holds.
_NOTCH_TO_FOURTH_MM = {"male": (131.0, 650.0), "female": (111.0, 580.0)}
_CAGE_EXPONENT = 0.65  # ANSUR II's, of the rib cage's height on the trunk's
# These are assumptions.
_FINGER_MM = 3.0
_EDGE_MM, _EDGE_SD_MM = 22.0, 3.0  # from the midline to an electrode beside the sternum
_SLOPE_SD_MM = 6.0  # how far the fifth space rises or falls on its way to V4
_AXILLA_SD_MM = 8.0

_PER_STERNUM = float(np.diff(_FOURTH_SPACES_MM)[-1] / np.diff(_STERNA_MM)[-1])
LEVEL_SD_MM = float(
    np.linalg.norm([_NOTCH_SD_MM, _PER_STERNUM * _STERNUM_SD_MM, _FOURTH_SPACE_SD_MM])
)


def usual_sites(body: MeasuredTorso) -> Floats:
    """(6, 3): V1 to V6 on the mean rib cage of people with this trunk."""
    height = body.frame.height_mm
    size = height / _ADULT_MM
    below_notch = np.interp(size * _STERNUM_MM, _STERNA_MM, _FOURTH_SPACES_MM)
    fourth = body.level(_NOTCH_SHARE) - below_notch
    rings = [body.section(fourth - drop * size * INTERCOSTAL_MM) for drop in DROP_SHARE[1:4]]
    ways = np.linspace(0, 0.8, 33)

    def way_to(x: float, ring: int) -> float:
        return float(np.interp(x, [rings[ring].around(way)[0] for way in ways], ways))

    edge, clavicle = way_to(size * _EDGE_MM, 0), way_to(_CLAVICLE_SHARE * height, 2)
    around = -edge, edge, (edge + clavicle) / 2, clavicle, (clavicle + 1) / 2, 1.0
    sites = [rings[ring].around(way) for ring, way in zip((0, 0, 1, 2, 2, 2), around, strict=True)]
    return body.frame.to_world(np.array(sites))


def own_ribs(random: np.random.Generator) -> tuple[Floats, float]:
    """How far up and left of the usual ones a person's sites lie, (6, 2), and their notch above.

    Both are in mm. The level of V1 and V2 has the standard deviation LEVEL_SD_MM, and the second
    is by how much their distance from the notch exceeds the usual.
    """
    notch, sternum, fourth, space, slope = random.normal(
        0, [_NOTCH_SD_MM, _STERNUM_SD_MM, _FOURTH_SPACE_SD_MM, SPACE_SD_MM, _SLOPE_SD_MM]
    )
    longer = _PER_STERNUM * sternum + fourth
    up = notch - longer - DROP_SHARE * (space + slope)
    edge, clavicle, axilla = random.normal(0, [_EDGE_SD_MM, _CLAVICLE_SD_MM, _AXILLA_SD_MM])
    left = -edge, edge, (edge + clavicle) / 2, clavicle, (clavicle + axilla) / 2, axilla
    return np.c_[up, left], float(longer)


def felt_notch(
    body: MeasuredTorso, fourth: Floats, sex: Sex, longer_mm: float, random: np.random.Generator
) -> Floats:
    """(3,): where a finger finds the notch of someone whose fourth space is level with (3,)."""
    usual_mm, usual_height = _NOTCH_TO_FOURTH_MM[sex]
    distance = usual_mm * (body.frame.height_mm / usual_height) ** _CAGE_EXPONENT + longer_mm
    along, across = random.normal(0, _FINGER_MM, 2)
    levels = body.frame.to_body(fourth)[2] + np.linspace(0, 1.1 * distance, 30)
    front = np.stack(np.broadcast_arrays(across, -400, levels), axis=-1)
    front[:, 1] += body.skin.reach(front, np.array([0, 1.0, 0]))
    front = front[np.isfinite(front[:, 1])]
    apart = np.linalg.norm(front - front[0], axis=1)
    return body.frame.to_world(np.array([np.interp(distance + along, apart, c) for c in front.T]))
