"""leadshift run"""

from pathlib import Path
from typing import Any

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    output: options.OutputFolder,
    config: options.ConfigName = "adult",
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Simulate a heartbeat, and map its sensitivity to electrode placement."""
    from leadshift.solvers.parallel import run_on_root
    from leadshift.workbench.config.load import load_config, parse_assignments
    from leadshift.workbench.simulation import pipeline

    summary = run_on_root(
        lambda: pipeline.run(load_config(config, parse_assignments(settings or ())), output)
    )
    if summary is not None:
        show_run(summary, output, json)


def show_run(summary: dict[str, Any], folder: Path, json: bool) -> None:
    if json:
        print_json(summary)
        return
    ecg = summary["ecg"]
    keys = "rate_per_min", "pr_ms", "qrs_ms", "qt_ms", "axis_deg"
    figures = ["-" if ecg[key] is None else f"{ecg[key]:.0f}" for key in keys]
    print_table(["Rate (/min)", "PR (ms)", "QRS (ms)", "QT (ms)", "Axis (°)"], [figures])
    peaks = summary["maps"]
    print_table(
        ["Peak sensitivity", *peaks],
        [["mV/mm", *(f"{p['mv_per_mm']:.4f}" for p in peaks.values())]],
    )
    for note in summary["notes"]:
        say(f"Note: {note}")
    report = folder / "report.html"
    say(f"Wrote {folder}" + (f". Open {report}" if report.exists() else ""))
