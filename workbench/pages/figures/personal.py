"""The leads that a personal map adds, and the sites that it advises."""

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.sensitivity.personal.unrecorded import UnrecordedLeads

from .ecg import paper_figure
from .moves import DrawnMove, moves_figure


def unrecorded_figure(body_map: BodyMap, leads: UnrecordedLeads) -> Figure:
    """Each lead's mean, within the band that holds 90% of its draws."""
    potentials, uncertainty = body_map.potentials, body_map.uncertainty
    assert uncertainty
    means = (leads.weights @ potentials.values_mv.T).T
    draws = uncertainty.draws(means, leads.weights @ uncertainty.patterns)
    ecg, band = Ecg(potentials.times_ms, leads.names, means), np.percentile(draws, [5, 95], axis=0)
    return paper_figure(ecg, body_map.waves, None, ["Estimated, not recorded"], list(band))


def next_sites_figure(body_map: BodyMap) -> Figure:
    advised = next_sites(body_map).electrodes
    moves = {name: DrawnMove(advised[name]) for name in advised.names}
    labels = "Its site in this map", "Where to record next"
    return moves_figure(body_map.potentials.surface, body_map.electrodes, moves, labels)
