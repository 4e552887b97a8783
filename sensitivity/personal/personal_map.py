"""A person's own skin potentials, from their ECG and their torso.

For many ECGs on one torso, make `torso_prior` once, and call `personalise` with each.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.cables.warnings import cable_verdict
from leadshift.acquisition.ecg import (
    CHEST_LEADS,
    LEAD_MATRIX,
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

from .draws import map_uncertainty
from .posterior import condition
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
    readings = lead_rows(beat.ecg.leads) @ prior.patterns_at(sites.recorded)
    posterior = condition(prior, readings, times, values, beat.waves)

    own = prior.patterns_at(prior.electrodes.select(NINE_ELECTRODES).points)
    patterns = prior.hearts.patterns - wilson_weights(NINE_ELECTRODES) @ own
    potentials = SurfacePotentials(prior.skin, times, values @ (patterns @ posterior.gain).T)
    uncertainty = map_uncertainty(prior, patterns, posterior, values)

    extra, extra_readings = prior.unrecorded, prior.unrecorded.weights @ patterns
    errors = posterior.error_uv(np.vstack([LEAD_MATRIX @ own, extra_readings]))
    estimated = tuple(lead for lead in CHEST_LEADS if lead not in beat.ecg.leads)
    notes = [*cable_notes, *recording.notes, *beat.notes, *sites.notes, *extra.notes]
    if estimated:
        faults = describe_faults(
            {lead: recording.faults.get(lead, "unsound") for lead in estimated}
        )
        notes.append(f"Estimated from the other leads, not recorded ({faults}).")
    if beat.waves.p is None:
        notes.append("No P wave was found, so there is no P map.")
    return PersonalMap(
        BodyMap(potentials, prior.electrodes, beat.waves, "personal", uncertainty),
        beat,
        estimated,
        sites.shifts_mm,
        Ecg(times, extra.names, values @ (extra_readings @ posterior.gain).T),
        dict(zip((*TWELVE_LEADS, *extra.names), errors.round(1).tolist(), strict=True)),
        cables,
        tuple(notes),
    )


def lead_rows(leads: tuple[str, ...]) -> Floats:
    """(leads, 9): these leads, from the potentials of NINE_ELECTRODES."""
    return LEAD_MATRIX[[TWELVE_LEADS.index(lead) for lead in leads]]
