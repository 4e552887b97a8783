"""A person's own skin potentials, from their ECG and their torso.

For many ECGs on one torso, make the prior once. `estimate_beat` then takes milliseconds for each,
and `personal_body_map` reads its result on the whole skin. At a few sites, whose `readings` come
from the prior, the mean is `estimate.mean_mv(readings)`; `uncertainty_of` draws about it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.ecg import (
    CHEST_LEADS,
    NINE_ELECTRODES,
    TWELVE_LEADS,
    Ecg,
    wilson_weights,
)
from leadshift.acquisition.quality.flaws import describe_faults
from leadshift.acquisition.quality.recording import Recording
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.sensitivity.beat_analysis import BeatAnalysis

from .draws import care_near_chest, uncertainty_of
from .further import SITE_SD_MM, FurtherRecording, sharpened
from .observation import BeatEstimate, Observation, observe
from .prior import TorsoPrior
from .recorded_beat import RecordedBeat


@dataclass(frozen=True, eq=False)
class PersonalMap(BeatAnalysis):
    """`body_map` has the body's skin and electrodes, and `beat` is what was recorded.

    `estimated` names the chest leads that were missing or faulty, and `shifts_mm` the electrodes
    that were not at the body's sites. `unrecorded` holds V7-V9, V3R-V5R, X, Y and Z. `errors_uv` is
    the RMS error to expect over the QRST in each of those and of the map's twelve leads. `cables`
    is None if they could not be checked. `further_leads` counts those of further recordings.
    """

    beat: RecordedBeat
    estimated: tuple[str, ...]
    shifts_mm: dict[str, float]
    unrecorded: Ecg
    errors_uv: dict[str, float]
    cables: CableCheck | None
    notes: tuple[str, ...]
    further_leads: int


def personalise(
    recording: Recording,
    prior: TorsoPrior,
    electrodes: Electrodes | None = None,
    *,
    mason_likar: bool = False,
    further: Sequence[FurtherRecording] = (),
    site_sd_mm: float = SITE_SD_MM,
) -> PersonalMap:
    """Estimate the map from leads recorded at `electrodes`; those not named were at the body's."""
    return personal_map(observe(recording, prior, electrodes, mason_likar), further, site_sd_mm)


def personal_map(
    seen: Observation, further: Sequence[FurtherRecording] = (), site_sd_mm: float = SITE_SD_MM
) -> PersonalMap:
    prior, sites, recording, beat = seen.prior, seen.sites, seen.ecg.recording, seen.ecg.beat
    notes = [*seen.ecg.notes, *beat.notes, *sites.notes, *prior.notes, *prior.unrecorded.notes]
    estimate, body = sharpened(seen, further, site_sd_mm, notes), sites.on(prior.body)
    own = body.electrodes.select(NINE_ELECTRODES).points

    extra, extra_readings = prior.unrecorded, prior.unrecorded.weights @ prior.hearts.patterns
    readings = np.vstack([prior.lead_readings(TWELVE_LEADS, own), extra_readings])
    errors = estimate.ventricles.error_uv(readings)
    estimated = tuple(lead for lead in CHEST_LEADS if lead not in beat.ecg.leads)
    if estimated:
        faults = describe_faults(
            {lead: recording.faults.get(lead, "unusable") for lead in estimated}
        )
        notes.append(f"Estimated from the other leads, not recorded ({faults}).")
    if beat.waves.p is None:
        notes.append(
            "No P wave was found, so there is no PR and no P map. The rhythm has none before each "
            "beat, or noise or the last T wave hides it."
        )
    return PersonalMap(
        personal_body_map(prior, estimate, body),
        beat,
        estimated,
        sites.shifts_mm,
        Ecg(beat.ecg.times_ms, extra.names, estimate.mean_mv(extra_readings)),
        dict(zip((*TWELVE_LEADS, *extra.names), errors.round(1).tolist(), strict=True)),
        seen.ecg.cables,
        tuple(notes),
        estimate.leads_mv.shape[1] - len(beat.ecg.leads),
    )


def personal_body_map(prior: TorsoPrior, estimate: BeatEstimate, body: Body) -> BodyMap:
    """The estimate at every node of the skin, against the body's own Wilson terminal."""
    own = prior.patterns_at(body.electrodes.select(NINE_ELECTRODES).points)
    patterns, beat = prior.hearts.patterns - wilson_weights(NINE_ELECTRODES) @ own, estimate.beat
    return BodyMap(
        SurfacePotentials(body.skin, beat.ecg.times_ms, estimate.mean_mv(patterns)),
        body.electrodes,
        beat.waves,
        "personal",
        uncertainty_of(patterns, estimate.ventricles, estimate.leads_mv, care_near_chest(prior)),
    ).of(body)
