"""leadshift check-ecg"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show
from leadshift.workbench.messages import say


def check_ecg(
    ecg: options.Ecgs,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write a table, restored ECGs and a report."
        ),
    ] = None,
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Find exchanged cables and damaged leads, from the signals alone."""
    from leadshift.workbench.reports import cables as report
    from leadshift.workbench.storage.recordings import raise_failures

    outcomes = workbench.check_ecg(
        ecg=ecg, output=output, rate_hz=rate_hz, signal_unit=signal_unit, columns=columns or ()
    )
    show(outcomes, json, lambda batch: report.to_json(batch, output), report.sections)
    say_written(output)
    if not output and any(outcome.result and outcome.result.restored_beat for outcome in outcomes):
        say("Add -o DIR to get the restored ECG.")
    raise_failures([outcome.error for outcome in outcomes])
