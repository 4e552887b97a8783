"""leadshift layout"""

import typer

from leadshift.workbench.cli import ecg_options
from leadshift.workbench.cli import options as console
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(layout)


def layout(
    ecgs: ecg_options.Ecgs,
    output: console.ReportFolder = None,
    rate: ecg_options.Rate = None,
    signal_unit: ecg_options.SignalUnit = None,
    columns: ecg_options.Columns = None,
    json: console.Json = False,
) -> None:
    """Reconstruct the chest leads' geometry from the lags between them."""
    from leadshift.workbench.reports import layout as layout_report
    from leadshift.workbench.storage.recordings import raise_failures

    options = ecg_options.table_options(rate, signal_unit, columns)
    outcomes = layout_report.lay_out_all(ecgs, options, output)
    if json:
        print_json([layout_report.as_json(outcome) for outcome in outcomes])
    else:
        layout_report.print_layouts(outcomes)
    if any(outcome.result for outcome in outcomes):
        say(f"Wrote {output / 'report.html'}" if output else "Add -o DIR for the figures.")
    raise_failures([outcome.error for outcome in outcomes])
