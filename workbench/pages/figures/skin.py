"""Fields on the skin, with electrodes and a colour scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface

from .style import (
    FREE,
    INK,
    LABEL_BOX,
    MUTED,
    SERIES,
    WIDTH_IN,
    Limits,
    Scale,
    new_axes,
    new_figure,
    styled,
)
from .views import EDGE_ON, SkinView, SkinViews, UnrolledChest, ViewName

SIDES: tuple[ViewName, ...] = "front", "left", "back"
_CROWDED_MM = 44.0
_LEAST_NAMED = 0.1  # below this size, as a share of life size, names would hide the map
_SHADE = 0.22  # of skin that is seen edge on: little, since its colour must be read


@dataclass(frozen=True, eq=False)
class SkinLead:
    """A bipolar lead to draw: `points` (2, 3) are its positive and its negative electrode."""

    name: str
    points: Floats
    colour: str


@dataclass(frozen=True, eq=False)
class SkinField:
    """(nodes,) `values` on a surface. Skin whose value is NaN is grey."""

    title: str
    surface: Surface
    values: Floats
    scale: Scale
    electrodes: Electrodes
    leads: Sequence[SkinLead] = ()
    patch: Electrodes | None = None


@styled()
def view_figure(field: SkinField, name: ViewName, electrodes: bool, colorbar: bool) -> Figure:
    """One field in one view, on one pair of axes."""
    # It will be printed larger than in a report.
    view = SkinViews(field.surface, field.electrodes).get(name, zoom=2)
    figure, axes = new_axes(*((3.2, 7.2) if name == "unrolled" else (4.8, 4.2)))
    image = paint(axes, view, field)
    if electrodes:
        mark_electrodes(axes, view, field.electrodes)
    if colorbar:
        field.scale.draw_beside(axes, image)
    axes.set_title(field.title)
    return figure


@styled()
def skin_figure(
    fields: Sequence[SkinField],
    names: Sequence[ViewName] = SIDES,
    columns: int = 2,
    limits: Limits = FREE,
    shared: SkinViews | None = None,
) -> Figure:
    """A panel for each field, with its views side by side. `shared` serves all, if it is given."""
    fields = [replace(field, scale=field.scale.within(limits)) for field in fields]
    views_of = cache(SkinViews)
    of_fields = [shared or views_of(one.surface, one.electrodes) for one in fields]
    views = [[own.get(name) for name in names] for own in of_fields]
    columns = min(columns, len(fields))
    rows = -(-len(fields) // columns)
    # In inches. The layout is by hand, because a solver for it would take most of the time.
    gaps = np.array([0.75 if name == "unrolled" else 0.08 for name in names])
    aspects = np.array([[np.divide(*np.ptp(one.bounds, axis=0)) for one in row] for row in views])
    aspects, spare = aspects.max(axis=0), gaps.sum() + 1.1
    body = min((WIDTH_IN / columns - spare) / aspects.sum(), 4.0)
    width, height = body * aspects.sum() + spare, body + 0.95
    figure = new_figure(rows * height, columns * width, layout=None)

    def place(index: int, left: float, wide: float) -> Axes:
        x, y = index % columns * width + left, (rows - 1 - index // columns) * height + 0.5
        box = np.array([x, y, wide, body]) / np.tile([columns * width, rows * height], 2)
        return figure.add_axes(tuple(box))

    rights = np.cumsum(gaps + body * aspects)
    for index, (field, row) in enumerate(zip(fields, views, strict=True)):
        for name, view, right, wide in zip(names, row, rights, body * aspects, strict=True):
            axes = place(index, right - wide, wide)
            paint(axes, view, field)
            size = float(25.4 * body / np.ptp(view.bounds[:, 1]))
            mark_electrodes(axes, view, field.electrodes, name == "unrolled" or size > _LEAST_NAMED)
            _mark_leads(axes, view, field.leads)
            if field.patch:
                _mark_patch(axes, view, field.patch, size)
            if name != "unrolled":
                below: dict[str, Any] = {"transform": axes.transAxes, "ha": "center", "va": "top"}
                axes.text(0.5, -0.02, name.title(), color=MUTED, size=8, **below)
        x = (index % columns + 0.5) / columns
        y = 1 - (index // columns + 0.3 / height) / rows
        figure.text(x, y, field.title, ha="center", size=10.5, weight="bold")
        field.scale.draw(place(index, rights[-1] + 0.12, 0.1), "vertical")
        if field.leads:
            figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=4)
    return figure


def mark_electrodes(axes: Axes, view: SkinView, electrodes: Electrodes, named: bool = True) -> None:
    """Dot and name the electrodes that face the viewer. V1 to V6 would crowd at the outline."""
    places = view.locate(
        electrodes.points, np.where(np.isin(electrodes.names, CHEST), 0.3, EDGE_ON)
    )
    seen = np.isfinite(places[:, 0])
    places = places[seen]
    x, y = places.T
    axes.scatter(x, y, s=11, c="white", edgecolors=INK, linewidths=0.6, clip_on=False, zorder=3)
    if not named:
        return
    # A name goes below if its neighbour's is near.
    gaps, below = np.linalg.norm(np.diff(places, axis=0, prepend=np.inf), axis=1), False
    for name, place, gap in zip(np.array(electrodes.names)[seen], places, gaps, strict=True):
        below = gap < _CROWDED_MM and not below
        axes.annotate(
            name,
            place,
            xytext=(0, -8.5 if below else 4.5),
            textcoords="offset points",
            ha="center",
            size=6,
            parse_math=False,
            bbox=LABEL_BOX,
        )


def paint(axes: Axes, view: SkinView, field: SkinField) -> AxesImage:
    """The axes' coordinates become the view's."""
    (left, bottom), (right, top) = view.bounds

    def show(pixels: np.ndarray) -> AxesImage:
        # Without interpolation, a vector file keeps every pixel.
        extent = left, right, bottom, top
        return axes.imshow(pixels, origin="lower", extent=extent, interpolation="none")

    if np.isnan(field.values).any():
        show(view.image(np.full(len(field.values), 0.15))).set(cmap="Greys", clim=(0, 1))
    image = show(view.image(field.values))
    image.set(cmap=field.scale.colours, clim=(field.scale.low, field.scale.high))
    if isinstance(view, UnrolledChest):
        axes.set_xlabel("Round the chest, to the patient's left (mm)")
        axes.set_ylabel("Above V1 and V2 (mm)")
        return image
    facing = view.image(view.skin.node_normals @ view.outwards(view.skin.points))
    shade = np.zeros((*facing.shape, 4), np.uint8)
    shade[..., 3] = 255 * _SHADE * (1 - np.nan_to_num(facing, nan=1).clip(0, 1))
    show(shade)
    axes.set_axis_off()
    return image


def _mark_leads(axes: Axes, view: SkinView, leads: Sequence[SkinLead]) -> None:
    for order, lead in enumerate(leads):
        places = view.locate(lead.points)
        # Each is drawn smaller than the last, so that all show where they share a site.
        (line,) = axes.plot(*places.T, "o-", color=lead.colour, label=lead.name, clip_on=False)
        line.set(markersize=11 - 1.5 * order, markeredgecolor="white", mew=0.6, zorder=3.5)
        for sign, (x, y) in zip("+−", places, strict=True):
            if np.isfinite(x):
                axes.text(x, y, sign, ha="center", va="center_baseline", size=7, zorder=4)


def _mark_patch(axes: Axes, view: SkinView, patch: Electrodes, size: float) -> None:
    """Spokes from its middle to its electrodes. `size` is the view's, as a share of life size."""
    places = view.locate(patch.points, 0.15)
    seen = np.isfinite(places[:, 0])
    middle = view.project(patch.points.mean(axis=0)[None])[0, :2]
    for name, place in zip(np.array(patch.names)[seen], places[seen], strict=True):
        axes.plot(*np.c_[middle, place], color=SERIES[1], linewidth=20 * size, zorder=3.4)
        axes.plot(*place, "o", color="white", mec=SERIES[1], ms=60 * size, zorder=3.5)
        if size > _LEAST_NAMED:
            centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "parse_math": False}
            axes.text(place[0], place[1], name, size=7, weight="bold", zorder=4, **centred)
