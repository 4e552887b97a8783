"""The leads that a study found, on its median map, and their sizes beside the known leads."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.best_lead.patch_search import PatchStudy
from leadshift.sensitivity.best_lead.search import LeadStudy
from leadshift.workbench.pages.figures.skin import SkinField, SkinLead, skin_figure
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

_COLOURS = {"best": SERIES[1], "robust": SERIES[4], "patch": SERIES[3], "robust-patch": SERIES[5]}


def drawings(study: LeadStudy | PatchStudy) -> Drawings:
    if isinstance(study, PatchStudy):
        return {"patch": partial(patch_figure, study), "waves": partial(waves_figure, study)}
    return {"map": partial(median_map_figure, study), "sizes": partial(sizes_figure, study)}


def median_map_figure(study: LeadStudy, limits: Limits = FREE) -> Figure:
    wave = study.goal.wave
    title = f"Median {wave} map" if study.held_out else f"The {wave} map of largest range"
    scale = Scale("Potential (share of its range)", 0, 1)
    leads = [SkinLead(name, pair, _COLOURS[name]) for name, pair in study.found.items()]
    field = SkinField(
        title, study.skin, study.median_map, scale, study.electrodes.select(CHEST), leads
    )
    return skin_figure([field], ("right", "front", "left", "back"), limits=limits)


@styled()
def sizes_figure(study: LeadStudy) -> Figure:
    """Boxes for a population, and bars for one subject."""
    figure = new_figure(height=3.8)
    bipolar = {lead: uv for lead, uv in study.slipped_uv.items() if np.isfinite(uv).all()}
    titles = "In place", f"After the worst slip of {study.goal.slip_mm:g} mm"
    panels = figure.subplots(1, 2, sharey=True, width_ratios=[len(study.sizes_uv), len(bipolar)])
    for axes, sizes, title in zip(panels, (study.sizes_uv, bipolar), titles, strict=True):
        leads = sorted(sizes, key=lambda lead: -np.median(sizes[lead]))
        colours = [_COLOURS.get(lead, "#b4bdc6") for lead in leads]
        if len(sizes["best"]) == 1:
            axes.bar(range(len(leads)), [sizes[lead][0] for lead in leads], color=colours)
        else:
            drawn = axes.boxplot(
                [sizes[lead] for lead in leads],
                positions=range(len(leads)),
                widths=0.6,
                patch_artist=True,
                medianprops={"color": INK},
                flierprops={"markersize": 2.5, "markeredgecolor": MUTED},
            )
            for box, colour in zip(drawn["boxes"], colours, strict=True):
                box.set(facecolor=colour, linewidth=0.6)
        axes.set_xticks(range(len(leads)), leads, rotation=90)
        axes.set(title=title, axisbelow=True)
        axes.grid(axis="y")
    panels[0].set(ylabel=f"{study.goal.measure} (µV)", ylim=(0, None))
    return figure


def patch_figure(study: PatchStudy, limits: Limits = FREE) -> Figure:
    field = _patch_field(study, study.goal.wave, "slipped", study.slipped_uv)
    return skin_figure([field], ("right", "front", "left", "back"), limits=limits)


def waves_figure(study: PatchStudy, limits: Limits = FREE) -> Figure:
    kinds = {"in place": study.nominal_uv, "slipped": study.slipped_uv}
    fields = [_patch_field(study, wave, *kind) for wave in study.waves for kind in kinds.items()]
    return skin_figure(fields, limits=limits)


def _patch_field(study: PatchStudy, wave: str, kind: str, maps: Mapping[str, Floats]) -> SkinField:
    title = f"{wave}, {kind}" + (": 10th centile" if study.groups else "")
    scale = Scale.from_zero("Peak to peak (µV)", study.nominal_uv[wave])
    sites = study.wearer.electrodes.select(CHEST)
    return SkinField(title, study.skin, maps[wave], scale, sites, patch=study.place.electrodes)
