"""Detect a chest lead that contradicts the others, and whose fault would spoil the estimate."""

import numpy as np
from scipy.special import logsumexp

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST

from .mixtures import beat_pattern, log_likelihoods
from .posterior import kinds_at, qrst_of
from .prior import TorsoPrior
from .recorded_beat import RecordedBeat

_EVIDENCE = 3.0  # independent instants, as when the kinds were fitted
# Each factor on a lead, and the logarithm of the likelihood ratio that shows it. The limits lie
# above the highest ratios of 698 real ECGs, which were 0.5, 7.7 and 2.8.
_FAULTS = {
    "upside down against the other leads": (-1.0, 5.0),
    "far too small for the other leads": (0.5, 10.0),
    "far too large for the other leads": (2.0, 10.0),
}


def odd_lead(prior: TorsoPrior, beat: RecordedBeat, sites: Floats) -> dict[str, str]:
    """The likeliest such lead with its fault, or none, for NINE_ELECTRODES at `sites`."""
    leads, model = beat.ecg.leads, prior.model
    if not model.real_share:
        return {}
    qrst = qrst_of(beat.ecg.times_ms, beat.ecg.values_mv, beat.waves)
    expected = kinds_at(prior, prior.usual_covariance, prior.lead_readings(leads, sites))[0]

    def log_likelihood(factors: Floats) -> float:
        logs = log_likelihoods(expected, beat_pattern(qrst / factors), _EVIDENCE)
        return float(logsumexp(logs, b=model.kind_shares) - _EVIDENCE * np.log(abs(factors.prod())))

    as_recorded = log_likelihood(np.ones(len(leads)))
    margins = {
        (lead, fault): log_likelihood(np.where(np.equal(leads, lead), factor, 1)) - limit
        for lead in leads
        for fault, (factor, limit) in _FAULTS.items()
        if lead in CHEST
    }
    lead, fault = max(margins, key=margins.__getitem__)
    return {lead: fault} if margins[lead, fault] > as_recorded else {}
