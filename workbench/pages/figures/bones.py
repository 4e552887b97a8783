"""The ribs as they were counted in an image, with the electrodes' sites on them."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.torso.bones import Bones
from leadshift.geometry.torso.frame import NOTCH_SD_MM
from leadshift.geometry.torso.standard_sites import Placement

from .style import INK, LABEL_BOX, RULE, SERIES, new_axes, styled

_SITE, _WORN, _COUNT = SERIES[5], SERIES[1], SERIES[6]
_AROUND_MM = (-110, 175)  # from the fourth space: the costal arch to the collarbones


@styled()
def bones_figure(bones: Bones, placement: Placement, worn: Electrodes | None = None) -> Figure:
    """The chest wall from the front, with V1 to V6's sites, and the electrodes as `worn`."""
    figure, axes = new_axes(height=6.4, width=7.5)
    axes.set_facecolor(RULE)
    z = np.broadcast_to(bones.z, bones.x.shape)
    grey = colormaps["gray"].with_extremes(bad=RULE)
    axes.pcolormesh(
        bones.x, z, bones.shade, cmap=grey, vmin=0, vmax=1, shading="nearest", rasterized=True
    )
    _draw_count(axes, bones)

    chest, sd_mm = placement.electrodes.select(CHEST), placement.fourth.sd_mm
    x, _, level = chest.points.T
    label = f"Standard site, ±{sd_mm:.0f} mm (1 SD of the level)"
    axes.errorbar(x, level, sd_mm, fmt="o", color=_SITE, mec=INK, capsize=3, label=label)
    for name, point in zip(chest.names, chest.points, strict=True):
        # V1 is named on its outer side, as V2 is, and V6 below V5, which it hides behind.
        offset = {"V1": (-15, 0), "V5": (0, 14), "V6": (0, -14)}.get(name, (15, 0))
        _name(axes, name, point[::2], offset)
    heights = [*level, *(bones.fourth + np.array(_AROUND_MM))]
    if worn is not None:
        worn = worn.select([name for name in chest.names if name in worn.measured().names])
        _draw_worn(axes, worn, chest)
        heights += list(worn.points[:, 2])

    low, high = axes.dataLim.intervaly
    axes.set_ylim(max(min(heights), low) - 10, min(max(heights), high) + 10)
    axes.set(aspect="equal", xlabel="x, to the patient's left (mm)", ylabel="z, upward (mm)")
    caveat = ", but this count may be one off" * (sd_mm > NOTCH_SD_MM)
    axes.set_title(f"V1 and V2 belong between ribs 4 and 5{caveat}")
    axes.legend(loc="lower left", frameon=True, framealpha=0.9, fontsize=8)
    return figure


def _draw_count(axes: Axes, bones: Bones) -> None:
    box = {"boxstyle": "circle,pad=0.12", "facecolor": _COUNT, "linewidth": 0}
    for number, points in bones.ribs.items():
        for x, z in points:
            axes.text(x, z, str(number), ha="center", va="center", bbox=box, size=8, clip_on=True)
    axes.plot([], [], "o", color=_COUNT, ms=9, label="Rib, by its number")
    if bones.notch is not None:
        axes.plot(*bones.notch, "v", color=_COUNT, mec=INK, ms=8, label="Sternal notch")


def _draw_worn(axes: Axes, worn: Electrodes, sites: Electrodes) -> None:
    for name in worn.names:
        axes.plot(*np.transpose([sites[name][::2], worn[name][::2]]), color=_WORN)
    if worn.names:
        x, _, z = worn.points.T
        axes.plot(x, z, "X", color=_WORN, mec="white", ms=9, label="As worn", zorder=4)


def _name(axes: Axes, name: str, point: Floats, offset: tuple[int, int]) -> None:
    at = point[0], point[1]
    axes.annotate(
        name, at, offset, textcoords="offset points", ha="center", va="center", bbox=LABEL_BOX
    )
