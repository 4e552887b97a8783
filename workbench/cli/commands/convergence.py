"""leadshift convergence"""

from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def convergence(
    output: options.OutputFolder,
    config: options.ConfigName = "adult",
    scales: Annotated[
        list[float] | None,
        typer.Option(
            "--scale",
            help="A factor on all element sizes; give three or more. [default: 1.4 1 0.7]",
        ),
    ] = None,
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Compare the maps and the ECG on finer and finer meshes."""
    from leadshift.workbench.reports import convergence as report

    result = workbench.convergence(
        output=output, config=config, scales=scales, settings=options.settings_from(settings)
    )
    if result:  # only the first MPI rank has it
        show(result, json, report.to_json, report.sections)
        say_written(output)
