"""What is recorded of each case: results.csv, and the sweep's summary.json."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from leadshift.common.notes import counted_notes
from leadshift.common.tables import read_table, write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.jobs.store import read_receipt
from leadshift.sensitivity.displacement import USUAL_MOVE_MM
from leadshift.sensitivity.effects import value_text
from leadshift.workbench.storage.folders import FORMAT_VERSION, read_summary

OUTCOMES = "outcomes.json"
RMSE, RD = f"rmse_{USUAL_MOVE_MM}mm_uv", f"rd_{USUAL_MOVE_MM}mm"

_ECG = ("rate_per_min", "pr_ms", "qrs_ms", "qt_ms", "axis_deg")
_WAVES = ("P", "R", "T", "ST")
SIGNAL_MEASURES = (
    *_ECG,
    *(f"{wave}_{lead}_mv" for lead in ("II", "V2", "V5") for wave in ("r", "s", "st", "t")),
    *(f"peak_{wave}_mv_per_mm" for wave in _WAVES),
    *(f"peak_{wave}_rms_mv_per_mm" for wave in _WAVES),
    RMSE,
    *(f"rmse_{USUAL_MOVE_MM}mm_{lead}_uv" for lead in CHEST),
    f"rmse_{USUAL_MOVE_MM}mm_max_uv",
    RD,
)
MEASURES = (*SIGNAL_MEASURES, "cells", "mesh_s", "beat_s", "analysis_s", "time_s", "memory_mb")


@dataclass(frozen=True, eq=False)
class Row:
    """A case's line in results.csv. If it finished, `reason` is None and `folder` has its files.

    `log` is that of the job that failed, if one did.
    """

    name: str
    parameters: Mapping[str, Any]
    reason: str | None
    log: str | None
    measures: Mapping[str, float | None]
    notes: Sequence[str] = ()
    folder: Path | None = None

    @property
    def status(self) -> str:
        return "finished" if self.reason is None else "failed"


def case_outcomes(summary: Mapping[str, Any], folder: Path) -> dict[str, float | None]:
    """The measures of a run folder. Errors are means over the directions of a move."""
    ecg = summary["ecg"]
    found = {name: ecg[name] for name in _ECG} | {"cells": summary["mesh"]["cells"]}
    for lead, amplitudes in ecg["leads"].items():
        found |= {name.replace("_", f"_{lead}_", 1): value for name, value in amplitudes.items()}
    found |= {f"peak_{wave}_mv_per_mm": peak["mv_per_mm"] for wave, peak in summary["maps"].items()}
    skin = pv.read(folder / "skin.vtp")
    for wave in summary["maps"]:
        found[f"peak_{wave}_rms_mv_per_mm"] = float(skin[f"sensitivity_{wave}_rms"].max())
    table = read_table(folder / "displacement.csv", ("electrode", "distance_mm", "rmse_uv", "rd"))
    moves = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    moves = [move for move in moves if float(move["distance_mm"]) == USUAL_MOVE_MM and move["rd"]]
    leads = np.array([move["electrode"] for move in moves])
    rmse, rd = (np.array([float(move[name]) for move in moves]) for name in ("rmse_uv", "rd"))
    found |= {
        f"rmse_{USUAL_MOVE_MM}mm_{lead}_uv": rmse[leads == lead].mean() for lead in set(leads)
    }
    found |= {RMSE: rmse.mean(), f"rmse_{USUAL_MOVE_MM}mm_max_uv": rmse.max(), RD: rd.mean()}
    return {name: found[name] for name in with_own_electrodes(MEASURES, [found]) if name in found}


def with_own_electrodes(names: Sequence[str], cases: Iterable[Mapping[str, Any]]) -> list[str]:
    """These measures, and the RMSE of each electrode that the cases' lead systems add."""
    own = {name for case in cases for name in case if name.startswith(f"rmse_{USUAL_MOVE_MM}mm_")}
    return [*names, *sorted(own - set(names))]


def read_outcomes(case: Path) -> tuple[dict[str, float | None], list[str]]:
    """A finished case's measures, and its notes."""
    measures = json.loads((case / OUTCOMES).read_bytes())
    if receipt := read_receipt(case):
        measures |= {f"{stage}_s": seconds for stage, seconds in receipt.seconds.items()}
        measures["time_s"] = round(sum(receipt.seconds.values()), 2)
        measures["memory_mb"] = max(receipt.memory_mb.values())
    return measures, read_summary(case)["notes"]


def write_results(
    folder: Path, rows: Sequence[Row], record: Mapping[str, Any], notes: Sequence[str]
) -> list[str]:
    """Write results.csv and summary.json. Return `notes`, and the cases' own counted."""
    measures = with_own_electrodes(MEASURES, (row.measures for row in rows))
    write_table(
        folder / "results.csv",
        ("case", *rows[0].parameters, "status", *measures, "reason", "log", "notes"),
        (
            [
                row.name,
                *map(value_text, row.parameters.values()),
                row.status,
                *map(row.measures.get, measures),
                row.reason,
                row.log,
                " ".join(row.notes),
            ]
            for row in rows
        ),
    )
    keys = "name", "parameters", "status", "reason", "log", "notes"
    cases = [{key: getattr(row, key) for key in keys} for row in rows]
    finished = [(row.name, row.notes) for row in rows if row.reason is None]
    notes = [*notes, *counted_notes(finished, "finished cases")]
    summary = {"format_version": FORMAT_VERSION, **record, "notes": notes, "cases": cases}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2))
    return notes
