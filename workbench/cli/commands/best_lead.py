"""leadshift best-lead"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command("best-lead")(best_lead)


def best_lead(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="MAP...", help="Run folders, measured maps or finished sweeps."),
    ],
    wave: Annotated[str, typer.Option(help="The wave to show best: P, R, T or ST.")] = "R",
    max_distance: Annotated[
        float | None, typer.Option(metavar="MM", help="Also find the best patch of this length.")
    ] = None,
    slip: Annotated[
        float, typer.Option(metavar="MM", help="How far each electrode may slip.")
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
    from leadshift.sensitivity.best_lead.search import LeadGoal
    from leadshift.workbench.reports import best_lead as report
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.storage.outputs import output_folder
    from leadshift.workbench.tasks.best_lead import lead_studies

    goal = LeadGoal(wave.strip().upper(), max_distance, slip)
    with output_folder(output, "best-lead") if output else nullcontext() as folder:
        studies = lead_studies(sources, test or [], goal, each, seed)
        if folder:
            report.write_studies(folder, studies)
    if json:
        print_json(report.studies_json(studies))
    else:
        print_sections([report.study_section(named) for named in studies])
    if output:
        say(f"Wrote {output / 'report.html'}")
