"""One visit: the recorded beat, and what is known of the electrodes' positions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from leadshift.acquisition.cables.swaps import Swap
from leadshift.acquisition.ecg import Ecg, with_limb_leads
from leadshift.acquisition.quality.recording import Recording
from leadshift.acquisition.quality.standard_leads import SAME_RATE_ONLY
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat
from leadshift.sensitivity.personal.wiring import checked
from leadshift.sensitivity.placement.limbs import exchanges


@dataclass(frozen=True, eq=False)
class Visit:
    """`worn` says where the electrodes were on the `body`, and which of them were not measured.

    `swaps` are the exchanges of cables that have been undone in the `beat`. `swap_probabilities`
    says how probable it is, from this ECG alone, that the beat still holds each swap.
    """

    name: str
    beat: RecordedBeat
    sex: Sex | None = None
    body: Body | None = None
    worn: Electrodes | None = None
    swaps: tuple[str, ...] = ()
    swap_probabilities: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def without(self, swap: Swap) -> "Visit":
        """With this exchange undone too. Undoing one twice restores the leads as recorded."""
        ecg = swap.undone(with_limb_leads(self.beat.ecg))
        leads = self.beat.ecg.leads
        ecg = Ecg(ecg.times_ms, leads, np.column_stack([ecg[lead] for lead in leads]))
        is_restored = self.swaps == (swap.name,) and len(swap.moved) == 2
        swaps = () if is_restored else (*self.swaps, swap.name)
        return replace(self, beat=replace(self.beat, ecg=ecg), swaps=swaps)


def recorded_visit(
    recording: Recording, sex: Sex | None, body: Body | None = None, worn: Electrodes | None = None
) -> Visit:
    """A swap of which the ECG alone is sure is undone."""
    taken = exchanges(body.electrodes, worn.measured()) if body and worn else {}
    ecg = checked(recording, bool(body and body.dextrocardia), taken)
    cables, swaps, probabilities = ecg.cables, tuple[str, ...](), {}
    if cables and cables.swap and cables.decided:
        swaps, probabilities = (cables.swap,), {cables.swap: 1 - cables.confidence}
    elif cables:
        probabilities = {**cables.alternatives, cables.swap or "none": cables.confidence}
    # A pair is compared at one bandwidth, and tells more of the cables than either ECG does.
    notes = [*recording.notes, *ecg.beat.notes]
    notes = [note for note in notes if SAME_RATE_ONLY not in note]
    worn = worn and worn.renamed({**ecg.undone, **ecg.misnamed})
    return Visit(recording.path.name, ecg.beat, sex, body, worn, swaps, probabilities, tuple(notes))
