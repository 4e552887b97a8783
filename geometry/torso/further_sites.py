"""The sites that lead systems use beyond the nine, found from a body's own V1-V6."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.surface import Surface

from .frame import Landmarks
from .measure import MeasuredTorso, measure_body
from .standard_sites import place

# Each of these standard sites is raised or lowered with the chest electrode that sets its level.
_LEVEL_WITH = {"V7": "V6", "V8": "V6", "V9": "V6", "V3R": "V3", "V4R": "V4", "V5R": "V5"}
_AROUND = {"E": 0, "A": 1, "M": 2, "I": -1}  # quarters of the way round the chest
FURTHER_SITES = (
    *_LEVEL_WITH,
    *(f"{limb}_trunk" for limb in LIMBS),
    *(*_AROUND, "C", "H", "S"),
    *("manubrium", "subclavicular", "scapula"),
)


def further_sites(
    skin: Surface,
    own: Electrodes,
    landmarks: Landmarks | None = None,
    body: MeasuredTorso | None = None,
) -> Electrodes:
    """FURTHER_SITES, on the skin. `body` is the skin's, if it is measured already."""
    body = body or measure_body(skin, landmarks)
    standard, up = place(skin, "mason-likar", body=body).electrodes, body.frame.axes[2]
    sites = {
        name: standard[name] + up * (up @ (own[chest] - standard[chest]))
        for name, chest in _LEVEL_WITH.items()
    }
    sites |= {f"{limb}_trunk": standard[limb] for limb in LIMBS}
    in_frame = _of_frank(body, own) | _of_monitors(body, own)
    sites |= {name: body.frame.to_world(site) for name, site in in_frame.items()}
    return Electrodes(FURTHER_SITES, skin.closest(np.array([sites[n] for n in FURTHER_SITES]))[0])


def _of_frank(body: MeasuredTorso, own: Electrodes) -> dict[str, Floats]:
    """E, C, A, M and I ring the chest where the fifth space meets the sternum, level with V3."""
    ring = body.section(float(body.frame.to_body(own["V3"])[2]))
    sites = {name: ring.around(way) for name, way in _AROUND.items()}
    sites["C"] = ring.points[len(ring.points) // 8]  # 45° from the front
    sites["H"] = np.array([0, sites["M"][1], body.level(-0.1)])  # the back of the neck
    return sites


def _of_monitors(body: MeasuredTorso, own: Electrodes) -> dict[str, Floats]:
    """EASI's S, and the negative sites of the bipolar chest leads, which are on the right."""
    midline = body.frame.to_body(own.select(["V1", "V2"]).points)[:, 0].mean()

    def in_front(x: float) -> Floats:
        ray = np.array([midline + x, -400, body.level(0.11)]), np.array([0, 1.0, 0])
        return ray[0] + np.fmin(body.skin.reach(*ray), 400 + body.chest_y) * ray[1]

    return {
        "S": in_front(0),
        "manubrium": in_front(0),
        "subclavicular": in_front(-0.55 * body.half_breadth),
        "scapula": body.section(body.level(0.22)).around(-1.55),
    }
