"""The chest, with an arrow from each electrode to where it belongs."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.check import PlacementCheck
from leadshift.sensitivity.placement.limbs import FOUR_LIMBS
from leadshift.sensitivity.placement.verdicts import ElectrodeVerdict
from leadshift.workbench.pages.figures.bones import bones_figure
from leadshift.workbench.pages.figures.scene import Layer, Picture, Scene, Viewpoint, render
from leadshift.workbench.pages.figures.style import (
    INK,
    LABEL_BOX,
    MUTED,
    RULE,
    SERIES,
    Drawings,
    new_figure,
    styled,
)

_RIGHT, _WRONG = SERIES[:2]
_VIEW = Viewpoint(25)  # turned, to show V5 and V6


def drawings(check: PlacementCheck, picture: Picture | None = None) -> Drawings:
    """`picture` is of `chest_scene`, if that has been rendered."""
    found: Drawings = {"chest": partial(chest_figure, check, picture)}
    if check.bones:
        found["bones"] = partial(bones_figure, check.bones, check.sites.placement, check.electrodes)
    return found


def chest_scene(check: PlacementCheck) -> Scene:
    return Scene([Layer(check.sites.skin)], _VIEW, 1100)


@styled()
def chest_figure(check: PlacementCheck, picture: Picture | None) -> Figure:
    figure = new_figure(height=4.6)
    body, unrolled = figure.subplots(1, 2, width_ratios=(2, 3))
    _on_body(body, picture or render([chest_scene(check)])[0], check)
    _unrolled(unrolled, check)
    for label, face, edge in (
        ("In place", _RIGHT, "white"),
        ("Misplaced", _WRONG, "white"),
        ("Undecided", MUTED, "white"),
        ("Where it belongs", "white", INK),
    ):
        unrolled.plot([], [], "o", markerfacecolor=face, markeredgecolor=edge, label=label)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _on_body(axes: Axes, picture: Picture, check: PlacementCheck) -> None:
    picture.show(axes)
    sites, right = check.sites, check.right_sites
    for name, finding in check.findings.items():
        ends = np.array([check.electrodes[name], right[name]])
        point, home = _VIEW.project(ends)[:, :2]
        if name not in ("V7", "V8", "V9"):  # on the back
            in_limb = name in FOUR_LIMBS and not finding.misplaced
            _arrow(axes, name, point, point if in_limb else home, finding)
    x, y, _ = _VIEW.project(sites.body.frame.reference)
    height = sites.body.frame.height_mm
    axes.set_xlim(x - 0.45 * height, x + 0.45 * height)
    axes.set_ylim(max(y - 0.86 * height, picture.scene.bounds[0, 1] - 30), y + 0.36 * height)


def _unrolled(axes: Axes, check: PlacementCheck) -> None:
    """V1 to V6 as on a tape round the chest, so that all offsets are to one scale."""
    sites, placement = check.sites, check.sites.placement
    homes = sites.body.frame.to_body(placement.electrodes.select(CHEST).points)
    steps = np.linalg.norm(np.diff(homes[:, :2], axis=0), axis=1)
    flat = np.c_[np.r_[0, np.cumsum(steps)] - steps[0] / 2, homes[:, 2] - homes[1, 2]]
    for name, home in zip(CHEST, flat, strict=True):
        row = placement.electrodes.names.index(name)
        sizes = 2 * placement.around_sd_mm[row], 2 * placement.up_sd_mm[row]
        axes.add_patch(Ellipse(home, *sizes, color=RULE, linewidth=0))
        if finding := check.findings.get(name):
            point = home + np.array([finding.left_mm, finding.up_mm])
            move = np.array([finding.move_left_mm, finding.move_up_mm], dtype=float)
            end = home if finding.move_up_mm is None else point + move
            _arrow(axes, name, point, end, finding, with_error=True)
    spaces = np.arange(1, 7)
    axes.set_yticks((4 - spaces) * sites.space_mm, spaces)
    axes.grid(axis="y", linewidth=0.5)
    axes.axvline(0, color=MUTED, linewidth=0.6, linestyle=":")
    axes.margins(0.08, 0.25)
    axes.set(
        xlabel="Round the chest from the sternum (mm)", ylabel="Intercostal space, at the sternum"
    )
    axes.set(aspect="equal", axisbelow=True)


def _arrow(
    axes: Axes,
    name: str,
    point: Floats,
    home: Floats,
    finding: ElectrodeVerdict,
    with_error: bool = False,
) -> None:
    colour = (_WRONG if finding.misplaced else _RIGHT) if finding.decided else MUTED
    axes.plot(*home, "o", markersize=4.5, markerfacecolor="white", markeredgecolor=INK, mew=0.7)
    axes.plot(*point, "o", markersize=7, color=colour, markeredgecolor="white", mew=0.6)
    if finding.is_surely_misplaced and np.linalg.norm(home - point) > 8:
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 3, "shrinkB": 2}
        axes.annotate("", tuple(home), tuple(point), arrowprops=style)
    if with_error and finding.expected_error_uv is not None:
        name += f"\n{finding.expected_error_uv:.0f} µV"
    above = point[1] >= home[1]
    axes.annotate(
        name,
        tuple(point),
        (0, 5 if above else -6),
        textcoords="offset points",
        ha="center",
        va="bottom" if above else "top",
        size=8,
        bbox=LABEL_BOX,
    )
