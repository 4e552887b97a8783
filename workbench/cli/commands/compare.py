"""leadshift compare"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def compare(
    simulated: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder, or another map.")],
    measured: Annotated[
        Path,
        typer.Argument(
            metavar="MEASURED",
            help="A measured map; or recordings.csv, a list of 12-lead ECGs at known positions.",
        ),
    ],
    output: options.ReportFolder = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Compare a simulation with a measurement: maps, leads, and the effects of moves."""
    from leadshift.workbench.reports import comparison as report

    result = workbench.compare(
        simulated=simulated,
        measured=measured,
        output=output,
        unit=unit,
        axes=axes,
        rate_hz=rate_hz,
        signal_unit=signal_unit,
        columns=columns or (),
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
