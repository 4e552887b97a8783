"""Statistics over a sweep's cases: the parameters' effects, and centiles of the outcomes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError
from leadshift.common.tables import write_table
from leadshift.common.words import count_of
from leadshift.sensitivity.centiles import CENTILES, LEAST_CASES, centiles
from leadshift.sensitivity.displacement import USUAL_MOVE_MM
from leadshift.sensitivity.effects import Effects, factors_of, main_effects
from leadshift.sensitivity.indices import block_size, morris_effects, sobol_indices
from leadshift.workbench.config.idle import OF_THE_STATE

from .design import Design
from .finished import Sweep
from .outcomes import RMSE, SIGNAL_MEASURES, Row, with_own_electrodes
from .states import state_findings, state_table

_RANKING = "standardised", "total", "mu_star"  # each kind of analysis has one of these indices
_LEAST_EXPLAINED = 0.7  # of the variance, for a linear fit to rank the parameters


@dataclass(frozen=True, eq=False)
class SweepAnalysis:
    """`effects` are by group of cases, then by measure. `findings` say what matters most."""

    effects: dict[str, dict[str, Effects]] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    zones: pd.DataFrame | None = None
    changes: pd.DataFrame | None = None
    states: pd.DataFrame | None = None


def analyse_sweep(design: Design, rows: Sequence[Row]) -> SweepAnalysis:
    """`rows` are in the order of the design's variants."""
    folders = [row.folder for row in rows if row.folder]
    zones = _over_cases(folders, "zones.csv", ["electrode", "direction"], "mm", np.inf)
    if "output.zone_uv" in rows[0].parameters:  # zones of different limits have no common centiles
        zones = None
    move = ["electrode", "direction", "distance_mm"]
    changes = _over_cases(folders, "displacement.csv", move, "rmse_uv", np.nan)
    states = state_table(rows, notes := list[str]())
    findings = [] if states is None else state_findings(states)
    found = SweepAnalysis({}, findings, notes, zones, changes, states)
    if design.table.samples and zones is not None:
        if len(folders) < LEAST_CASES:
            found.notes.append(
                f"With {len(folders)} cases, the 5th and 95th centiles understate the spread. "
                f"Raise sweep.samples.count to {LEAST_CASES} or more."
            )
        if design.table.samples.method == "morris":
            found.notes.append("Morris's cases avoid the tails, so their centiles are too narrow.")
        if lost := len(rows) - len(folders):
            found.notes.append(f"The centiles leave out the {count_of(lost, 'case')} that failed.")
    if states is not None and set(rows[0].parameters) <= set(OF_THE_STATE):
        return found  # which says all that there is to say of one body's states
    for group, own, fit in _fits(design, rows, found.notes):
        effects, start = found.effects.setdefault(group, {}), f"{group}: " * bool(group)
        for measure in with_own_electrodes(SIGNAL_MEASURES, (row.measures for row in own)):
            try:
                effects[measure] = fit(np.array([row.measures.get(measure) for row in own], float))
                finding = _finding(effects[measure])
            except ComputationError as error:
                finding = f"No effects are given. {error}"
            if measure == RMSE:
                found.findings.append(start + finding)
    return found


def write_analysis(folder: Path, analysis: SweepAnalysis) -> None:
    """Write those of indices.csv, zones.csv, changes.csv and states.csv that the cases support."""
    lines = [
        (group, measure, key, index, value, value - margin, value + margin)
        for group, own in analysis.effects.items()
        for measure, effects in own.items()
        for index, (values, margins) in effects.indices.items()
        for key, value, margin in zip(effects.keys, values, margins, strict=True)
    ]
    if lines:
        header = "group", "measure", "parameter", "index", "value", "low", "high"
        write_table(folder / "indices.csv", header, lines)
    for name in "zones", "changes", "states":
        if (table := getattr(analysis, name)) is not None:
            write_table(folder / f"{name}.csv", list(table), table.itertuples(index=False))


def read_analysis(sweep: Sweep) -> SweepAnalysis:
    """What `write_analysis` wrote of a finished sweep."""
    zones, changes, states, indices = (
        getattr(sweep, name) if (sweep.folder / f"{name}.csv").is_file() else None
        for name in ("zones", "changes", "states", "indices")
    )
    found = SweepAnalysis(zones=zones, changes=changes, states=states)
    if indices is None:
        return found
    named = indices.astype({"group": object}).fillna({"group": ""})
    for (group, measure), fit in named.groupby(["group", "measure"], sort=False):
        own = {
            index: (rows["value"].to_numpy(), (rows["high"] - rows["value"]).to_numpy())
            for index, rows in fit.groupby("index", sort=False)
        }
        ranked_by = next(index for index in _RANKING if index in own)
        effects = Effects(tuple(fit["parameter"].unique()), own, ranked_by)
        found.effects.setdefault(group, {})[measure] = effects
    return found


def _fits(
    design: Design, rows: Sequence[Row], notes: list[str]
) -> Iterator[tuple[str, Sequence[Row], Callable[[Floats], Effects]]]:
    """Each group's name, its rows, and the analysis of one measure over them."""
    samples = design.table.samples
    if not (samples and samples.blocks):
        finished = [row for row in rows if row.reason is None]
        if finished and (factors := factors_of([row.parameters for row in finished])):
            yield "", finished, partial(main_effects, factors)
        return
    groups: dict[str, list[Row]] = {}
    for variant, row in zip(design.variants, rows, strict=True):
        groups.setdefault(variant.group, []).append(row)
    keys = sorted(samples.ranges)
    if any(row.reason for row in rows):
        size = block_size(samples.blocks, len(keys))
        notes.append(f"A case that failed takes its whole block of {size} out of the indices.")
    for group, own in groups.items():
        if samples.blocks == "saltelli":
            yield group, own, partial(sobol_indices, keys)
        else:
            values = np.array([[row.parameters[key] for key in keys] for row in own], float)
            yield group, own, partial(morris_effects, keys, values)


def _finding(effects: Effects) -> str:
    outcome, leaders = f"the RMSE of a {USUAL_MOVE_MM} mm move", effects.leaders
    if len(effects.keys) == 1:
        return f"Only {leaders[0]} varies, so there is nothing to rank."
    if effects.explained is not None and effects.explained < _LEAST_EXPLAINED:
        return (
            f"A linear fit explains only {effects.explained:.0%} of the variance of {outcome}, so "
            'it cannot say what matters most. Samples with method = "saltelli" can.'
        )
    if len(leaders) == 1:
        return f"For {outcome}, {leaders[0]} matters most, over these ranges."
    return f"For {outcome}, these cases cannot tell which matters most of {', '.join(leaders)}."


def _over_cases(
    folders: Sequence[Path], file: str, keys: list[str], column: str, empty: float
) -> pd.DataFrame | None:
    """Centiles of a column of each case's table, for the rows that all of them have.

    `empty` is what an empty cell stands for.
    """
    if len(folders) < 2 or not all((folder / file).is_file() for folder in folders):
        return None
    cells: dict[tuple[Any, ...], list[float]] = {}
    for folder in folders:
        table = pd.read_csv(
            folder / file, usecols=[*keys, column], keep_default_na=False, na_values=[""]
        )
        for *row, value in zip(*(table[name].tolist() for name in (*keys, column)), strict=True):
            cells.setdefault(tuple(row), []).append(empty if np.isnan(value) else value)
    shared = {row: values for row, values in cells.items() if len(values) == len(folders)}
    if not shared:  # as when the cases have unlike lead systems
        return None
    found = centiles(np.array(list(shared.values())).reshape(-1, len(folders)).T)
    names = [f"{name}_{column.rpartition('_')[2]}" for name in CENTILES]
    return pd.DataFrame(list(shared), columns=keys).assign(**dict(zip(names, found, strict=True)))
