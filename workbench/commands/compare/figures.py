"""Simulated beside measured: maps, leads, and the effects of moves."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.comparison.compare import Comparison
from leadshift.sensitivity.comparison.similarity import levelled, qrs_centre
from leadshift.workbench.pages.figures.ecg import paper_figure
from leadshift.workbench.pages.figures.fields import SENSITIVITY
from leadshift.workbench.pages.figures.skin import SIDES, SkinField, skin_figure
from leadshift.workbench.pages.figures.style import (
    FREE,
    INK,
    MUTED,
    SERIES,
    Drawings,
    Limits,
    Scale,
    new_figure,
    styled,
)
from leadshift.workbench.pages.figures.views import ViewName

_COLOURS = SERIES[0], INK


def drawings(comparison: Comparison) -> Drawings:
    found: Drawings = {
        "leads": partial(leads_figure, comparison),
        "moves": partial(effects_figure, comparison),
    }
    if isinstance(measured := comparison.measured, BodyMap):
        found["maps"] = partial(maps_figure, comparison, measured, SIDES)
        found["unrolled"] = partial(maps_figure, comparison, measured, ["unrolled"])
    return found


def maps_figure(
    comparison: Comparison, measured: BodyMap, views: Sequence[ViewName], limits: Limits = FREE
) -> Figure:
    """A row for each wave, whose two maps share one scale."""
    sites = [beat.electrodes.select(CHEST) for beat in (comparison.simulated, measured)]
    fields = []
    for wave, both in comparison.maps.items():
        scale = Scale.from_zero(SENSITIVITY, np.r_[both.simulated.size, both.measured.size])
        pair = both.simulated, both.measured
        fields += [
            SkinField(f"{side} {wave}", one.surface, one.size, scale, electrodes)
            for side, electrodes, one in zip(comparison.sides, sites, pair, strict=True)
        ]
    return skin_figure(fields, views, limits=limits)


def leads_figure(comparison: Comparison) -> Figure:
    """Both sides about the centres of their QRS complexes."""
    beats = comparison.simulated, comparison.measured
    zeros = [qrs_centre(beat.ecg, beat.waves) for beat in beats]
    ends = [
        np.subtract((b.waves.qrs_onset, b.waves.t_end), z)
        for b, z in zip(beats, zeros, strict=True)
    ]
    times = np.arange(np.min(ends) - 30, np.max(ends) + 30)
    first, second = (
        Ecg(times, tuple(comparison.leads), levelled(beat.ecg, beat.waves, times + zero))
        for beat, zero in zip(beats, zeros, strict=True)
    )
    remarks = {lead: f"QRS r = {one.qrs_correlation:.2f}" for lead, one in comparison.leads.items()}
    return paper_figure(second, None, first, comparison.sides[::-1], remarks=remarks)


@styled()
def effects_figure(comparison: Comparison) -> Figure:
    figure = new_figure(height=5.6)
    panels = figure.subplot_mosaic("ABC;ADD", width_ratios=(1.7, 1, 1))
    groups = (
        ("B", comparison.rmse_by_lead, "By lead"),
        ("C", comparison.rmse_by_distance, "By distance (mm)"),
        ("D", comparison.rmse_by_direction, "By direction"),
    )
    for key, means, title in groups:
        places, heights = np.arange(len(means)), np.array([astuple(p) for p in means.values()])
        for index, (side, colour) in enumerate(zip(comparison.sides, _COLOURS, strict=True)):
            panels[key].bar(
                places + 0.36 * (index - 0.5), heights[:, index], 0.34, color=colour, label=side
            )
        panels[key].set_xticks(places, [str(name).replace("-", "-\n") for name in means])
        panels[key].set(title=title, ylabel="Mean RMSE (µV)")
    figure.legend(*panels["B"].get_legend_handles_labels(), loc="outside upper right", ncols=2)

    axes, effects = panels["A"], comparison.moves.effects
    ours, theirs = np.array([astuple(effect.rmse_uv) for effect in effects]).T
    for lead in comparison.rmse_by_lead:
        own = [effect.move.electrode == lead for effect in effects]
        axes.plot(theirs[own], ours[own], "o", ms=3.5, color=SERIES[CHEST.index(lead)], label=lead)
    reach = (0, 1.05 * max(ours.max(), theirs.max(), 1))
    axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.7, linestyle=":")
    axes.set(xlim=reach, ylim=reach, aspect="equal", title="Every move")
    first, second = comparison.sides
    axes.set(xlabel=f"{second}: RMSE (µV)", ylabel=f"{first}: RMSE (µV)")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=6, handletextpad=0, columnspacing=0.6
    )
    return figure
