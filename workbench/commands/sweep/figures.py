"""A sweep's figures by name, for its report and for the plotting calls."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import LIMBS
from leadshift.sensitivity.centiles import CENTILES
from leadshift.sensitivity.displacement import USUAL_MOVE_MM
from leadshift.sensitivity.effects import Effects, Factor, factors_of
from leadshift.sensitivity.mean_maps import WAVES, StackedMaps, stacked_maps
from leadshift.sensitivity.zones import REACH_MM
from leadshift.workbench.pages.figures.fields import SENSITIVITY
from leadshift.workbench.pages.figures.skin import SkinField, skin_figure
from leadshift.workbench.pages.figures.style import (
    FREE,
    MUTED,
    SERIES,
    WIDTH_IN,
    Drawings,
    Limits,
    Scale,
    new_figure,
    styled,
)
from leadshift.workbench.sweeps.analysis import SweepAnalysis, read_analysis
from leadshift.workbench.sweeps.finished import Sweep
from leadshift.workbench.sweeps.outcomes import MEASURES, RD, RMSE, Row

from .sex_and_build import builds_figure, builds_of

MAX_FACTORS, MAX_GROUPS, _MAX_PANELS = 20, 9, 10
_MAX_MAPS, _FACTORS_PER_FIGURE, _MAX_LEVELS = 200, 5, 16

# A column of results.csv: its label, the factor to that label's unit, and decimals.
SHOWN = {
    RMSE: (f"RMSE at {USUAL_MOVE_MM} mm (µV)", 1, 1),
    RD: (f"rd at {USUAL_MOVE_MM} mm (%)", 100, 2),
    "peak_R_mv_per_mm": ("Peak of R map (µV/mm)", 1000, 1),
    "peak_T_mv_per_mm": ("Peak of T map (µV/mm)", 1000, 1),
    "peak_R_rms_mv_per_mm": ("Peak of R's RMS map (µV/mm)", 1000, 1),
    "qrs_ms": ("QRS (ms)", 1, 0),
    "axis_deg": ("Axis (°)", 1, 0),
}
_INDEX_LABELS = {
    "change": "Change of RMSE across the range (µV)",
    "standardised": "Standardised coefficient",
    "first_order": "First-order index",
    "total": "Total index",
    "mu_star": "Mean size of the elementary effects, µ* (µV)",
    "sigma": "Their standard deviation, σ (µV)",
}


def drawings(sweep: Sweep) -> Drawings:
    measures = sweep.table.filter(MEASURES).to_dict("index")
    rows = [
        Row(case.name, case.parameters, None, None, measures[case.name], (), case.folder)
        for case in sweep
    ]
    return sweep_drawings(rows, read_analysis(sweep), cache(partial(stacked, rows)))


def sweep_drawings(
    rows: Sequence[Row], analysis: SweepAnalysis, maps: Callable[[], StackedMaps]
) -> Drawings:
    """Those that the finished cases in `rows` support. `maps` gives `stacked` of them."""
    found: Drawings = {}
    if len(rows) < 2:
        return found
    if analysis.zones is not None:
        found["zones"] = partial(_centiles_figure, analysis.zones, "Safe distance (mm)", REACH_MM)
    if analysis.changes is not None:
        moves = analysis.changes[analysis.changes["distance_mm"] == USUAL_MOVE_MM]
        found["changes"] = partial(_centiles_figure, moves, SHOWN[RMSE][0])
    if builds := builds_of(rows):
        found["sex-and-build"] = partial(builds_figure, *builds, main_outcomes(rows))
    fits = [own[RMSE] for own in analysis.effects.values() if RMSE in own]
    for page, effects in enumerate(fits[:MAX_GROUPS], 1):
        found[f"effects-{page}"] = partial(_effects_figure, effects)
    factors = factors_of([row.parameters for row in rows])[:MAX_FACTORS]
    for page, start in enumerate(range(0, len(factors), _FACTORS_PER_FIGURE), 1):
        shown = factors[start : start + _FACTORS_PER_FIGURE]
        found[f"outcomes-{page}"] = partial(_outcome_figure, rows, shown)
    if all(row.folder and (row.folder / "skin.vtp").is_file() for row in rows):
        found |= {"maps": partial(_spread_figure, maps), "centiles": partial(_bounds_figure, maps)}
    return found


def mapped(rows: Sequence[Row]) -> list[Row]:
    """Those whose maps are shown: at random, as every n-th of a grid could fix a parameter."""
    return [rows[i] for i in np.sort(np.random.default_rng(0).permutation(len(rows))[:_MAX_MAPS])]


def stacked(rows: Sequence[Row]) -> StackedMaps:
    return stacked_maps([row.folder for row in mapped(rows) if row.folder])


def main_outcomes(rows: Sequence[Row]) -> Mapping[str, Floats]:
    return {SHOWN[name][0]: column(rows, name) for name in list(SHOWN)[:3]}


def column(rows: Sequence[Row], name: str) -> Floats:
    return SHOWN[name][1] * np.array([row.measures.get(name) for row in rows], dtype=float)


def _spread_figure(maps: Callable[[], StackedMaps], limits: Limits = FREE) -> Figure:
    found = maps().statistics
    panels = [
        _panel(maps(), f"{wave}: {label}", found[wave][kind], found[wave][kind])
        for wave in WAVES
        if wave in found
        for kind, label in (("mean", "mean"), ("sd", "standard deviation"))
    ]
    return skin_figure(panels, limits=limits)


def _bounds_figure(maps: Callable[[], StackedMaps], limits: Limits = FREE) -> Figure:
    qrs = maps().statistics["R_rms"]
    panels = [
        _panel(maps(), f"QRS: {n}th centile", qrs[kind], qrs["high"])
        for kind, n in CENTILES.items()
    ]
    return skin_figure(panels, ["front"], len(panels), limits)


def _panel(maps: StackedMaps, title: str, values: Floats, largest: Floats) -> SkinField:
    scale, electrodes = Scale.from_zero(SENSITIVITY, largest), maps.electrodes
    return SkinField(title, maps.skin, values, scale, electrodes.select(NINE_ELECTRODES))


@styled()
def _centiles_figure(table: pd.DataFrame, label: str, reach: float | None = None) -> Figure:
    """A panel for each electrode on the trunk, and in it a bar for each direction.

    The table's last three columns are the centiles. An empty one lies beyond `reach`, if given.
    """
    names = table["electrode"].unique().tolist()
    names = [name for name in names if name not in LIMBS][:_MAX_PANELS] or names
    figure = new_figure(2.7)
    grid = figure.subplots(1, len(names), sharex=True, sharey=True, squeeze=False)[0]
    for axes, name in zip(grid, names, strict=True):
        own = table[table["electrode"] == name]
        values = own.iloc[:, -3:].to_numpy(float).T
        low, _, high = values if reach is None else np.nan_to_num(values, nan=reach)
        directions = own["direction"].to_numpy()
        axes.hlines(directions, low, high, SERIES[0])
        axes.plot(values[1], directions, "o", ms=4, color=SERIES[0])
        if reach is not None:
            beyond = directions[np.isnan(values[2])]
            axes.plot([reach] * len(beyond), beyond, ">", ms=4, color=MUTED)
        axes.set_title(name)
        axes.grid(axis="x")
    grid[0].set_xlim(left=0)
    grid[0].invert_yaxis()
    figure.supxlabel(label, size=9)
    return figure


@styled()
def _effects_figure(effects: Effects) -> Figure:
    """A panel for each index, with the parameters that matter most at the top."""
    order = effects.order[:MAX_FACTORS]
    figure = new_figure(0.9 + 0.24 * len(order))
    grid = figure.subplots(1, len(effects.indices), sharey=True)
    for axes, (name, (values, margins)) in zip(grid, effects.indices.items(), strict=True):
        axes.axvline(0, color=MUTED, linewidth=0.6)
        axes.errorbar(values[order], range(len(order)), xerr=margins[order], fmt="o", ms=4)
        axes.set_xlabel(_INDEX_LABELS[name])
        axes.grid(axis="x")
    grid[0].set_yticks(range(len(order)), [effects.keys[i] for i in order], parse_math=False)
    grid[0].set_ylim(len(order) - 0.5, -0.5)
    return figure


@styled()
def _outcome_figure(rows: Sequence[Row], factors: Sequence[Factor]) -> Figure:
    figure = new_figure(1.35 * len(SHOWN) + 0.6, min(WIDTH_IN, 4 + 2 * len(factors)))
    grid = figure.subplots(len(SHOWN), len(factors), sharex="col", sharey="row", squeeze=False)
    few = len(rows) < 200
    for line, (name, (label, *_)) in zip(grid, SHOWN.items(), strict=True):
        line[0].set_ylabel(label.replace(" (", "\n("), size=8)
        for axes, factor in zip(line, factors, strict=True):
            axes.plot(factor.values, column(rows, name), "o", ms=4 if few else 1.5, alpha=0.75)
            axes.grid(axis="y")
    for axes, factor in zip(grid[-1], factors, strict=True):
        _label(axes, factor)
    figure.align_ylabels()
    return figure


def _label(axes: Axes, factor: Factor) -> None:
    key = factor.key if len(factor.key) < 26 else "\n.".join(factor.key.rsplit(".", 1))
    axes.set_xlabel(key, size=8, parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=bool(factor.levels)))
    axes.margins(x=0.1)
    if 0 < len(factor.levels) <= _MAX_LEVELS:
        texts = [level if len(level) < 20 else f"…{level[-18:]}" for level in factor.levels]
        axes.set_xticks(range(len(texts)), texts, rotation=40, ha="right", parse_math=False)
