"""Assess the quality of a measured map's signals, and extract one usable beat."""

from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.median import ONE_BEAT_MS, median_beat
from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import InputError

from .flaws import describe_faults, describe_flaws, listed
from .judgement import judge
from .levels import unit_notes
from .recording import Recording

MAX_FAULTY_SHARE = 1 / 3


def usable_beat(path: Path, signals: Ecg) -> tuple[Ecg, list[str]]:
    """One beat at the electrodes that are usable together, and notes on what was left out."""
    if flat := [name for name in signals.leads if np.ptp(signals[name]) == 0]:
        raise InputError(
            f"{path} has signals that are flat: {listed(flat)}. Remove them, and the map is "
            "interpolated from the other electrodes. If one is the reference, refer all signals "
            "to their mean."
        )
    found = judge(signals)
    recording = Recording(path, signals, found.faults, (), found.flaws)
    names = recording.usable_with([], [a for a in signals.leads if a not in found.faults])
    faults = {a: found.faults.get(a, "unusable for long") for a in signals.leads if a not in names}
    if len(faults) > MAX_FAULTY_SHARE * len(signals.leads):
        raise InputError(
            f"{path} has too many faulty signals for a map ({describe_faults(faults)}). Check the "
            "export, or remove them."
        )
    beat = recording.excerpt(names)
    flaws = [flaw for flaw in found.flaws if flaw.lead in names]
    notes = [*unit_notes(beat), *describe_flaws(flaws, signals.times_ms, names)]
    if faults:
        notes.append(
            f"Faulty electrodes are left out ({describe_faults(faults)}). The map is interpolated "
            "there, so it is less sure near them."
        )
    if signals.times_ms[-1] - signals.times_ms[0] >= ONE_BEAT_MS:
        beat = median_beat(beat).ecg
        beat = Ecg(beat.times_ms - beat.times_ms[0], beat.leads, beat.values_mv)
    return beat, notes
