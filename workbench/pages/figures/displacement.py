"""The displacement table as a picture: a rose around each electrode, or one's curves."""

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.sensitivity.displacement import DisplacementTable

from .style import FREE, LABEL_BOX, MUTED, SERIES, Limits, Scale, new_axes, styled

_ROSES_ABREAST = 6


@styled()
def displacement_figure(table: DisplacementTable, limits: Limits = FREE) -> Figure:
    """As seen facing the patient, whose left is then on the right."""
    scale = Scale.from_zero("RMSE in the electrode's own lead (µV)", table.rmse_uv).within(limits)
    rings, half = len(table.distances_mm), 180 / len(BEARINGS)
    pitch, rim = 2 * rings + 6.5, rings + 1.5
    rows, columns = np.divmod(np.arange(len(table.electrodes)), _ROSES_ABREAST)
    centres = pitch * np.c_[columns, -rows]
    figure, axes = new_axes(height=2.5 + 1.6 * rows.max())
    axes.set_aspect("equal")
    axes.set_xlim(pitch * (columns.max() + np.array([-1, 1]) * _ROSES_ABREAST) / 2)
    axes.set_ylim(centres[-1, 1] - rim - 2, rim + 2)
    axes.set_axis_off()
    wedges = [
        Wedge(centre, ring + 2.5, 90 - bearing - half, 90 - bearing + half, width=1)
        for centre in centres
        for bearing in BEARINGS.values()
        for ring in range(rings)
    ]
    roses = PatchCollection(wedges, cmap=scale.colours, edgecolor="w", linewidth=0.4)
    roses.set(array=np.ma.masked_invalid(table.rmse_uv.ravel()), clim=(scale.low, scale.high))
    axes.add_collection(roses)
    for (x, y), name in zip(centres, table.electrodes, strict=True):
        axes.text(x, y, name, ha="center", va="center", weight="bold", size=8, bbox=LABEL_BOX)
        for label, dx, dy in (("up", 0, 1), ("down", 0, -1), ("L", 1, 0), ("R", -1, 0)):
            place = x + dx * (rim + 0.7), y + dy * (rim + 0.9)
            axes.text(*place, label, ha="center", va="center", color=MUTED, size=7)
    scale.draw_beside(axes, roses, location="bottom", shrink=0.4, aspect=40)
    return figure


@styled()
def distance_curves_figure(table: DisplacementTable, electrode: str) -> Figure:
    """The RMSE against the length of the move, with a curve for each direction."""
    figure, axes = new_axes(3.4, 5.2)
    errors = table.rmse_uv[table.electrodes.index(electrode)]
    lead = next(row.lead for row in table.rows if row.move.electrode == electrode)
    for index, (way, uv) in enumerate(zip(BEARINGS, errors, strict=True)):
        style = ":" if index % 2 else "-"
        axes.plot([0, *table.distances_mm], [0, *uv], style, color=SERIES[index // 2], label=way)
    axes.set(xlabel=f"Move of {electrode} (mm)", ylabel=f"RMSE in {lead} (µV)")
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    axes.legend(ncols=2, fontsize=7, loc="upper left")
    return figure
