"""The leads that a personal map adds, and the sites that it advises."""

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BodyMap
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.sensitivity.personal.unrecorded import UnrecordedLeads

from .ecg import around_beat
from .moves import DrawnMove, moves_figure
from .style import INK, SERIES, new_figure, styled


@styled()
def unrecorded_figure(body_map: BodyMap, leads: UnrecordedLeads) -> Figure:
    """Each lead's mean, within the band that holds 90% of its draws."""
    potentials, doubt = body_map.potentials, body_map.uncertainty
    assert doubt
    shown = around_beat(potentials.times_ms, body_map.waves)
    times, means = potentials.times_ms[shown], (leads.weights @ potentials.values_mv.T).T
    draws = doubt.draws(means, leads.weights @ doubt.patterns)[:, shown]
    lows, highs = np.percentile(draws, [5, 95], axis=0)
    figure = new_figure(5.5)
    grid = figure.subplots(3, 3, sharex=True, sharey="row")
    for index, (name, axes) in enumerate(zip(leads.names, grid.flat, strict=True)):
        axes.fill_between(times, lows[:, index], highs[:, index], color=SERIES[0], alpha=0.25, lw=0)
        axes.plot(times, means[shown, index], color=INK, linewidth=0.9)
        axes.set_title(name)
    figure.supxlabel("Time (ms)", size="medium")
    figure.supylabel("mV", size="medium")
    return figure


def next_sites_figure(body_map: BodyMap) -> Figure:
    advised = next_sites(body_map).electrodes
    moves = {name: DrawnMove(advised[name]) for name in advised.names}
    labels = "Its site in this map", "Where to record next"
    return moves_figure(body_map.potentials.surface, body_map.electrodes, moves, labels)
