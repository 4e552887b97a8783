"""leadshift sweep"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.common.errors import ComputationError, InputError
from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json

_MOST_FAILURES_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command()(sweep)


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
    from leadshift.workbench.config.load import parse_assignments

    changes = parse_assignments(settings or ())
    if dry_run:
        from leadshift.workbench.sweeps.preview import preview, print_preview

        show = print_json if json else print_preview
        show(preview(config, output, changes, cores, profile))
        return
    if output is None:
        raise InputError("Give -o DIR for the results, or --dry-run to list the cases.")
    from leadshift.workbench.storage.runs import read_summary
    from leadshift.workbench.sweeps.running import run_sweep

    try:
        ended = run_sweep(config, output, changes, cores=cores, profile=profile)
    except KeyboardInterrupt:
        say("Finished cases are kept. Repeat the command to go on.")
        raise typer.Exit(130) from None
    except OSError as error:
        raise ComputationError(f"{error}. Once that is mended, repeat the command.") from None
    counts = {"finished": len(ended.finished), "failed": len(ended.failed)}
    if json:
        print_json(counts | read_summary(output))
    else:
        print(f"{counts['finished']:,} of {len(ended.cases):,} cases finished.")
    for case in ended.failed[:_MOST_FAILURES_SHOWN]:
        say(f"{case.name}: {case.failure} Log: {case.log}")
    report = output / "report.html"
    say(f"Wrote {output / 'results.csv'}" + (f". Open {report}" if report.exists() else ""))
    if ended.failed:
        raise ComputationError(
            f"{counts['failed']:,} case(s) failed. Repeating the command tries only those."
        )
