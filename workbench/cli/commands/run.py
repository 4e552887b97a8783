"""leadshift run"""

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def run(
    output: options.OutputFolder,
    config: options.ConfigName = "adult",
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Simulate a heartbeat, and map its sensitivity to electrode placement."""
    from leadshift.workbench.reports import run as report
    from leadshift.workbench.simulation.ranks import IS_ROOT

    result = workbench.run(output=output, config=config, settings=options.settings_from(settings))
    if IS_ROOT:
        show(result, json, report.to_json, report.sections)
        say_written(output)
