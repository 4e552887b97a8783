"""leadshift layout"""

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show
from leadshift.workbench.messages import say


def layout(
    ecg: options.Ecgs,
    output: options.ReportFolder = None,
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Reconstruct the chest leads' geometry from the lags between them."""
    from leadshift.workbench.reports import layout as report
    from leadshift.workbench.storage.recordings import raise_failures

    outcomes = workbench.layout(
        ecg=ecg, output=output, rate_hz=rate_hz, signal_unit=signal_unit, columns=columns or ()
    )
    show(outcomes, json, report.to_json, report.sections)
    if any(outcome.result for outcome in outcomes):
        say_written(output)
        if not output:
            say("Add -o DIR for the figures.")
    raise_failures([outcome.error for outcome in outcomes])
