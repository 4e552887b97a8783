"""leadshift classify"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from leadshift.workbench import messages
from leadshift.workbench.cli import ecg_options
from leadshift.workbench.cli import options as console
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table


def register(app: typer.Typer) -> None:
    app.command()(classify)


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
    output: console.ReportFolder = None,
    rate: ecg_options.Rate = None,
    signal_unit: ecg_options.SignalUnit = None,
    columns: ecg_options.Columns = None,
    json: console.Json = False,
) -> None:
    """Score how well the lags between chest leads tell eight conditions."""
    from leadshift.acquisition.lags.classify import classify_conditions
    from leadshift.workbench.reports import classify as condition_report
    from leadshift.workbench.storage.outputs import require_ours

    options = ecg_options.table_options(rate, signal_unit, columns)
    if output:
        require_ours(output, "classify")
    with messages.progress("Classifying") as report:
        result = classify_conditions(folder, against, options, seed, report)
    for cause in result.skipped:
        say(f"Left out: {cause}")
    if output:
        condition_report.write_report(output, result, folder)
        say(f"Wrote {output / 'report.html'}")
    if json:
        print_json(condition_report.as_json(result))
    else:
        table = condition_report.table(result)
        print_table(table.header, table.rows)
        print(table.caption)
