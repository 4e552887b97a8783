"""leadshift classify"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from leadshift.workbench import console, ecg_options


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
    from leadshift.workbench import condition_report
    from leadshift.workbench.folders import require_ours

    options = ecg_options.table_options(rate, signal_unit, columns)
    if output:
        require_ours(output, "classify")
    with console.progress("Classifying") as report:
        result = classify_conditions(folder, against, options, seed, report)
    for cause in result.skipped:
        console.say(f"Left out: {cause}")
    if output:
        condition_report.write_report(output, result, folder)
        console.say(f"Wrote {output / 'report.html'}")
    if json:
        console.print_json(condition_report.as_json(result))
    else:
        table = condition_report.table(result)
        console.print_table(table.header, table.rows)
        print(table.caption)
