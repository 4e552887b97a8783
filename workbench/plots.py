"""The plotting calls. Each draws what a report shows, with the report's own code."""

import inspect
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.displacement import displacement_table
from leadshift.sensitivity.maps import sensitivity_maps
from leadshift.workbench.storage.outputs import written_by

from .calls import Argument, Option, call
from .pages.beat_figures import (
    RunAnatomy,
    anatomy_drawings,
    beat_drawings,
    beat_paper,
    fit_drawings,
)
from .pages.figures.displacement import displacement_figure, distance_curves_figure
from .pages.figures.ecg import waves_figure
from .pages.figures.fields import beat_fields
from .pages.figures.skin import SkinField, view_figure
from .pages.figures.style import FREE, Drawings, Scale, drawing_in
from .pages.figures.views import ViewName, skin_view
from .storage.folders import is_run, is_sweep
from .storage.runs import open_map
from .sweeps.finished import open_sweep

# The room whose figures.py has the `drawings` of each kind of result. Names stand for the classes,
# so that drawing a map does not wait for every analysis to load.
_ROOMS = {
    "Assessment": "assess",
    "CableCheck": "check_ecg",
    "Classification": "classify",
    "Comparison": "compare",
    "InfarctStudy": "infarct",
    "Layouts": "layout",
    "LeadStudy": "best_lead",
    "PatchStudy": "best_lead",
    "PlacedElectrodes": "place",
    "PlacementCheck": "check_placement",
    "ScannedPatient": "scan",
    "SerialCohort": "serial",
    "Sweep": "sweep",
    "ThresholdStudy": "thresholds",
    "VisitComparison": "serial",
    "list[Level]": "convergence",
}
# The commands whose folders hold too little to draw from.
_IN_MEMORY = {room.replace("_", "-") for room in _ROOMS.values()} - {"assess", "sweep"}
_FARTHEST_MM = 50.0

Beat = Annotated[Any, Argument("A MAP, or a result that has a `body_map`.")]
Result = Annotated[Any, Argument("A MAP, or what a command's call returned for one input.")]
View = Annotated[
    ViewName, Option("The side of the patient that is seen, or the chest unrolled, with mm axes.")
]
Ax = Annotated[Axes | None, Option("The axes to draw in. By default, those of a new figure.")]
Vmin = Annotated[float | None, Option("The low end of the colour scale, in the bar's unit.")]
Vmax = Annotated[
    float | None, Option("Its high end. Given alone, it keeps a signed scale centred on zero.")
]


@call
def plot_map(
    source: Beat,
    values: Annotated[
        str | ArrayLike,
        Argument(
            "P, R, T or ST, alone or with _rms, _normalised, _up or _left; potential_R and its "
            "like; a personal map's guess or error_uv; or a number for each node of the skin."
        ),
    ] = "R",
    view: View = "front",
    *,
    ax: Ax = None,
    vmin: Vmin = None,
    vmax: Vmax = None,
    cmap: Annotated[str | None, Option("The name of a Matplotlib colour map.")] = None,
    label: Annotated[str | None, Option("The colour bar's label.")] = None,
    colorbar: Annotated[bool, Option("Whether to draw the colour bar.")] = True,
    electrodes: Annotated[bool, Option("Whether to mark the electrodes.")] = True,
) -> Figure:
    """Draw a map on the skin. Sensitivities are in mV/mm.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, whose axes have the coordinates of `project_points`.

    Examples
    --------
    >>> ls.plot_map("out", "R_rms", "unrolled", vmax=0.02).savefig("map.svg")
    """
    beat = _beat(source)
    field = _named_field(beat, values) if isinstance(values, str) else _own_field(beat, values)
    if cmap is not None and cmap not in matplotlib.colormaps:
        raise InputError(f"Matplotlib has no colour map {cmap!r}. Name one, such as magma.")
    scale = field.scale.within((vmin, vmax))
    scale = replace(scale, colours=cmap or scale.colours)
    scale = scale if label is None else replace(scale, label=label)
    with drawing_in(ax):
        return view_figure(replace(field, scale=scale), view, electrodes, colorbar)


@call
def project_points(
    source: Beat,
    points: Annotated[ArrayLike, Argument("Points on the skin, (k, 3) or (3,), in mm and LPS.")],
    view: View = "front",
) -> Floats:
    """Find where points on the skin lie in a view of `plot_map`, to draw on top of it.

    Returns
    -------
    numpy.ndarray
        (k, 2) or (2,), in mm to the right and up. A point that the view does not show is NaN.

    Examples
    --------
    >>> x, y = ls.project_points("out", ls.open_map("out").electrodes["V2"], "unrolled")
    """
    beat, given = _beat(source), _numbers(points, "points")
    if given.shape[-1:] != (3,):
        raise InputError(f"The points have the shape {given.shape}. Give x, y and z for each.")
    skin, rows = beat.potentials.surface, given.reshape(-1, 3)
    seen = skin_view(view, skin, beat.electrodes)
    places, known = np.full((len(rows), 2), np.nan), np.isfinite(rows).all(axis=1)
    if known.any():
        if (far_mm := skin.distance(rows[known]).max()) > _FARTHEST_MM:
            raise InputError(f"A point lies {far_mm:.0f} mm from the skin. Give mm and LPS.")
        places[known] = seen.locate(rows[known])
    return places.reshape(*given.shape[:-1], 2)


@call
def plot_ecg(
    source: Beat,
    lead: Annotated[str | None, Argument("One lead, to draw alone with its waves marked.")] = None,
    *,
    ax: Ax = None,
) -> Figure:
    """Draw a beat's twelve leads on standard paper, or one of them in mV against ms.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. At its own size, the paper is true to 25 mm/s and 10 mm/mV.

    Examples
    --------
    >>> ls.plot_ecg("out").savefig("ecg.pdf")
    """
    beat = _beat(source)
    if lead is not None and lead not in beat.ecg.leads:
        raise InputError(f"There is no lead {lead!r}. Name one of {', '.join(beat.ecg.leads)}.")
    with drawing_in(ax):
        if lead is None:
            return beat_paper(beat)
        return waves_figure(beat.ecg, beat.waves, lead)


@call
def plot_displacement(
    source: Beat,
    electrode: Annotated[
        str | None,
        Argument("An electrode, such as V2, to draw its RMSE against the move's length."),
    ] = None,
    *,
    ax: Ax = None,
    vmin: Vmin = None,
    vmax: Vmax = None,
) -> Figure:
    """Draw the RMSE in µV of moves in eight directions: a rose for each electrode, or curves.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with the numbers of displacement.csv.

    Examples
    --------
    >>> ls.plot_displacement("out", "V2").savefig("v2.svg")
    """
    if electrode and (vmin, vmax) != FREE:
        raise InputError("Curves have no colour scale. Leave out vmin and vmax, and set ylim.")
    table = displacement_table(_beat(source))
    if electrode is not None and electrode not in table.electrodes:
        names = "V1 to V6" if table.electrodes == CHEST else ", ".join(table.electrodes)
        raise InputError(f"There are no curves for {electrode!r}. Name one of {names}.")
    with drawing_in(ax):
        if electrode:
            return distance_curves_figure(table, electrode)
        return displacement_figure(table, (vmin, vmax))


@call
def plot_figure(
    result: Result,
    name: Annotated[str, Argument("One of `list_figures`.")],
    *,
    ax: Annotated[
        Axes | None, Option("The axes to draw in. A figure of several panels takes their place.")
    ] = None,
    vmin: Vmin = None,
    vmax: Vmax = None,
) -> Figure:
    """Draw any figure of a result's report.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. With limits, all its maps share them.

    Examples
    --------
    >>> ls.plot_figure(ls.compare("out", "measured"), "unrolled").savefig("maps.pdf")
    """
    drawings = _drawings(result)
    if name not in drawings:
        raise InputError(f"This result has no figure {name!r}. It has {', '.join(drawings)}.")
    draw = drawings[name]
    if (vmin, vmax) != FREE:
        if "limits" not in inspect.signature(draw).parameters:
            raise InputError(f"The figure {name!r} has no colour scale. Leave out vmin and vmax.")
        draw = partial(draw, limits=(vmin, vmax))
    with drawing_in(ax):
        return draw().figure  # the whole figure, if that was a part of one


@call
def list_figures(result: Result) -> list[str]:
    """Name the figures that `plot_figure` can draw of a result.

    Returns
    -------
    list
        Their names.

    Examples
    --------
    >>> names = ls.list_figures("out")
    """
    return list(_drawings(result))


def _drawings(result: Any) -> Drawings:
    if isinstance(result, str | PathLike) and is_sweep(Path(result)):
        result = open_sweep(Path(result))
    if isinstance(result, str | PathLike) and (command := written_by(Path(result))) in _IN_MEMORY:
        raise InputError(
            f"The figures of `{command}` are drawn from its result, not from its folder. Give what "
            f"ls.{command.replace('-', '_')} returns."
        )
    kinds = [kind.__name__ for kind in type(result).__mro__]
    if isinstance(result, list) and result:
        kinds = [f"list[{type(result[0]).__name__}]"]
    for kind in kinds:
        if room := _ROOMS.get(kind):
            return import_module(f".commands.{room}.figures", __package__).drawings(result)
    beat = _beat(result)
    drawings = beat_drawings(BeatAnalysis(beat))
    if (
        isinstance(result, str | PathLike)
        and beat.kind in ("generic", "fitted")
        and is_run(Path(result))
    ):
        drawings |= anatomy_drawings(beat, partial(RunAnatomy.read, Path(result)))
        drawings |= fit_drawings(beat, Path(result))
    return drawings


def _beat(source: Any) -> BodyMap:
    beat = getattr(source, "body_map", source)
    beat = beat() if callable(beat) else beat  # a sweep's case opens its own on request
    if not isinstance(beat, BodyMap | str | PathLike):
        raise InputError(
            f"There is nothing to draw of a {type(source).__name__}. Give a MAP, or one of the "
            "results that docs/guides/figures.md lists."
        )
    return open_map(beat if isinstance(beat, BodyMap) else Path(beat))


def _named_field(beat: BodyMap, name: str) -> SkinField:
    fields = beat_fields(beat, sensitivity_maps(beat))
    if (field := fields.get(name.removeprefix("sensitivity_"))) is None:
        raise InputError(f"This beat has no map {name!r}. It has {', '.join(fields)}.")
    return field


def _own_field(beat: BodyMap, values: ArrayLike) -> SkinField:
    skin, numbers = beat.potentials.surface, _numbers(values, "values")
    if numbers.shape != (len(skin.points),):
        raise InputError(
            f"The values have the shape {numbers.shape}, but this skin has {len(skin.points)} "
            "nodes. Give one for each."
        )
    scale = (Scale.about_zero if (numbers < 0).any() else Scale.from_zero)("", numbers)
    return SkinField("", skin, numbers, scale, beat.electrodes.select(NINE_ELECTRODES))


def _numbers(given: ArrayLike, what: str) -> Floats:
    """What a masked array hides becomes NaN."""
    try:
        return np.ma.asarray(given, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The {what} are not an array of numbers. Give one.") from None
