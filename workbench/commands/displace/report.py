"""What a move did to the twelve leads, as a table and as JSON."""

from dataclasses import asdict
from typing import Any

from leadshift.acquisition.body_map import beat_label, caveats_of
from leadshift.sensitivity.displacement import Displacement
from leadshift.workbench.pages import readings
from leadshift.workbench.pages.blocks import ReportSection, ReportTable


def to_json(result: Displacement) -> dict[str, Any]:
    leads = {lead: asdict(change) for lead, change in result.leads.items()}
    for lead, interval in result.rmse_uv_intervals.items():
        leads[lead]["rmse_uv_interval"] = interval
    return beat_label(result.kind) | {
        "rd": result.rd,
        "window_ms": result.window_ms,
        "leads": leads,
        "notes": result.notes,
        "readings": result.readings and readings.to_json(result.readings),
        "moved": {
            name: {"point_mm": result.electrodes[name], "shift_mm": shift}
            for name, shift in result.shifts_mm.items()
        },
    }


def sections(result: Displacement) -> list[ReportSection]:
    moves = [f"{name} is {mm:.1f} mm from where it was." for name, mm in result.shifts_mm.items()]
    rows = []
    for lead, c in result.leads.items():
        changes = c.r_change_uv, c.s_change_uv, c.st_change_uv, c.t_change_uv
        rows.append([lead, f"{c.rmse_uv:.1f}", f"{c.correlation:.3f}", *map(round, changes)])
    header = ["Lead", "RMSE µV", "Correlation", "ΔR µV", "ΔS µV", "ΔST µV", "ΔT µV"]
    overall = f"rd {result.rd:.3f}, from {result.window_ms[0]:g} to {result.window_ms[1]:g} ms"
    caveats = caveats_of(result.kind)
    if result.rmse_uv_intervals:
        header.insert(2, "90% interval")
        for row, (low, high) in zip(rows, result.rmse_uv_intervals.values(), strict=True):
            row.insert(2, f"{low:.0f} to {high:.0f}" if high >= 0.05 else "")
        caveats.append("RMSE is the mean of what is likely; the rest are of the likeliest signal.")
    read = readings.sentences(result.readings) if result.readings else []
    return [ReportSection("", [*moves, ReportTable(header, rows), overall, *caveats, *read])]
