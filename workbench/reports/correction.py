"""A corrected ECG's changes and errors, as a table and as JSON."""

from dataclasses import asdict, astuple
from typing import Any

from leadshift.sensitivity.personal.correction import Correction

from .pages import ReportSection, ReportTable


def to_json(result: Correction) -> dict[str, Any]:
    return {
        "method": result.method,
        "moved_mm": result.shifts_mm,
        "leads": {lead: asdict(error) for lead, error in result.leads.items()},
        "matrix": result.matrix,
        "notes": result.notes,
    }


def sections(result: Correction) -> list[ReportSection]:
    moves = [f"{name} {mm:.0f} mm" for name, mm in result.shifts_mm.items()]
    table = ReportTable(
        ["Lead", "Change µV", "Error before µV", "Error after µV"],
        [[lead, *map(round, astuple(error))] for lead, error in result.leads.items()],
    )
    moved = [f"Moved: {', '.join(moves)}"] if moves else []
    meaning = "RMS from QRS onset to the end of T. The errors are estimates."
    return [ReportSection("", [*moved, table, meaning])]
