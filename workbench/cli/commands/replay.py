"""leadshift replay"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def replay(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run made with output.heart_frame_ms.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="CSV", help="The new ECG.")],
    settings: options.Set = None,
    check: Annotated[
        bool, typer.Option("--check", help="Also solve in full, and report the error.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Change electrodes or passive conductivities without a new beat."""
    from leadshift.workbench.reports import replay as report

    result = workbench.replay(
        run=run, output=output, settings=options.settings_from(settings), check=check
    )
    if result:  # only the first MPI rank has it
        show(result, json, report.to_json, report.sections)
        say_written(output)
