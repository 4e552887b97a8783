"""leadshift compare"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import ecg_options
from leadshift.workbench.cli import options as console
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder, or another map.")],
    measured: Annotated[
        Path,
        typer.Argument(
            metavar="MEASURED",
            help="A measured map; or recordings.csv, a list of 12-lead ECGs at known positions.",
        ),
    ],
    output: console.ReportFolder = None,
    unit: console.Unit = "mm",
    axes: console.Axes = "LPS",
    rate: ecg_options.Rate = None,
    signal_unit: ecg_options.SignalUnit = None,
    columns: ecg_options.Columns = None,
    json: console.Json = False,
) -> None:
    """Compare a simulation with a measurement: maps, leads, and the effects of moves."""
    from leadshift.sensitivity.comparison import compare as comparison
    from leadshift.sensitivity.comparison.moved_recordings import (
        read_moved_recordings,
        recordings_table,
    )
    from leadshift.workbench.reports import comparison as report
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.storage.outputs import output_folder
    from leadshift.workbench.storage.runs import open_map

    options = ecg_options.table_options(rate, signal_unit, columns)
    with output_folder(output, "compare") if output else nullcontext() as folder:
        simulated, table = open_map(source), recordings_table(measured)
        result = comparison.compare(
            simulated,
            read_moved_recordings(table, unit, axes, options) if table else open_map(measured),
        )
        if folder:
            names = (path.resolve().name for path in (source, measured))
            report.write_comparison(folder, result, " against ".join(names))
    for note in result.notes:
        say(note)
    if json:
        print_json(report.comparison_json(result))
    else:
        print_sections(report.comparison_sections(result, {}))
    if output:
        say(f"Wrote {output / 'report.html'}")
