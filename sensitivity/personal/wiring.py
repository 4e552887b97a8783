"""Detect swapped cables from the signals and from the electrodes' positions together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.cables.swaps import NO_SWAP, SWAPS_BY_NAME
from leadshift.acquisition.cables.warnings import cable_verdict
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.acquisition.io.ecgs import require_unit
from leadshift.acquisition.quality.recording import Recording
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common.errors import InputError
from leadshift.sensitivity.metrics import in_window

from .recorded_beat import RecordedBeat, recorded_beat

_WIDE_MS = 120


@dataclass(frozen=True, eq=False)
class CheckedEcg:
    """A recording with the verdict on its cables, which is None if they could not be checked.

    `undone` and `misnamed` give the sites of electrodes whose positions were exchanged, but whose
    leads in `recording` are not: the swap was undone, or the signals deny it.
    """

    recording: Recording
    cables: CableCheck | None
    notes: tuple[str, ...]
    undone: Mapping[str, str] = field(default_factory=dict)
    misnamed: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def beat(self) -> RecordedBeat:
        return recorded_beat(self.recording)


def checked(recording: Recording, dextrocardia: bool, taken: Mapping[str, str]) -> CheckedEcg:
    """Undo a swap of which the signals are sure, and refuse leads that cannot be put right.

    `taken` has the site at which each exchanged electrode was seen.
    """
    require_unit(recording)
    if dextrocardia:
        note = "The cables are not checked: their check knows only hearts on the left."
        return CheckedEcg(recording, None, (note, *recording.notes))
    cables, notes = cable_verdict(recording, restore=True)
    if cables is None:
        return CheckedEcg(recording, None, (*notes, *recording.notes))
    _refuse_dextrocardia(recording, cables)
    swap = SWAPS_BY_NAME.get(cables.swap or "", NO_SWAP)
    told = {a: b for a, b in zip(NINE_ELECTRODES, swap.sites, strict=True) if a != b}
    undone = {}
    if cables.swap and cables.decided:
        if not cables.restored_beat or not cables.restored:
            raise InputError(
                f"{recording.path} has the cables {cables.swap} exchanged, which loses a lead and "
                "cannot be undone. Record again; `leadshift check-ecg` shows the evidence."
            )
        if any(taken.get(name, site) != site for name, site in told.items()):
            raise InputError(
                f"The signals show {cables.swap} exchanged, but the positions show another "
                f"exchange, of {', '.join(taken)}. Check the positions' names and the cables."
            )
        recording = as_recording(recording.path, cables.restored)
        undone = {name: site for name, site in told.items() if name in taken}
        notes = [
            f"The cables {cables.swap} were exchanged{cables.when}. That is undone in all that "
            "follows."
        ]
    elif told and told.items() <= taken.items():
        notes = [f"The positions show {cables.swap} exchanged, as the signals suggest."]
    elif not cables.decided and not cables.swap:
        notes = ["The cables are undecided: `leadshift check-ecg` shows the evidence."]
    misnamed = {name: site for name, site in taken.items() if _is_denied(cables, taken, name)}
    if misnamed:
        notes.append(
            f"Positions and signals disagree: the positions have {', '.join(misnamed)} exchanged, "
            "but the signals rule that out. The points are taken to be misnamed, and those leads "
            "are not exchanged."
        )
    return CheckedEcg(recording, cables, (*notes, *recording.notes), undone, misnamed)


def _is_denied(cables: CableCheck, taken: Mapping[str, str], name: str) -> bool:
    """Whether the check would have seen this electrode's exchange, and rules it out."""
    ends = {name, taken[name]}
    pair = "-".join(one for one in NINE_ELECTRODES if one in ends)
    answers = {part for one in (cables.swap or "", *cables.alternatives) for part in one.split("+")}
    # LA-LL mimics a normal variant, so the signals never rule it out.
    is_visible = pair in SWAPS_BY_NAME and pair not in ("", "LA-LL") and taken[taken[name]] == name
    return cables.decided and is_visible and not ends & {*cables.unchecked} and pair not in answers


def _refuse_dextrocardia(recording: Recording, cables: CableCheck) -> None:
    """As with RA-LA, lead I is inverted; but the chest leads also fade towards V6."""
    if {"V1", "V2", "V5", "V6"} & set(cables.unchecked):
        return
    try:
        beat = recorded_beat(recording)
    except InputError:
        return
    if _is_mirrored(beat):
        raise InputError(
            f"{recording.path} looks like dextrocardia: QRS points down in I, V5 and V6, and fades "
            "towards V6. If the heart is on the right, give a body whose config has "
            "anatomy.dextrocardia = true. If not, check the arm cables and record again."
        )


def _is_mirrored(beat: RecordedBeat) -> bool:
    ecg, waves = beat.ecg, beat.waves
    if not {"V1", "V2", "V5", "V6"} <= set(ecg.leads):
        return False
    inside = in_window(ecg.times_ms, (waves.qrs_onset, waves.j))
    qrs = Ecg(ecg.times_ms[inside], ecg.leads, ecg.values_mv[inside] - ecg.values_mv[inside][0])
    # A beat that is paced from the apex points so too, but it is wide, and P is not inverted.
    if waves.p is None:
        is_conducted = waves.j - waves.qrs_onset < _WIDE_MS
    else:
        is_conducted = float(np.interp(waves.p, ecg.times_ms, ecg["I"])) < 0
    points_down = all(-qrs[lead].min() > qrs[lead].max() for lead in ("I", "V5", "V6"))
    fades = np.ptp(qrs["V6"]) < max(np.ptp(qrs["V1"]), np.ptp(qrs["V2"])) / 2
    return bool(points_down and fades and is_conducted)
