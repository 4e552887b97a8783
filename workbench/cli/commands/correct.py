"""leadshift correct"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show
from leadshift.workbench.messages import say


def correct(
    ecg: Annotated[
        Path, typer.Argument(metavar="ECG", help="Twelve leads: a table, or a device's export.")
    ],
    run: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A run on this torso. Its electrodes are the target."),
    ],
    electrodes: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Where the ECG was recorded (name,x,y,z)."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the ECG: .csv, .hea or .edf."),
    ] = None,
    method: Annotated[
        Literal["prior", "laplacian"],
        typer.Option(case_sensitive=False, help="The run's prior, or the paper's interpolation."),
    ] = "prior",
    mason_likar: Annotated[
        bool,
        typer.Option("--mason-likar", help="Convert Mason-Likar limb leads to standard ones."),
    ] = False,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Estimate the ECG that the run's own electrodes would have shown."""
    from leadshift.workbench.reports import correction as report

    result = workbench.correct(
        ecg=ecg,
        run=run,
        electrodes=electrodes,
        output=output,
        method=method,
        mason_likar=mason_likar,
        unit=unit,
        axes=axes,
        rate_hz=rate_hz,
        signal_unit=signal_unit,
        columns=columns or (),
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
    if not output:
        say("Give -o to write the corrected ECG.")
