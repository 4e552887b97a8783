"""A person's own skin potentials, from their ECG and their torso.

For many ECGs on one torso, make the prior once. `condition_beat` then takes milliseconds for each,
and `personal_body_map` reads its result on the whole skin. At a few sites, whose `readings` come
from the prior, the mean is `beat @ (readings @ posterior.gain).T`; `uncertainty_of` draws about it.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.cables.warnings import cable_verdict
from leadshift.acquisition.ecg import (
    CHEST_LEADS,
    NINE_ELECTRODES,
    TWELVE_LEADS,
    Ecg,
    wilson_weights,
)
from leadshift.acquisition.quality.flaws import describe_faults
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.potentials import SurfacePotentials

from .draws import care_near_chest, uncertainty_of
from .posterior import Posterior, condition
from .prior import TorsoPrior
from .recorded_beat import RecordedBeat, recorded_beat
from .sites import recording_sites


@dataclass(frozen=True, eq=False)
class PersonalMap:
    """`body_map` has the run's skin and electrodes, and `beat` is what was recorded.

    `estimated` names the chest leads that were missing or faulty, and `shifts_mm` the electrodes
    that were not at the run's sites. `unrecorded` holds V7-V9, V3R-V5R, X, Y and Z. `errors_uv` is
    the RMS error to expect over the QRST in each of those and of the map's twelve leads. `cables`
    is None if they could not be checked.
    """

    body_map: BodyMap
    beat: RecordedBeat
    estimated: tuple[str, ...]
    shifts_mm: dict[str, float]
    unrecorded: Ecg
    errors_uv: dict[str, float]
    cables: CableCheck | None
    notes: tuple[str, ...]


def personalise(
    recording: Recording,
    prior: TorsoPrior,
    electrodes: Electrodes | None = None,
    *,
    mason_likar: bool = False,
) -> PersonalMap:
    """Estimate the map from leads recorded at `electrodes`; those not named were at the run's."""
    sites = recording_sites(prior.skin, prior.electrodes, electrodes, mason_likar)
    cables, cable_notes = cable_verdict(recording)
    beat = recorded_beat(recording)
    times, values = beat.ecg.times_ms, beat.ecg.values_mv
    posterior = condition_beat(prior, beat, sites.recorded)

    extra, extra_readings = prior.unrecorded, prior.unrecorded.weights @ prior.hearts.patterns
    errors = posterior.error_uv(np.vstack([prior.lead_readings(TWELVE_LEADS), extra_readings]))
    estimated = tuple(lead for lead in CHEST_LEADS if lead not in beat.ecg.leads)
    notes = [*cable_notes, *recording.notes, *beat.notes, *sites.notes, *prior.notes, *extra.notes]
    if estimated:
        faults = describe_faults(
            {lead: recording.faults.get(lead, "unsound") for lead in estimated}
        )
        notes.append(f"Estimated from the other leads, not recorded ({faults}).")
    if beat.waves.p is None:
        notes.append("No P wave was found, so there is no P map.")
    return PersonalMap(
        personal_body_map(prior, beat, posterior),
        beat,
        estimated,
        sites.shifts_mm,
        Ecg(times, extra.names, values @ (extra_readings @ posterior.gain).T),
        dict(zip((*TWELVE_LEADS, *extra.names), errors.round(1).tolist(), strict=True)),
        cables,
        tuple(notes),
    )


def condition_beat(prior: TorsoPrior, beat: RecordedBeat, sites: Floats | None = None) -> Posterior:
    """The estimate from a beat recorded with NINE_ELECTRODES at `sites`, or at the run's own."""
    readings = prior.lead_readings(beat.ecg.leads, sites)
    return condition(prior, readings, beat.ecg.times_ms, beat.ecg.values_mv, beat.waves)


def personal_body_map(prior: TorsoPrior, beat: RecordedBeat, posterior: Posterior) -> BodyMap:
    """The estimate at every node of the skin, against Wilson's terminal."""
    own = prior.patterns_at(prior.electrodes.select(NINE_ELECTRODES).points)
    patterns = prior.hearts.patterns - wilson_weights(NINE_ELECTRODES) @ own
    times, values = beat.ecg.times_ms, beat.ecg.values_mv
    return BodyMap(
        SurfacePotentials(prior.skin, times, values @ (patterns @ posterior.gain).T),
        prior.electrodes,
        beat.waves,
        "personal",
        uncertainty_of(patterns, posterior, values, care_near_chest(prior)),
        dextrocardia=prior.dextrocardia,
    )
