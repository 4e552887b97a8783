"""leadshift sweep"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.common.errors import ComputationError
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import resumable, say_written, show


def sweep(
    config: Annotated[
        str,
        typer.Argument(
            metavar="CONFIG", help="A TOML file with [sweep], or a shipped name such as population."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder for the results."),
    ] = None,
    settings: options.Set = None,
    cores: options.Cores = None,
    profile: options.Profile = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Only list the cases, and what they would take.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Run many cases, here or on a cluster. Repeat the command to resume."""
    from leadshift.workbench.sweeps import finished, preview

    with resumable():
        result = workbench.sweep(
            config=config,
            output=output,
            settings=options.settings_from(settings),
            cores=cores,
            profile=profile,
            dry_run=dry_run,
        )
    if dry_run:
        show(result, json, dict, preview.sections)
        return
    show(result, json, finished.to_json, finished.sections)
    say_written(output)
    if result.failed:
        raise ComputationError(
            f"{len(result.failed):,} case(s) failed. Repeating the command tries only those."
        )
