"""A corrected beat over the recorded one."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.sensitivity.personal.assessment import Assessment
from leadshift.workbench.commands.check_ecg.figures import restored_figure
from leadshift.workbench.commands.check_placement import figures as of_placement
from leadshift.workbench.pages.beat_figures import beat_drawings
from leadshift.workbench.pages.figures.ecg import around_beat
from leadshift.workbench.pages.figures.scene import Picture
from leadshift.workbench.pages.figures.style import INK, SERIES, Drawings, new_figure, styled

_LEAST_MV = 0.002


def drawings(result: Assessment) -> Drawings:
    """Those of the findings, and then those of the personal map."""
    return finding_drawings(result) | beat_drawings(result.personal)


def finding_drawings(result: Assessment, picture: Picture | None = None) -> Drawings:
    """`picture` is of `chest_scene`, if that has been rendered."""
    found: Drawings = {}
    if result.placement:
        found |= of_placement.drawings(result.placement, picture)
    if result.cables and result.cables.restored_beat:
        found["cables"] = partial(restored_figure, result.cables.beat, result.cables.restored_beat)
    if result.effect.shifts_mm:
        found["corrected"] = partial(corrected_figure, result.effect.ecg, result.body_map)
    return found


@styled()
def corrected_figure(recorded: Ecg, personal: BodyMap) -> Figure:
    """`personal` has its electrodes at the right sites. Leads that change get its 90% band."""
    right = personal.ecg
    low, high = np.percentile(personal.ecg_draws(personal.electrodes), [5, 95], axis=0)
    shown = around_beat(right.times_ms, personal.waves)
    times = right.times_ms[shown] - personal.waves.qrs_onset

    figure = new_figure(height=4.6)
    grid = figure.subplots(2, 6, sharex=True, sharey="row", height_ratios=(2, 3))
    legend = {}
    for column, (axes, lead) in enumerate(zip(grid.flat, TWELVE_LEADS, strict=True)):
        axes.set_title(lead, loc="left")
        (legend["Recorded"],) = axes.plot(times, recorded[lead][shown], color=INK, linewidth=0.9)
        if np.abs(right[lead] - recorded[lead]).max() > _LEAST_MV:
            (legend["Corrected"],) = axes.plot(times, right[lead][shown], color=SERIES[1])
            band = low[shown, column], high[shown, column]
            legend["90% band"] = axes.fill_between(times, *band, color=SERIES[1], alpha=0.22, lw=0)
    for axes in grid[:, 0]:
        axes.set_ylabel("mV")
    figure.supxlabel("Time from QRS onset (ms)", size=9)
    figure.legend(list(legend.values()), list(legend), loc="outside upper right", ncols=3)
    return figure
