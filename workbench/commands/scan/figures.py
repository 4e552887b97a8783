"""The fitted torso over the scanned points."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from leadshift.acquisition.scan.pipeline import Scan
from leadshift.common.arrays import Floats
from leadshift.geometry.surface import Surface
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

from .patient import ScannedPatient

_FIT, _FOUND, _NOTCH = SERIES[:3]


def drawings(patient: ScannedPatient) -> Drawings:
    return {"fit": partial(scan_figure, patient.scan)}


@styled()
def scan_figure(scan: Scan, limits: Limits = FREE) -> Figure:
    """From the front, the residual and the torso; then sections down the middle and at V2."""
    frame = scan.standard.frame
    torso = Surface(frame.to_body(scan.torso.points), scan.torso.triangles)
    points = frame.to_body(scan.cloud.points)
    low, high = torso.points.min(axis=0) - 70, torso.points.max(axis=0) + 70
    points = points[((points > low) & (points < high)).all(axis=1)]

    figure = new_figure(height=7.2)
    panels = figure.subplot_mosaic("abc;dde", height_ratios=(1.75, 1), width_ratios=(1, 1, 0.72))
    _draw_residual(panels["a"], torso, points, limits)
    _draw_torso(panels["b"], torso, scan)
    for panel in panels["a"], panels["b"]:
        _draw_electrodes(panel, scan, named=panel is panels["b"])
        _draw_notch(panel, scan, named=panel is panels["b"])
        panel.set(xlim=(low[0], high[0]), ylim=(low[2], high[2]), xlabel="Left (mm)")
    panels["a"].set(title=f"Scan, from the front: RMS {scan.residual_mm:.1f} mm", ylabel="Up (mm)")
    panels["b"].set_title("Fitted torso; blue skin was seen")
    _draw_section(panels["c"], torso, points, 0, 0.0)
    panels["c"].set(title="Down the middle", xlabel="Back (mm)", ylim=(low[2], high[2]))
    _draw_section(panels["d"], torso, points, 2, scan.standard.chest.centre[2])
    panels["d"].set(xlabel="Left (mm)", ylabel="Back (mm)")
    panels["d"].set_title(
        f"At V2's usual level: circumference {scan.chest_circumference_mm:.0f} mm"
    )
    for name in "abcd":
        panels[name].set_aspect("equal")
    _draw_legend(panels["e"], scan)
    return figure


def _draw_residual(axes: Axes, torso: Surface, points: Floats, limits: Limits) -> None:
    front = points[points[:, 1] < 40]
    front = front[:: len(front) // 25_000 + 1]
    front = front[np.argsort(-front[:, 1] // 40, kind="stable")]
    nearest, triangle = torso.closest(front)
    outside = np.sign(np.sum((front - nearest) * torso.area_vectors[triangle], axis=1))
    heights = outside * np.linalg.norm(front - nearest, axis=1)
    scale = Scale("Point's height over the fit (mm); grey beyond 20", -10, 10, "coolwarm")
    scale = scale.within(limits)
    colours = scale.mappable.to_rgba(heights)
    colours[np.abs(heights) > 20] = (0.55, 0.55, 0.55, 1)
    axes.scatter(front[:, 0], front[:, 2], c=colours, s=3, linewidths=0, rasterized=True)
    scale.draw_beside(axes, scale.mappable, shrink=0.7)


def _draw_torso(axes: Axes, torso: Surface, scan: Scan) -> None:
    normals = torso.area_vectors / np.linalg.norm(torso.area_vectors, axis=1, keepdims=True)
    facing = np.flatnonzero(normals[:, 1] < 0)
    facing = facing[np.argsort(-torso.points[torso.triangles[facing, 0], 1])]
    seen = scan.seen[torso.triangles[facing]].mean(axis=1, keepdims=True)
    light = 0.55 + 0.45 * np.clip(normals[facing] @ (-0.3, -0.85, 0.43), 0, 1)
    colours = light[:, None] * (seen * (0.62, 0.8, 0.95) + (1 - seen) * 0.93)
    corners = torso.points[torso.triangles[facing]][:, :, [0, 2]]
    axes.add_collection(
        PolyCollection(corners, facecolors=colours, lw=0, antialiased=False, rasterized=True)
    )


def _draw_electrodes(axes: Axes, scan: Scan, named: bool) -> None:
    points = scan.standard.frame.to_body(scan.electrodes.points)
    for name, source, (x, _, z) in zip(scan.electrodes.names, scan.sources, points, strict=True):
        fill = _FOUND if source != "standard" and named else "none"
        axes.plot(x, z, "o", ms=5 if named else 9, mfc=fill, mec=INK, mew=0.7)
        if named:
            axes.text(x, z + (-30 if name in ("V4", "V6") else 13), name, ha="center", size=7)


def _draw_notch(axes: Axes, scan: Scan, named: bool) -> None:
    if (notch := scan.landmarks.sternal_notch) is None:
        return
    x, _, z = scan.standard.frame.to_body(notch)
    axes.plot(x, z, "D", ms=5 if named else 8, mfc=_NOTCH if named else "none", mec=INK, mew=0.7)
    if named:
        axes.text(x, z + 16, "Notch", ha="center", size=7)


def _draw_section(axes: Axes, torso: Surface, points: Floats, axis: int, at: float) -> None:
    import trimesh

    shown = [other for other in range(3) if other != axis]
    slab = points[np.abs(points[:, axis] - at) < 4]
    axes.plot(*slab[:: len(slab) // 4000 + 1, shown].T, ".", ms=1.5, color=MUTED)
    solid = trimesh.Trimesh(torso.points, torso.triangles, process=False)
    cut = trimesh.intersections.mesh_plane(solid, np.eye(3)[axis], at * np.eye(3)[axis] + 1e-3)
    broken = np.concatenate([cut, np.nan * cut[:, :1]], axis=1).reshape(-1, 3)
    axes.plot(*broken[:, shown].T, color=_FIT)


def _draw_legend(axes: Axes, scan: Scan) -> None:
    entries = {
        "Scanned points": Line2D([], [], ls="", marker=".", color=MUTED),
        "Fitted skin": Line2D([], [], color=_FIT),
        "Electrode, found or picked": Line2D([], [], ls="", marker="o", mfc=_FOUND, mec=INK),
        "Standard site, none found": Line2D([], [], ls="", marker="o", mfc="none", mec=INK),
    }
    if source := scan.landmark_sources.get("sternal_notch"):
        label = f"Sternal notch, {'picked' if source == 'picked' else 'by colour'}"
        entries[label] = Line2D([], [], ls="", marker="D", mfc=_NOTCH, mec=INK)
    axes.legend(entries.values(), entries.keys(), loc="center")
    axes.set_axis_off()
