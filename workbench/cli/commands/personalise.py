"""leadshift personalise"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show
from leadshift.workbench.messages import say


def personalise(
    ecg: Annotated[Path, typer.Argument(metavar="ECG", help="The person's twelve leads.")],
    run: Annotated[Path, typer.Option(metavar="DIR", help="A run on this torso.")],
    electrodes: Annotated[
        Path | None,
        typer.Option(
            metavar="CSV",
            help="Where the ECG was recorded (name,x,y,z), if not at the run's sites.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write the map here.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Add report.html to the map.")] = True,
    mason_likar: Annotated[
        bool, typer.Option("--mason-likar", help="The limb electrodes were on the trunk.")
    ] = False,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Estimate a person's own skin potentials and sensitivity maps from their ECG."""
    from leadshift.workbench.reports import personal

    result = workbench.personalise(
        ecg=ecg,
        run=run,
        electrodes=electrodes,
        output=output,
        report=report,
        mason_likar=mason_likar,
        unit=unit,
        axes=axes,
        rate_hz=rate_hz,
        signal_unit=signal_unit,
        columns=columns or (),
    )
    show(result, json, personal.to_json, personal.sections)
    say_written(output)
    if not output:
        say("Give -o to write the map.")
