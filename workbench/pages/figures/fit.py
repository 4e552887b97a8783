"""A fitted heart's leads over the recorded ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg

from .style import INK, MUTED, SERIES, new_figure, styled


@styled()
def fit_figure(recorded: Ecg, fitted: Ecg, fit: Mapping[str, Any]) -> Figure:
    """`fit` is that part of the run's summary. Both are drawn against their level at QRS onset."""
    figure, (onset_ms, end_ms) = new_figure(height=5.6), fit["window_ms"]
    panels = figure.subplots(3, 4, sharex=True, sharey=True)
    for lead, axes in zip(TWELVE_LEADS, panels.T.flat, strict=True):
        for ecg, colour, label in (recorded, INK, "Recorded"), (fitted, SERIES[1], "Fitted"):
            if lead in ecg.leads:
                level = np.interp(onset_ms - 4, ecg.times_ms, ecg[lead])
                axes.plot(ecg.times_ms, ecg[lead] - level, color=colour, lw=1, label=label)
        r = fit["correlation"].get(lead)
        axes.set_title(lead, loc="left", weight="bold")
        axes.set_title("not fitted" if r is None else f"r = {r:.2f}", loc="right", color=MUTED)
        axes.grid()
    panels[0, 0].set_xlim(fitted.times_ms[0], end_ms + 60)
    panels[0, 0].legend()
    figure.supxlabel("Time (ms)", size=9)
    figure.supylabel("mV", size=9)
    return figure
