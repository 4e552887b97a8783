"""leadshift check-ecg"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench import console, ecg_options


def register(app: typer.Typer) -> None:
    app.command("check-ecg")(check_ecg)


def check_ecg(
    ecgs: ecg_options.Ecgs,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write a table, restored ECGs and a report."
        ),
    ] = None,
    rate: ecg_options.Rate = None,
    signal_unit: ecg_options.SignalUnit = None,
    columns: ecg_options.Columns = None,
    json: console.Json = False,
) -> None:
    """Find exchanged cables, and V1 and V2 placed too high, from the signals alone."""
    from leadshift.workbench import cable_report
    from leadshift.workbench.recordings import raise_failures

    options = ecg_options.table_options(rate, signal_unit, columns)
    outcomes = cable_report.check_all(ecgs, options, output)
    if json:
        console.print_json([cable_report.as_json(outcome, output) for outcome in outcomes])
    else:
        cable_report.print_checks(outcomes)
    if output and any(outcome.result for outcome in outcomes):
        console.say(f"Wrote {output / 'report.html'}")
    elif any(outcome.result and outcome.result.restored_beat for outcome in outcomes):
        console.say("Add -o DIR to get the restored ECG.")
    raise_failures([outcome.error for outcome in outcomes])
