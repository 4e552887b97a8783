"""leadshift check-ecg"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import ecg_options
from leadshift.workbench.cli import options as console
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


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
    from leadshift.workbench.reports import cables
    from leadshift.workbench.storage.recordings import raise_failures

    options = ecg_options.table_options(rate, signal_unit, columns)
    outcomes = cables.check_all(ecgs, options, output)
    if json:
        print_json([cables.as_json(outcome, output) for outcome in outcomes])
    else:
        cables.print_checks(outcomes)
    if output and any(outcome.result for outcome in outcomes):
        say(f"Wrote {output / 'report.html'}")
    elif any(outcome.result and outcome.result.restored_beat for outcome in outcomes):
        say("Add -o DIR to get the restored ECG.")
    raise_failures([outcome.error for outcome in outcomes])
