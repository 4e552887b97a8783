"""A beat sampled on a grid of 17 horizontal and 32 vertical lines, as on the Dalhousie torso.

Horizontal lines count from the top, and line 8 is level with V1 and V2. Vertical lines count from
the right side (1) over the sternum (9) and the left side (17) to the spine (25) and on.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg, wilson_weights
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import anchored_torso

HORIZONTAL, VERTICAL = 17, 32
V2_LINE, STERNUM_LINE = 8, 9
_SPACING = 1 / 26  # of the torso's height: Dalhousie's 25 mm on the template
_LEAST_QRS_MV = 0.01


@dataclass(frozen=True, eq=False)
class LineBeat:
    """In mV, against Wilson's terminal and the level at QRS onset.

    `qrs` is (times, 17, 32), in even steps from onset to J. `st` is (17, 32), at the ST point.
    """

    qrs: Floats
    st: Floats


@dataclass(frozen=True, eq=False)
class Lines:
    """`points` (17, 32, 3) are the crossings. `leads` (544, nodes) reads each against Wilson's
    terminal."""

    points: Floats
    leads: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Curves:
    """Q's amplitude and ST's deviation, each (17, 32): a row is a horizontal line's curve."""

    points: Floats
    q_mv: Floats
    st_mv: Floats


def torso_lines(skin: Surface, electrodes: Electrodes) -> Lines:
    points = _crossings(skin, electrodes)
    return Lines(points, _against_wilson(skin.sampler(points.reshape(-1, 3)), skin, electrodes))


def line_beat(body_map: BodyMap, lines: Lines) -> LineBeat:
    waves = body_map.waves
    times = [*np.arange(waves.qrs_onset, waves.j + 1), waves.st]
    frames = np.array([body_map.potentials.at_time(time) for time in times])
    signals = ((frames - frames[0]) @ lines.leads.T).reshape(-1, HORIZONTAL, VERTICAL)
    if np.ptp(signals[:-1]) < _LEAST_QRS_MV:
        raise InputError("This map is flat during its QRS. Check its unit and its wave times.")
    return LineBeat(signals[:-1], signals[-1])


def line_curves(body_map: BodyMap, lines: Lines) -> Curves:
    return Curves(lines.points, *_q_and_st(body_map, lines.leads).reshape(2, HORIZONTAL, VERTICAL))


def node_waves(body_map: BodyMap) -> Floats:
    """(2, nodes): Q's amplitude and ST's deviation at each node of the skin."""
    skin = body_map.potentials.surface
    nodes = sparse.eye_array(len(skin.points), format="csr")
    return _q_and_st(body_map, _against_wilson(nodes, skin, body_map.electrodes))


def _q_and_st(body_map: BodyMap, leads: sparse.csr_array) -> Floats:
    """They are measured as in any lead of an ECG, which needs I and II beside them."""
    ecg, names = body_map.ecg, [str(row) for row in range(leads.shape[0])]
    values = np.column_stack([ecg["I"], ecg["II"], body_map.potentials.values_mv @ leads.T])
    measured = measure_ecg(Ecg(ecg.times_ms, ("I", "II", *names), values), body_map.waves).leads
    return np.array([(measured[name].q_mv, measured[name].st_mv) for name in names]).T


def _against_wilson(
    sites: sparse.csr_array, skin: Surface, electrodes: Electrodes
) -> sparse.csr_array:
    terminal = sparse.csr_array(np.tile(wilson_weights(LIMBS), (sites.shape[0], 1)))
    return sites - terminal @ skin.sampler(electrodes.select(LIMBS).points)


def _crossings(skin: Surface, electrodes: Electrodes) -> Floats:
    """(17, 32, 3): the points on the skin."""
    torso = anchored_torso(skin, electrodes)
    levels = torso.centre[2] + _SPACING * torso.size[2] * (V2_LINE - 1 - np.arange(HORIZONTAL))
    quarters = 4 * (np.arange(VERTICAL) + 1 - STERNUM_LINE) / VERTICAL
    # A line beyond the end of a short torso runs along that end.
    heights = torso.body.frame.to_body(skin.points)[:, 2]
    sections = map(torso.body.section, np.clip(levels, heights.min() + 10, heights.max() - 10))
    points = np.array([[ring.around(quarter) for quarter in quarters] for ring in sections])
    return skin.closest(torso.body.frame.to_world(points))[0].reshape(points.shape)
