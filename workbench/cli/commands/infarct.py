"""leadshift infarct"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(infarct)


def infarct(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    true_segments: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Score against these, as 1,2,8 or none. A run brings its own."
        ),
    ] = None,
    true_centroid: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="The central segment; by default the geometric centre."),
    ] = None,
    true_extent: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Of the left ventricle's muscle.")
    ] = None,
    alpha: Annotated[
        float, typer.Option(help="The share of the steepest slope that the rules call sudden.")
    ] = 0.25,
    st_limit: Annotated[
        float,
        typer.Option(metavar="MV", help="In V2 and V3: 0.25 for men under 40, 0.15 for women."),
    ] = 0.2,
    output: options.ReportFolder = None,
    json: options.Json = False,
) -> None:
    """Find an infarct's AHA segments, and how far electrodes can move before ST reads otherwise."""
    from leadshift.sensitivity.infarct.study import study_infarct
    from leadshift.workbench.reports import infarct as report
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.storage.outputs import output_folder
    from leadshift.workbench.storage.runs import open_map, simulated_truth
    from leadshift.workbench.tasks.infarct import given_truth

    truth = given_truth(true_segments, true_centroid, true_extent)
    with output_folder(output, "infarct") if output else nullcontext() as folder:
        study = study_infarct(open_map(source), truth or simulated_truth(source), alpha, st_limit)
        if folder:
            report.write_study(folder, study, source.resolve().name)
    if json:
        print_json(report.study_json(study))
    else:
        print_sections(report.study_sections(study))
        for note in study.notes:
            say(note)
    if output:
        say(f"Wrote {output / 'report.html'}")
