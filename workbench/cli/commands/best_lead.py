"""leadshift best-lead"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def best_lead(
    source: Annotated[
        list[Path],
        typer.Argument(metavar="MAP...", help="Run folders, measured maps or finished sweeps."),
    ],
    wave: Annotated[str, typer.Option(help="The wave to show best: P, R, T or ST.")] = "R",
    max_distance_mm: Annotated[
        float | None,
        typer.Option(
            "--max-distance", metavar="MM", help="Also find the best patch of this length."
        ),
    ] = None,
    slip_mm: Annotated[
        float, typer.Option("--slip", metavar="MM", help="How far each electrode may slip.")
    ] = 20,
    test: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="MAP", help="Score on these, and choose on all the others. Repeat it."
        ),
    ] = None,
    each: Annotated[
        bool,
        typer.Option("--each", help="Take the maps one by one, as fewer than four always are."),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Of the split into training and test.")] = 0,
    output: options.ReportFolder = None,
    json: options.Json = False,
) -> None:
    """Find the bipolar lead with the largest wave, and compare it with the known leads."""
    from leadshift.workbench.reports import best_lead as report

    found = workbench.best_lead(
        source=source,
        wave=wave,
        max_distance_mm=max_distance_mm,
        slip_mm=slip_mm,
        test=test or (),
        each=each,
        seed=seed,
        output=output,
    )
    result = found if isinstance(found, list) else [found]
    show(result, json, report.to_json, report.sections)
    say_written(output)
