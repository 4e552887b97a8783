"""The chest electrodes' moves, as arrows on the chest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface

from .scene import Viewpoint
from .style import INK, LABEL_BOX, MUTED, SERIES, new_figure, styled
from .views import SideView, SkinView, UnrolledChest

_VIEW = Viewpoint(35)  # turned, to show V5 and V6
_MARGINS_MM = 110.0, 45.0


@dataclass(frozen=True, eq=False)
class DrawnMove:
    """It ends at `point` (3,). `outline` (k, 3) bounds where it may have ended."""

    point: Floats
    outline: Floats | None = None


@styled()
def moves_figure(
    skin: Surface, homes: Electrodes, moves: Mapping[str, DrawnMove], labels: tuple[str, str]
) -> Figure:
    """On the body, and on the chest unrolled. The `labels` are for the starts and the ends."""
    figure = new_figure(height=4.2)
    views = SideView(skin, _VIEW), UnrolledChest(skin, homes)
    panels = figure.subplots(1, 2, width_ratios=(2, 3))
    for axes, view, margin in zip(panels, views, _MARGINS_MM, strict=True):
        drawn = np.vstack([_draw(axes, view, name, homes[name], moves.get(name)) for name in CHEST])
        axes.set_xlim(drawn[:, 0].min() - margin, drawn[:, 0].max() + margin)
        axes.set_ylim(drawn[:, 1].min() - margin, drawn[:, 1].max() + margin)
        axes.set_aspect("equal")
    body, unrolled = panels
    (left, bottom), (right, top) = views[0].bounds
    light = views[0].image(
        skin.node_normals @ Viewpoint(10).axes[2] + 0.4 * skin.node_normals[:, 2]
    )
    body.imshow(
        light, "gray", vmin=-1.6, vmax=1.3, origin="lower", extent=(left, right, bottom, top)
    )
    body.set(xlim=(left, right), ylim=(max(body.get_ylim()[0], bottom), top))
    body.set_axis_off()
    unrolled.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    unrolled.grid(linewidth=0.5)
    unrolled.set(
        xlabel="Round the chest from the sternum, to the patient's left (mm)",
        ylabel="Above V1 and V2 (mm)",
        axisbelow=True,
    )
    for label, face, edge in zip(labels, ("white", SERIES[1]), (INK, "white"), strict=True):
        unrolled.plot([], [], "o", markerfacecolor=face, markeredgecolor=edge, label=label)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _draw(axes: Axes, view: SkinView, name: str, home: Floats, move: DrawnMove | None) -> Floats:
    """Return the (k, 2) places that must be in view."""
    start, end = places = view.project(np.array([home, move.point if move else home]))[:, :2]
    axes.plot(*start, "o", markersize=5, markerfacecolor="white", markeredgecolor=INK, mew=0.7)
    if move:
        axes.plot(*end, "o", markersize=7, color=SERIES[1], markeredgecolor="white", mew=0.6)
    if np.linalg.norm(end - start) > 8:
        style = {"arrowstyle": "-|>", "color": SERIES[1], "shrinkA": 3, "shrinkB": 3}
        axes.annotate("", tuple(end), tuple(start), arrowprops=style)
    if move and move.outline is not None and isinstance(view, UnrolledChest):
        places = np.vstack([places, outline := view.project(move.outline)[:, :2]])
        axes.fill(*outline.T, color=SERIES[1], alpha=0.15, linewidth=0)
    is_above = end[1] >= start[1]
    axes.annotate(
        name,
        tuple(end),
        (0, 6 if is_above else -7),
        textcoords="offset points",
        ha="center",
        va="bottom" if is_above else "top",
        size=8,
        bbox=LABEL_BOX,
    )
    return places
