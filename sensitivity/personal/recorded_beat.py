"""The recorded beat from which a map is estimated, and notes on the recording's faults."""

from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, Ecg
from leadshift.acquisition.quality.flaws import describe_faults
from leadshift.acquisition.quality.levels import at_rest
from leadshift.acquisition.quality.limb_laws import limbs_from
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import ComputationError, InputError

_MIN_CHEST_LEADS = 2


@dataclass(frozen=True, eq=False)
class RecordedBeat:
    """One beat of independent leads: I, II and the usable chest leads."""

    ecg: Ecg
    waves: Waves
    rate_per_min: float | None
    notes: tuple[str, ...] = ()


def recorded_beat(recording: Recording) -> RecordedBeat:
    """The median beat. One beat keeps its times; the median of several starts at zero."""
    try:
        ecg = _usable_leads(recording)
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
    notes: list[str] = []
    if len(median.beats_ms) == 1:  # a median of several beats is free of offsets
        values, notes = at_rest(values, times, waves.qrs_onset)
    # A stray beat or two, as at either end of a recording, changes nothing that is reported.
    if (others := int(np.sum(~median.typical))) > max(2, len(median.typical) / 10):
        notes.append(
            f"{others} of {len(median.typical)} beats have another shape, as ectopic beats do, and "
            "are left out of the median beat. The heart rate counts them."
        )
    return RecordedBeat(Ecg(times, leads, values), waves, median.rate_per_min, tuple(notes))


def _usable_leads(recording: Recording) -> Ecg:
    """The usable stretches of the chest leads, and of six limb leads formed from any two."""
    recording.require_plausible()
    recording.require_simultaneous()
    limbs, chest = recording.usable_leads()
    if len(chest) < _MIN_CHEST_LEADS:
        faults = {a: recording.faults.get(a, "unusable") for a in CHEST_LEADS if a not in chest}
        raise InputError(
            f"{recording.path} lacks usable leads ({describe_faults(faults)}). A map needs two "
            f"limb leads and {_MIN_CHEST_LEADS} chest leads. Check the export and the cables."
        )
    ecg = recording.excerpt([*limbs, *chest])
    values = np.column_stack([limbs_from(ecg, limbs[:2]), ecg.values_mv[:, len(limbs) :]])
    return Ecg(ecg.times_ms, (*LIMB_LEADS, *chest), values)
