"""Bull's-eye plots, the Q and ST curves, and ST against an electrode's move."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Wedge

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.organs.aha_segments import SEGMENTS
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.sensitivity.infarct.scores import MIDDLE_DEG, RING, WIDTH_DEG, Infarct
from leadshift.sensitivity.infarct.st_limits import DISTANCES_MM
from leadshift.sensitivity.infarct.study import InfarctStudy
from leadshift.sensitivity.infarct.torso_lines import HORIZONTAL, VERTICAL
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

from .report import shows_segments

_CHANCE = Scale("The locator's probability", 0, 1, "Oranges")
_PLAIN = "#b4bdc6"
_AROUND = {1: "1\nright", 9: "9\nsternum", 17: "17\nleft", 25: "25\nspine", 32: "32"}


def drawings(study: InfarctStudy) -> Drawings:
    """The bull's-eye is withheld wherever the segments are."""
    named: Drawings = {"bulls-eye": partial(bulls_eye_figure, study)}
    return (named if shows_segments(study) else {}) | {
        "curves": partial(curves_figure, study),
        "st-limits": partial(st_figure, study),
    }


@styled()
def bulls_eye_figure(study: InfarctStudy, limits: Limits = FREE) -> Figure:
    scale = _CHANCE.within(limits)
    shown = study.found | ({"truth": study.truth} if study.truth else {})
    figure = new_figure(height=3.7)
    located = study.locator
    widths = [1.0] * len(shown) + [0.04] * bool(located)
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    for axes, (name, infarct) in zip(panels, shown.items(), strict=False):
        named = np.isin(np.arange(SEGMENTS) + 1, infarct.segments)
        if located and name == "locator":
            colours = list(scale.mappable.to_rgba(located.probabilities))
            dark = located.probabilities > 0.35 * scale.low + 0.65 * scale.high
            scale.draw(panels[-1], "vertical")
        else:
            colours, dark = [SERIES[5] if one else "#f3f5f7" for one in named], np.zeros_like(named)
        _bulls_eye(axes, infarct, colours, dark)
        extent = "" if infarct.extent_percent is None else f": {infarct.extent_percent:.0f}%"
        axes.set_title(name.title() + (extent if infarct.segments else ": none"))
    return figure


@styled()
def curves_figure(study: InfarctStudy, limits: Limits = FREE) -> Figure:
    figure = new_figure(height=6.2)
    curves, rules = study.curves, study.rules
    around, down = np.arange(VERTICAL) + 1, np.arange(HORIZONTAL) + 1
    panels = figure.subplots(2, 3, width_ratios=[1.2, 1, 0.9])
    for (flat, horizontal, vertical), name, values in zip(
        panels, ("Q", "ST"), (curves.q_mv, curves.st_mv), strict=True
    ):
        scale = Scale.about_zero(f"{name} (mV)", values).within(limits)
        flat.pcolormesh(around, down, values, cmap=scale.colours, vmin=scale.low, vmax=scale.high)
        scale.draw(flat.inset_axes((0, 1.03, 1, 0.04)))
        flat.child_axes[0].xaxis.set(ticks_position="top", label_position="top")
        flat.set(ylabel="Horizontal line", ylim=(HORIZONTAL + 0.5, 0.5), yticks=down[::4])
        _curves(horizontal, around, values, rules.sudden_horizontal)
        _curves(vertical, down, values.T, rules.sudden_vertical)
        horizontal.set(title="Along horizontal lines", ylabel=scale.label)
        vertical.set(title="Along vertical lines", xlabel="Horizontal line", xticks=down[::4])
        for axes in flat, horizontal:
            axes.set_xticks(list(_AROUND), list(_AROUND.values()))
    for axes in panels[0, 1:]:
        limit = axes.axhline(-rules.threshold_mv, color=INK, linestyle="--", linewidth=0.8)
    smooth, sudden = (panels[0, 1].plot([], [], color=c)[0] for c in (_PLAIN, SERIES[1]))
    labels = "Smooth line", "Line with a sudden change in Q", "Q threshold"
    figure.legend([smooth, sudden, limit], labels, loc="outside lower center", ncols=3)
    return figure


@styled()
def st_figure(study: InfarctStudy) -> Figure:
    figure = new_figure(height=3.2)
    panels = figure.subplots(1, len(study.st.leads), sharey=True)
    for axes, (name, margin), moved in zip(
        panels, study.st.leads.items(), study.st.moved_mv, strict=True
    ):
        for index, (way, st) in enumerate(zip(BEARINGS, moved, strict=True)):
            style = ":" if index % 2 else "-"
            axes.plot(DISTANCES_MM, st, style, color=SERIES[index // 2], label=way)
        limits = {margin.limit_mv, *(one.leads[name].limit_mv for one in study.st_by_sex.values())}
        axes.hlines(list(limits), 0, DISTANCES_MM[-1], INK, "dashed", linewidth=0.8, label="limit")
        if margin.crosses:
            axes.plot(margin.crosses.distance_mm, margin.limit_mv, "o", color=INK, markersize=4)
        axes.set(title=name, xlabel="Move (mm)")
    panels[0].set_ylabel("ST at J (mV)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=9)
    return figure


def _bulls_eye(axes: Axes, infarct: Infarct, colours: list[Any], dark: Bools) -> None:
    """Anterior is at the top and the septum on the left, as the AHA draws it."""
    for index in range(SEGMENTS):
        outer, middle, half = 4 - RING[index], 90 + MIDDLE_DEG[index], WIDTH_DEG[index] / 2
        named = index + 1 in infarct.segments
        wedge = Wedge((0, 0), outer, middle - half, middle + half, width=1)
        shape = Circle((0, 0), 1) if outer == 1 else wedge
        edge = (INK, 1.6) if named else (_PLAIN, 0.6)
        shape.set(facecolor=colours[index], edgecolor=edge[0], linewidth=edge[1], zorder=1 + named)
        axes.add_patch(shape)
        at = (outer > 1) * (outer - 0.5) * np.exp(1j * np.radians(middle))
        ink = "white" if dark[index] else INK
        axes.text(at.real, at.imag, str(index + 1), ha="center", va="center", color=ink)
        if index + 1 in infarct.centroid:
            axes.add_patch(Circle((at.real, at.imag), 0.4, fill=False, color=ink, zorder=3))
    for turn, wall in enumerate(("lateral", "anterior", "septal", "inferior")):
        at = 4.3 * 1j**turn
        axes.text(
            at.real,
            at.imag,
            wall,
            ha="center",
            va="center",
            color=MUTED,
            rotation=90 * (1 - turn % 2),
        )
    axes.set(xlim=(-4.6, 4.6), ylim=(-4.6, 4.6), aspect="equal")
    axes.set_axis_off()


def _curves(axes: Axes, places: Ints, lines: Floats, sudden: Bools) -> None:
    for line, marked in zip(lines, sudden, strict=True):
        colour = SERIES[1] if marked else _PLAIN
        axes.plot(places, line, color=colour, linewidth=0.8, zorder=1 + marked)
