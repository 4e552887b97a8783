"""leadshift infarct"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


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
    st_limit_mv: Annotated[
        float,
        typer.Option(
            "--st-limit", metavar="MV", help="In V2 and V3: 0.25 for men under 40, 0.15 for women."
        ),
    ] = 0.2,
    output: options.ReportFolder = None,
    json: options.Json = False,
) -> None:
    """Find an infarct's AHA segments, and how far electrodes can move before ST reads otherwise."""
    from leadshift.workbench.reports import infarct as report

    result = workbench.infarct(
        source=source,
        true_segments=true_segments,
        true_centroid=true_centroid,
        true_extent=true_extent,
        alpha=alpha,
        st_limit_mv=st_limit_mv,
        output=output,
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
