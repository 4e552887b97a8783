"""Leads that a twelve-lead ECG leaves out, as weighted sums of skin potentials."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.measure import MeasuredTorso, measure_body
from leadshift.geometry.torso.standard_sites import place

BACK_AND_RIGHT = ("V7", "V8", "V9", "V3R", "V4R", "V5R")
# Frank (1956): X points left, Y down and Z back.
FRANK = {
    "X": {"A": 0.610, "C": 0.171, "I": -0.781},
    "Y": {"LL": 0.655, "M": 0.345, "H": -1.0},
    "Z": {"A": 0.133, "M": 0.736, "I": -0.264, "E": -0.374, "C": -0.231},
}
_UNIPOLAR = {name: {name: 1.0} | dict.fromkeys(LIMBS, -1 / 3) for name in BACK_AND_RIGHT}


@dataclass(frozen=True, eq=False)
class UnrecordedLeads:
    """`weights` (names, nodes) turns skin potentials into the leads."""

    names: tuple[str, ...]
    weights: sparse.csr_array
    notes: tuple[str, ...] = ()


def unrecorded_leads(skin: Surface, electrodes: Electrodes) -> UnrecordedLeads:
    """V7-V9, V3R-V5R and Frank's leads; none, with a note, if the skin cannot be measured."""
    try:
        body = measure_body(skin)
        sites = _frank_sites(body, electrodes) | _unipolar_sites(skin, body, electrodes)
    except InputError as error:
        note = f"No unrecorded lead is given, since their sites cannot be found. {error}"
        return UnrecordedLeads((), sparse.csr_array((0, len(skin.points))), (note,))
    sites |= dict(zip(electrodes.names, electrodes.points, strict=True))
    leads = _UNIPOLAR | FRANK
    used = sorted({site for lead in leads.values() for site in lead})
    weights = sparse.csr_array([[lead.get(site, 0.0) for site in used] for lead in leads.values()])
    return UnrecordedLeads(tuple(leads), weights @ skin.sampler(np.array([sites[s] for s in used])))


def _unipolar_sites(skin: Surface, body: MeasuredTorso, own: Electrodes) -> dict[str, Floats]:
    """The standard sites, raised or lowered to be level with the chest electrodes that set them."""
    standard, up = place(skin, body=body).electrodes, body.frame.axes[2]
    level_with = dict(zip(BACK_AND_RIGHT, ("V6", "V6", "V6", "V3", "V4", "V5"), strict=True))
    return {
        name: standard[name] + up * (up @ (own[chest] - standard[chest]))
        for name, chest in level_with.items()
    }


def _frank_sites(body: MeasuredTorso, own: Electrodes) -> dict[str, Floats]:
    """E, C, A, M and I ring the chest where the fifth space meets the sternum, level with V3."""
    ring = body.section(float(body.frame.to_body(own["V3"])[2]))
    sites = {name: ring.around(way) for name, way in (("E", 0), ("A", 1), ("M", 2), ("I", -1))}
    sites["C"] = ring.points[len(ring.points) // 8]  # 45° from the front
    sites["H"] = np.array([0, sites["M"][1], body.level(-0.1)])  # the back of the neck
    return {name: body.frame.to_world(site) for name, site in sites.items()}
