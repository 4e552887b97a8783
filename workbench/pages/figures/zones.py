"""The chest electrodes' safe zones, on the unrolled chest."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from leadshift.geometry.electrodes import LIMBS
from leadshift.sensitivity.zones import SafeZones

from .skin import SkinField, mark_electrodes, paint
from .style import FREE, Limits, new_axes, styled
from .views import SkinView, SkinViews

_MARGIN_MM = 50.0


def zones_view(views: SkinViews) -> SkinView:
    return views.get("unrolled", zoom=2)  # only a part is shown


@styled()
def zones_figure(
    field: SkinField, zones: SafeZones, views: SkinViews, limits: Limits = FREE
) -> Figure:
    """Over `field`. An outline is open in the directions in which the limit is not reached."""
    field = replace(field, scale=field.scale.within(limits))
    names = [name for name in zones.electrodes if name not in LIMBS] or list(zones.electrodes)
    view, chest = zones_view(views), field.electrodes.select(names)
    figure, axes = new_axes(4.4, 7.2)
    field.scale.draw_beside(axes, paint(axes, view, field))
    drawn = [view.locate(chest.points)]
    for name in names:
        edge = view.locate(zones.outline(name))
        edge[np.isnan(zones.distances_mm[zones.electrodes.index(name)])] = np.nan
        x, y = np.vstack([edge, edge[:1]]).T
        axes.plot(x, y, color="black", linewidth=2.2)
        axes.plot(x, y, color="white", linewidth=1.1, label=name)
        drawn.append(edge)
    mark_electrodes(axes, view, chest)
    points = np.vstack(drawn)
    points = points if np.isfinite(points).any() else view.bounds  # as for electrodes on the limbs
    low = np.fmax(np.nanmin(points, axis=0) - _MARGIN_MM, view.bounds[0])
    high = np.fmin(np.nanmax(points, axis=0) + _MARGIN_MM, view.bounds[1])
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_title(f"Safe zones for an RMSE of {zones.limit_uv:g} µV")
    return figure
