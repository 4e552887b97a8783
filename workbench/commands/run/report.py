"""A run's headline figures. beat.py has its page."""

from typing import Any

from leadshift.workbench.pages.blocks import ReportSection, ReportTable, number
from leadshift.workbench.storage.runs import Run


def to_json(run: Run) -> dict[str, Any]:
    return run.summary


def sections(run: Run) -> list[ReportSection]:
    return [ReportSection("", [*beat_tables(run.summary), run.summary["caveat"]])]


def beat_tables(summary: dict[str, Any]) -> list[ReportTable]:
    """A beat's intervals, and the peaks of its maps."""
    ecg, peaks = summary["ecg"], summary["maps"]
    keys = "rate_per_min", "pr_ms", "qrs_ms", "qt_ms", "axis_deg"
    intervals = ReportTable(
        ["Rate (/min)", "PR (ms)", "QRS (ms)", "QT (ms)", "Axis (°)"],
        [[number(ecg[key]) or "-" for key in keys]],
    )
    sensitivities = ReportTable(
        ["Peak sensitivity", *peaks],
        [["mV/mm", *(f"{peak['mv_per_mm']:.4f}" for peak in peaks.values())]],
    )
    return [intervals, sensitivities]
