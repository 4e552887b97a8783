"""The beat that an estimate rests on, and what is wrong with its recording."""

from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.cables.check import CableCheck, check_cables
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, LIMBS_FROM_I_II, Ecg
from leadshift.acquisition.quality.recording import Recording, describe_faults
from leadshift.common.errors import ComputationError, InputError

_MIN_CHEST_LEADS = 2
_OFFSET_MV = 0.05


@dataclass(frozen=True, eq=False)
class RecordedBeat:
    """One beat of independent leads: I, II and the usable chest leads."""

    ecg: Ecg
    waves: Waves
    rate_per_min: float | None
    notes: tuple[str, ...] = ()


def recorded_beat(recording: Recording) -> RecordedBeat:
    """The median beat. One beat keeps its times; the median of several starts at zero."""
    ecg = _usable_leads(recording)
    try:
        median = median_beat(ecg)
        start = median.beats_ms[0] if len(median.beats_ms) == 1 else -median.ecg.times_ms[0]
        waves = median.waves()
    except ComputationError as error:
        raise InputError(f"{recording.path} gives no beat. {error}") from None
    waves = replace(
        waves, **{k: float(ms + start) for k, ms in vars(waves).items() if ms is not None}
    )
    leads = ("I", "II", *ecg.leads[len(LIMB_LEADS) :])
    times, values = median.ecg.times_ms + start, np.column_stack([median.ecg[x] for x in leads])
    # An amplifier's offset would pass for a steady source. It shows before P and before QRS alike.
    level, notes = values[np.abs(times - waves.qrs_onset).argmin()], []
    if (
        np.minimum(np.abs(level), np.abs(values[0])).max() > _OFFSET_MV
        and median.rate_per_min is None
    ):
        values = values - level
        notes.append(
            "The leads do not rest at zero, so each is taken against its level at QRS onset."
        )
    return RecordedBeat(Ecg(times, leads, values), waves, median.rate_per_min, tuple(notes))


def _usable_leads(recording: Recording) -> Ecg:
    """The six limb leads, from the first two that are usable, and the usable chest leads."""
    ecg, faults = recording.ecg, recording.faults
    limbs = [row for row, lead in enumerate(LIMB_LEADS) if lead not in faults][:2]
    chest = [lead for lead in CHEST_LEADS if lead not in faults]
    if len(limbs) < 2 or len(chest) < _MIN_CHEST_LEADS:
        raise InputError(
            f"{recording.path} lacks usable leads ({describe_faults(faults)}). A map needs two "
            f"limb leads and {_MIN_CHEST_LEADS} chest leads. Check the export and the cables."
        )
    i_ii = np.linalg.solve(LIMBS_FROM_I_II[limbs], [ecg[LIMB_LEADS[row]] for row in limbs])
    values = np.vstack([LIMBS_FROM_I_II @ i_ii, *(ecg[lead] for lead in chest)]).T
    return Ecg(ecg.times_ms, (*LIMB_LEADS, *chest), values)


def cable_verdict(recording: Recording) -> tuple[CableCheck | None, list[str]]:
    """The check of the cables, if one can be made, and what to tell the user.

    A swap is not undone: the check can be wrong, and the electrodes' positions may allow for it.
    """
    try:
        cables = check_cables(recording)
    except InputError as error:
        return None, [f"Swapped cables would go unnoticed: {error}"]
    if cables.swap is None:
        return cables, []
    mend = "use the restored ECG that `leadshift check-ecg -o DIR` writes"
    return cables, [
        f"The cables seem swapped: {cables.swap}, with probability {cables.confidence:.3f}. If "
        f"they are, this result is wrong: {mend if cables.restored else 'record again'}."
    ]
