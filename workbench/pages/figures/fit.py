"""A fitted heart's leads over the recorded ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.sensitivity.metrics import less_baseline

from .ecg import paper_figure


def fit_figure(recorded: Ecg, beat: BodyMap, fit: Mapping[str, Any]) -> Figure:
    """`fit` is that part of the run's summary. Both are drawn against their level at QRS onset."""
    times, level_ms = beat.ecg.times_ms, fit["window_ms"][0] - 4

    def levelled(ecg: Ecg) -> Ecg:
        values_mv = less_baseline(ecg.times_ms, ecg.values_mv, level_ms)
        leads = [np.interp(times, ecg.times_ms, lead, np.nan, np.nan) for lead in values_mv.T]
        return Ecg(times, ecg.leads, np.column_stack(leads))

    fitted, found = levelled(beat.standard.ecg), fit["correlation"]
    remarks = {a: f"r = {found[a]:.2f}" if a in found else "not fitted" for a in fitted.leads}
    labels = "Recorded", "Simulated by the fitted heart"
    return paper_figure(levelled(recorded), beat.waves, fitted, labels, remarks=remarks)
