"""One ECG on one body: the computation that its personal map and its correction share."""

from contextlib import suppress
from dataclasses import dataclass, replace

from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.sensitivity.placement.limbs import exchanges

from .atria import condition_atria, rests_of_beat
from .odd_leads import odd_lead
from .posterior import Posterior, condition
from .prior import TorsoPrior
from .recorded_beat import RecordedBeat
from .sites import RecordingSites, recording_sites
from .wiring import CheckedEcg, checked


@dataclass(frozen=True, eq=False)
class Observation:
    """An ECG, the prior of the body that it came from, and where on that body it was recorded."""

    ecg: CheckedEcg
    prior: TorsoPrior
    sites: RecordingSites

    def estimate(self) -> "BeatEstimate":
        return estimate_beat(self.prior, self.ecg.beat, self.sites.recorded, self.sites.wanted)


@dataclass(frozen=True, eq=False)
class BeatEstimate:
    """A beat's skin potentials: the ventricles' during the QRST, and the atria's outside it.

    The ventricles' rest on `leads_mv` (times, r): the beat's leads, and then any further ones.
    """

    beat: RecordedBeat
    ventricles: Posterior
    atria: Posterior
    leads_mv: Floats

    def mean_mv(self, readings: Floats) -> Floats:
        """(times, k): the mean of signals that read the prior's patterns by (k, N)."""
        atrial = rests_of_beat(self.beat.waves).share(self.beat.ecg.times_ms)[:, None]
        mean = (1 - atrial) * self.leads_mv @ (readings @ self.ventricles.gain).T
        mean += atrial * self.beat.ecg.values_mv @ (readings @ self.atria.gain).T
        return mean


def observe(
    recording: Recording, prior: TorsoPrior, given: Electrodes | None, mason_likar: bool
) -> Observation:
    """The ECG was recorded at `given`. Those not measured were at the body's own sites."""
    body = prior.body
    taken = exchanges(body.electrodes, given.measured()) if given else {}
    ecg = checked(recording, body.dextrocardia, taken)
    given = given and given.renamed({**ecg.undone, **ecg.misnamed})
    return observation(ecg, prior, recording_sites(body, given, mason_likar))


def observation(ecg: CheckedEcg, prior: TorsoPrior, sites: RecordingSites) -> Observation:
    """A chest lead that contradicts the others, where they were recorded, counts as faulty."""
    with suppress(InputError):  # whoever needs a beat says that there is none
        if odd := odd_lead(prior, ecg.beat, sites.recorded):
            recording = replace(ecg.recording, faults={**ecg.recording.faults, **odd})
            ecg = replace(ecg, recording=recording)
    return Observation(ecg, prior, sites)


def condition_beat(prior: TorsoPrior, beat: RecordedBeat, sites: Floats | None = None) -> Posterior:
    """The QRST's estimate, from a beat recorded with NINE_ELECTRODES at `sites`, or the body's."""
    readings = prior.lead_readings(beat.ecg.leads, sites)
    return condition(prior, readings, beat.ecg.times_ms, beat.ecg.values_mv, beat.waves)


def estimate_beat(
    prior: TorsoPrior,
    beat: RecordedBeat,
    recorded: Floats | None = None,
    wanted: Floats | None = None,
) -> BeatEstimate:
    """NINE_ELECTRODES were at `recorded`, or at the body's sites, and are read at `wanted`."""
    recorded = (
        prior.body.electrodes.select(NINE_ELECTRODES).points if recorded is None else recorded
    )
    moves = prior.patterns_at(recorded if wanted is None else wanted) - prior.patterns_at(recorded)
    atria = condition_atria(prior, prior.lead_readings(beat.ecg.leads, recorded), moves, beat)
    return BeatEstimate(beat, condition_beat(prior, beat, recorded), atria, beat.ecg.values_mv)
