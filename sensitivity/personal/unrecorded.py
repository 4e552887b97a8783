"""Leads that a twelve-lead ECG leaves out, as weighted sums of skin potentials."""

from dataclasses import dataclass

from scipy import sparse

from leadshift.acquisition.ecg import STANDARD
from leadshift.acquisition.leads.placing import wearing
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.acquisition.leads.tables import shipped_system
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface

_SYSTEMS = map(shipped_system, ("posterior", "right", "frank"))
_UNRECORDED = LeadSystem(
    "unrecorded",
    {
        name: lead
        for one in _SYSTEMS
        for name, lead in one.leads.items()
        if name not in STANDARD.leads
    },
)


@dataclass(frozen=True, eq=False)
class UnrecordedLeads:
    """`weights` (names, nodes) turns skin potentials into the leads."""

    names: tuple[str, ...]
    weights: sparse.csr_array
    notes: tuple[str, ...] = ()


def unrecorded_leads(skin: Surface, electrodes: Electrodes) -> UnrecordedLeads:
    """V7-V9, V3R-V5R and Frank's leads; none, with a note, if the skin cannot be measured."""
    try:
        sites = wearing(Body(skin, electrodes), _UNRECORDED).electrodes
    except InputError as error:
        note = f"No unrecorded lead is given, since their sites cannot be found. {error}"
        return UnrecordedLeads((), sparse.csr_array((0, len(skin.points))), (note,))
    sampler = skin.sampler(sites.select(_UNRECORDED.electrodes).points)
    return UnrecordedLeads((*_UNRECORDED.leads,), sparse.csr_array(_UNRECORDED.weights()) @ sampler)
