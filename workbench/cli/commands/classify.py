"""leadshift classify"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def classify(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="ECGs with an index.csv (path, label, patient), or WFDB headers with Dx lines.",
        ),
    ],
    against: Annotated[
        Literal["normal", "others"],
        typer.Option(help="The controls: normal ECGs, or all those without the condition."),
    ] = "normal",
    seed: Annotated[int, typer.Option(min=0, help="Settles which controls are drawn.")] = 0,
    output: options.ReportFolder = None,
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Score how well the lags between chest leads tell eight conditions."""
    from leadshift.workbench.reports import classify as report

    result = workbench.classify(
        folder=folder,
        against=against,
        seed=seed,
        output=output,
        rate_hz=rate_hz,
        signal_unit=signal_unit,
        columns=columns or (),
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
